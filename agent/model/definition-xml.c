/* Object definitions from OMA's XML: LWM2M > Object > Resources > Item. */
#include "base/text.h"
#include "model/definition.h"
#include "model/value.h"

#define MAX_NESTING 32
#define DIGITS "0123456789"

typedef enum {
    FIELD_NAME,
    FIELD_OBJECT_ID,
    FIELD_URN,
    FIELD_VERSION,
    FIELD_MULTIPLE,
    FIELD_MANDATORY,
    FIELD_OPERATIONS,
    FIELD_TYPE,
    FIELD_RANGE,
    FIELD_UNITS,
    FIELD_COUNT,
} Field;

static const char *const field_names[FIELD_COUNT] = {
    "Name",      "ObjectID",   "ObjectURN", "ObjectVersion",    "MultipleInstances",
    "Mandatory", "Operations", "Type",      "RangeEnumeration", "Units",
};

/* What the children of an Object or an Item have said so far. */
typedef struct {
    Lwm2mdResourceSpec spec;
    gboolean has_id;
    gboolean has_operations;
} Entry;

typedef struct {
    guint depth;
    guint matched; /* how many of the open elements are those that lead to an Item */
    GString *text; /* of the field being read */
    GStringChunk *strings;
    Entry object, item;
    guint version, urn_version; /* 0 until stated */
    Lwm2mdDefinition *resources;
    Lwm2mdDefinition *result;
} Reader;

enum {
    IN_ROOT = 1,
    IN_OBJECT,
    IN_RESOURCES,
    IN_ITEM
};

#define xml_fail(error, ...) lwm2md_fail(error, LWM2MD_ERROR_INVALID, __VA_ARGS__)

static gboolean xml_read_id(const char *what, const char *text, Entry *entry, GError **error)
{
    g_autofree char *bare = g_strstrip(g_strdup(text));
    guint64 id;

    if (!g_ascii_string_to_unsigned(bare, 10, 0, LWM2MD_NO_ID - 1, &id, NULL))
        return xml_fail(error, "%s must be a number from 0 to 65534, not \"%.40s\"", what, bare);
    entry->spec.id = (guint16)id;
    entry->has_id = TRUE;
    return TRUE;
}

gboolean definition_parse_version(const char *text, guint *version)
{
    g_auto(GStrv) parts = g_strsplit(text, ".", 2);
    guint64 major, minor = 0;

    if (parts[0] == NULL || !g_ascii_string_to_unsigned(parts[0], 10, 0, 255, &major, NULL) ||
        (parts[1] != NULL && !g_ascii_string_to_unsigned(parts[1], 10, 0, 255, &minor, NULL)))
        return FALSE;
    *version = (guint)VERSION(major, minor);
    return TRUE;
}

/* "urn:oma:lwm2m:ext:3303:1.1" */
static void xml_read_urn(Reader *reader, const char *text)
{
    const char *last = strrchr(text, ':');

    if (last != NULL && strchr(last, '.') != NULL)
        definition_parse_version(last + 1, &reader->urn_version);
}

static gboolean xml_read_flag(Field field, const char *text, Entry *entry, GError **error)
{
    const char *yes = field == FIELD_MULTIPLE ? "Multiple" : "Mandatory";
    const char *no = field == FIELD_MULTIPLE ? "Single" : "Optional";

    if (g_ascii_strcasecmp(text, yes) == 0)
        entry->spec.flags |= field == FIELD_MULTIPLE ? LWM2MD_MULTIPLE : LWM2MD_MANDATORY;
    else if (*text != '\0' && g_ascii_strcasecmp(text, no) != 0)
        return xml_fail(error, "%s must be %s or %s, not \"%.40s\"", field_names[field], yes, no,
                        text);
    return TRUE;
}

/* None at all marks a resource that only a bootstrap server may write. */
static gboolean xml_read_operations(const char *text, Entry *entry, GError **error)
{
    static const char *const names[] = {"", "R", "W", "RW", "E"};

    G_STATIC_ASSERT(LWM2MD_READ == 1 && LWM2MD_WRITE == 2 && LWM2MD_EXECUTE == 4);
    entry->has_operations = TRUE;
    for (guint flags = 0; flags < G_N_ELEMENTS(names); flags++) {
        if (g_ascii_strcasecmp(text, names[flags]) == 0) {
            entry->spec.flags |= flags;
            return TRUE;
        }
    }
    return xml_fail(error, "Operations must be R, W, RW, E or empty, not \"%.40s\"", text);
}

static gboolean xml_read_type(const char *text, Entry *entry, GError **error)
{
    if (*text == '\0' || g_ascii_strcasecmp(text, "none") == 0)
        return TRUE;
    for (Lwm2mdType type = LWM2MD_TYPE_STRING; type <= LWM2MD_TYPE_CORELNK; type++) {
        if (g_ascii_strcasecmp(text, value_type_name(type)) == 0) {
            entry->spec.type = type;
            return TRUE;
        }
    }
    return xml_fail(error,
                    "Type must be String, Integer, Unsigned Integer, Float, Boolean, Opaque, Time, "
                    "Objlnk or Corelnk, not \"%.40s\"",
                    text);
}

static gboolean xml_read_field(Reader *reader, Field field, const char *text, GError **error)
{
    Entry *entry = reader->matched == IN_ITEM ? &reader->item : &reader->object;
    const char *kept = *text != '\0' ? g_string_chunk_insert(reader->strings, text) : NULL;

    switch (field) {
    case FIELD_OBJECT_ID:
        return xml_read_id("ObjectID", text, &reader->object, error);
    case FIELD_VERSION:
        return kept == NULL || definition_parse_version(text, &reader->version) ||
               xml_fail(error, "ObjectVersion must be like 1.0, not \"%.40s\"", text);
    case FIELD_MULTIPLE:
    case FIELD_MANDATORY:
        return xml_read_flag(field, text, entry, error);
    case FIELD_OPERATIONS:
        return xml_read_operations(text, entry, error);
    case FIELD_TYPE:
        return xml_read_type(text, entry, error);
    case FIELD_URN:
        xml_read_urn(reader, text);
        return TRUE;
    case FIELD_RANGE:
        entry->spec.range = kept;
        return TRUE;
    case FIELD_UNITS:
        entry->spec.units = kept;
        return TRUE;
    default:
        entry->spec.name = kept;
        return TRUE;
    }
}

/* Rewrites the older notations that are beyond doubt, "0-255" and "0..255 bytes", as "0..255". */
static char *xml_normalize_range(const char *range, Lwm2mdType type)
{
    gsize low = strspn(range, DIGITS);
    gsize gap = range[low] == '-' ? 1 : g_str_has_prefix(range + low, "..") ? 2 : 0;
    gsize high = strspn(range + low + gap, DIGITS);
    const char *rest = range + low + gap + high;

    /* Authors write a number's greatest value this way, never its only one. */
    if (low > 0 && range[low] == '\0' && !value_type_has_bytes(type))
        return g_strconcat("up to ", range, NULL);
    rest += strspn(rest, " ");
    if (low > 0 && high > 0 &&
        (*rest == '\0' || (value_type_has_bytes(type) && g_ascii_strcasecmp(rest, "bytes") == 0)))
        return g_strdup_printf("%.*s..%.*s", (int)low, range, (int)high, range + low + gap);
    return g_strdup(range);
}

static gboolean xml_begin_item(Reader *reader, const char **names, const char **values,
                               GError **error)
{
    reader->item = (Entry){0};
    for (gsize i = 0; names[i] != NULL; i++) {
        if (strcmp(names[i], "ID") == 0 &&
            !xml_read_id("an Item's ID", values[i], &reader->item, error))
            return FALSE;
    }
    if (!reader->item.has_id)
        return xml_fail(error, "an Item needs an ID attribute");
    if (lwm2md_definition_find(reader->resources, reader->item.spec.id) != NULL)
        return xml_fail(error, "resource %u is defined twice", reader->item.spec.id);
    return TRUE;
}

static gboolean xml_end_item(Reader *reader, GError **error)
{
    Lwm2mdResourceSpec spec = reader->item.spec;
    g_autofree char *range = NULL;

    if (!reader->item.has_operations)
        return xml_fail(error, "resource %u has no Operations element", spec.id);
    if (spec.flags & LWM2MD_EXECUTE)
        spec.type = LWM2MD_TYPE_NONE;
    else if (spec.type == LWM2MD_TYPE_NONE)
        spec.type = LWM2MD_TYPE_OPAQUE; /* the registry has values of no stated type */
    if (spec.range != NULL)
        spec.range = range = xml_normalize_range(spec.range, spec.type);
    lwm2md_definition_add(reader->resources, &spec, 1);
    return TRUE;
}

static gboolean xml_end_object(Reader *reader, GError **error)
{
    const Lwm2mdResourceSpec *object = &reader->object.spec;
    guint version = reader->version != 0 ? reader->version : reader->urn_version;

    if (!reader->object.has_id)
        return xml_fail(error, "the Object has no ObjectID");
    reader->result = lwm2md_definition_new(object->id, object->name,
                                           object->flags & (LWM2MD_MULTIPLE | LWM2MD_MANDATORY));
    if (version != 0)
        lwm2md_definition_set_version(reader->result, (guint8)VERSION_MAJOR(version),
                                      (guint8)VERSION_MINOR(version));
    for (gsize i = 0; i < lwm2md_definition_count(reader->resources); i++)
        lwm2md_definition_add(reader->result, lwm2md_definition_at(reader->resources, i), 1);
    return TRUE;
}

static gboolean xml_enter(Reader *reader, const char *element, const char **names,
                          const char **values, GError **error)
{
    static const char *const way[] = {"LWM2M", "Object", "Resources", "Item"};

    if (++reader->depth > MAX_NESTING)
        return xml_fail(error, "nested deeper than the limit of %d", MAX_NESTING);
    if (reader->depth != reader->matched + 1)
        return TRUE;
    g_string_truncate(reader->text, 0);
    if (reader->matched == IN_ITEM || strcmp(element, way[reader->matched]) != 0)
        return reader->depth > 1 ||
               xml_fail(error, "not an object definition: expected <LWM2M>, not <%.40s>", element);
    reader->matched++;
    if (reader->matched == IN_OBJECT && reader->result != NULL)
        return xml_fail(error, "a second Object; give each its own file");
    return reader->matched != IN_ITEM || xml_begin_item(reader, names, values, error);
}

static gboolean xml_leave(Reader *reader, const char *element, GError **error)
{
    guint depth = reader->depth--;

    if (depth == reader->matched) {
        reader->matched--;
        if (depth == IN_ITEM)
            return xml_end_item(reader, error);
        return depth != IN_OBJECT || xml_end_object(reader, error);
    }
    if (depth != reader->matched + 1 ||
        (reader->matched != IN_OBJECT && reader->matched != IN_ITEM))
        return TRUE;
    for (Field field = 0; field < FIELD_COUNT; field++) {
        if (strcmp(element, field_names[field]) == 0)
            return xml_read_field(reader, field, g_strstrip(reader->text->str), error);
    }
    return TRUE;
}

static void xml_on_start(GMarkupParseContext *context, const char *element, const char **names,
                         const char **values, gpointer data, GError **error)
{
    xml_enter(data, element, names, values, error);
}

static void xml_on_end(GMarkupParseContext *context, const char *element, gpointer data,
                       GError **error)
{
    xml_leave(data, element, error);
}

/* Each run of white space becomes one space, as names and ranges are shown on one line. */
static void xml_on_text(GMarkupParseContext *context, const char *text, gsize size, gpointer data,
                        GError **error)
{
    GString *out = ((Reader *)data)->text;

    for (gsize i = 0; i < size; i++) {
        if (!g_ascii_isspace(text[i]))
            g_string_append_c(out, text[i]);
        else if (out->len > 0 && out->str[out->len - 1] != ' ')
            g_string_append_c(out, ' ');
    }
}

static void xml_reader_clear(Reader *reader)
{
    g_string_free(reader->text, TRUE);
    g_string_chunk_free(reader->strings);
    lwm2md_definition_unref(reader->resources);
    g_clear_pointer(&reader->result, lwm2md_definition_unref);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Reader, xml_reader_clear)

/* GMarkup's own count of lines runs ahead at the end of one, so it is given a line at a time. */
static gboolean xml_read(Reader *reader, const char *text, guint *line, GError **error)
{
    static const GMarkupParser parser = {xml_on_start, xml_on_end, xml_on_text};
    g_autoptr(GMarkupParseContext) context =
        g_markup_parse_context_new(&parser, G_MARKUP_TREAT_CDATA_AS_TEXT, reader, NULL);

    while (*text != '\0') {
        gsize size = strcspn(text, "\r\n");

        size += text[size] == '\r';
        size += text[size] == '\n';
        if (!g_markup_parse_context_parse(context, text, (gssize)size, error))
            return FALSE;
        text += size;
        *line += *text != '\0';
    }
    return g_markup_parse_context_end_parse(context, error) &&
           (reader->result != NULL || xml_fail(error, "there is no Object in it"));
}

static const char *xml_without_position(const GError *error)
{
    const char *colon = strstr(error->message, ": ");

    return error->domain == G_MARKUP_ERROR && colon != NULL ? colon + 2 : error->message;
}

Lwm2mdDefinition *lwm2md_definition_parse(const char *xml, gssize size, const char *name,
                                          GError **error)
{
    g_auto(Reader) reader = {.text = g_string_new(NULL),
                             .strings = g_string_chunk_new(1024),
                             .resources = lwm2md_definition_new(0, NULL, 0)};
    gsize length = size < 0 ? strlen(xml) : (gsize)size;
    g_autoptr(GError) failure = NULL;
    g_autofree char *text = NULL;
    guint line = 1;

    if (length > (gsize)TEXT_MAX_FILE_MIB * 1024 * 1024) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_TOO_LARGE,
                    "%s: larger than the limit of %d MiB", name, TEXT_MAX_FILE_MIB);
        return NULL;
    }
    text = text_decode(name, xml, length, error);
    if (text == NULL)
        return NULL;
    if (xml_read(&reader, text, &line, &failure))
        return g_steal_pointer(&reader.result);
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID, "%s:%u: %s", name, line,
                xml_without_position(failure));
    return NULL;
}

static struct {
    void (*func)(const char *file, gpointer data);
    gpointer data;
} definition_watcher;

void definition_watch_loads(void (*func)(const char *file, gpointer data), gpointer data)
{
    definition_watcher.func = func;
    definition_watcher.data = data;
}

Lwm2mdDefinition *lwm2md_definition_load(const char *file, GError **error)
{
    g_autoptr(GString) bytes = NULL;

    if (definition_watcher.func != NULL)
        definition_watcher.func(file, definition_watcher.data);
    bytes = text_read_file(file, error);
    return bytes != NULL ? lwm2md_definition_parse(bytes->str, (gssize)bytes->len, file, error)
                         : NULL;
}
