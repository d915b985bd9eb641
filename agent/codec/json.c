/* The JSON format of LwM2M 1.0: {"bn": base name, "bt": base time, "e": [entries]}. */
#include "codec/decimal.h"
#include "codec/formats.h"
#include "codec/json-syntax.h"
#include "codec/resolve.h"
#include "model/path.h"
#include "model/value.h"

/* "e" is a member of the root. */
#define ENTRIES_DEPTH 2

/* What the names and times of a payload that is being written are relative to. */
typedef struct {
    Lwm2mdPath path;
    gboolean has_names;
    gint64 time;
} JsonBase;

typedef struct {
    const CodecContext *context;
    const char *base_name;
    gint64 base_time;
    gboolean without_instance; /* a Create whose names go from the object straight to resources */
    Lwm2mdRecords *out;
} JsonReader;

static JsonBase json_choose_base(const Lwm2mdPath *target, const Lwm2mdRecords *records)
{
    JsonBase base = {.path = *target};
    gboolean has_current = FALSE;

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (record->value.type == LWM2MD_TYPE_NONE)
            continue;
        if (!path_contains(target, &record->path))
            base.path = *PATH_ROOT;
        base.has_names = base.has_names || record->path.depth > target->depth;
        has_current = has_current || record->time == 0;
        base.time = MAX(base.time, record->time);
    }
    /* A base time would date the current values too. */
    base.time = has_current ? 0 : base.time - base.time % G_USEC_PER_SEC;
    return base;
}

static void json_write_value(const Lwm2mdValue *value, GString *out)
{
    if (value_type_has_bytes(value->type))
        g_string_append(out, "\"sv\":");
    else if (value->type == LWM2MD_TYPE_OBJLNK)
        g_string_append(out, "\"ov\":");
    else
        g_string_append(out, value->type == LWM2MD_TYPE_BOOLEAN ? "\"bv\":" : "\"v\":");
    json_syntax_append_value(value, out);
}

static void json_write_entry(const JsonBase *base, const Lwm2mdRecord *record, GString *out)
{
    const Lwm2mdPath *path = &record->path;

    g_string_append_c(out, '{');
    for (guint level = base->path.depth; level < path->depth; level++) {
        if (level == base->path.depth)
            g_string_append(out, "\"n\":\"");
        lwm2md_value_append_text(LWM2MD_UNSIGNED(path->ids[level]), out);
        g_string_append(out, level + 1 < path->depth ? "/" : "\",");
    }
    json_write_value(&record->value, out);
    if (record->time != 0) {
        g_string_append(out, ",\"t\":");
        decimal_append_seconds(record->time - base->time, out);
    }
    g_string_append_c(out, '}');
}

static gboolean json_encode(const CodecContext *context, const Lwm2mdRecords *records, GString *out,
                            GError **error)
{
    JsonBase base = json_choose_base(&context->target, records);
    const char *separator = "";

    g_string_append(out, "{\"bn\":\"");
    g_string_append(out, PATH_TEXT(&base.path));
    g_string_append(out, base.has_names && base.path.depth > 0 ? "/\"" : "\"");
    if (base.time != 0) {
        g_string_append(out, ",\"bt\":");
        decimal_append_seconds(base.time, out);
    }
    g_string_append(out, ",\"e\":[");
    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (record->value.type == LWM2MD_TYPE_NONE)
            continue;
        if (!codec_check_finite(&record->value, error))
            return FALSE;
        /* A reader would count it back from now. */
        if (record->time < 0)
            return lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE,
                               "%s: JSON cannot carry a time before 1970",
                               PATH_TEXT(&record->path));
        g_string_append(out, separator);
        json_write_entry(&base, record, out);
        separator = ",";
    }
    g_string_append(out, "]}");
    return TRUE;
}

/* Sets `text` to NULL if `object` has no such key. */
static gboolean json_read_string(json_object *object, const char *key, const char **text,
                                 GError **error)
{
    json_object *member = NULL;

    if (json_object_object_get_ex(object, key, &member) &&
        !json_object_is_type(member, json_type_string))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "\"%s\" must be a string", key);
    *text = json_object_get_string(member);
    return TRUE;
}

/* The text of a number, which may stand in quotes, or NULL. */
static const char *json_number_text(json_object *member)
{
    json_type type = json_object_get_type(member);

    if (type != json_type_int && type != json_type_double && type != json_type_string)
        return NULL;
    return json_object_get_string(member);
}

/* Gives microseconds, and 0 if `object` has no such key. */
static gboolean json_read_time(json_object *object, const char *key, gint64 *time, GError **error)
{
    json_object *member = NULL;
    const char *text;
    Decimal number;

    *time = 0;
    if (!json_object_object_get_ex(object, key, &member))
        return TRUE;
    text = json_number_text(member);
    return (text != NULL && decimal_parse(text, 6, &number) && decimal_to_signed(&number, time)) ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "\"%s\" must be a time in seconds", key);
}

static gboolean json_read_path(const JsonReader *reader, json_object *entry, Lwm2mdPath *path,
                               GError **error)
{
    const char *name = NULL;

    if (!json_object_is_type(entry, json_type_object))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "each entry of \"e\" must be an object");
    if (!json_read_string(entry, "n", &name, error) ||
        !resolve_path(reader->context, reader->base_name, name, path, error))
        return FALSE;
    if (!reader->without_instance || path->depth < PATH_INSTANCE)
        return TRUE;
    if (path->depth == PATH_ITEM)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "%s names an instance, and other entries name none", PATH_TEXT(path));
    *path = (Lwm2mdPath){.ids = {path->ids[0], LWM2MD_NO_ID, path->ids[1], path->ids[2]},
                         .depth = path->depth + 1};
    return TRUE;
}

/* The key of the entry's one value, or NULL. */
static const char *json_find_value(json_object *entry, json_object **member)
{
    static const char keys[][3] = {"v", "sv", "bv", "ov"};
    const char *found = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        if (!json_object_object_get_ex(entry, keys[i], NULL))
            continue;
        if (found != NULL)
            return NULL;
        found = keys[i];
        *member = json_object_object_get(entry, found);
    }
    return found;
}

/* Reads the value as the type that its key suggests. Its bytes belong to `entry`. */
static gboolean json_read_value(const JsonReader *reader, json_object *entry,
                                const Lwm2mdPath *path, Lwm2mdValue *value, GError **error)
{
    json_object *member = NULL;
    const char *key = json_find_value(entry, &member);
    const char *text = json_number_text(member);

    if (key == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "%s: an entry takes exactly one of \"v\", \"sv\", \"bv\" and \"ov\"",
                           PATH_TEXT(path));
    if (g_str_equal(key, "v"))
        return text != NULL ? resolve_number(reader->context, path, text, value, error)
                            : lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: \"v\" must be a number",
                                          PATH_TEXT(path));
    if (g_str_equal(key, "bv")) {
        *value = *LWM2MD_BOOLEAN(json_object_get_boolean(member));
        return json_object_is_type(member, json_type_boolean) ||
               lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: \"bv\" must be true or false",
                           PATH_TEXT(path));
    }
    if (!json_read_string(entry, key, &text, error))
        return resolve_blame(path, error);
    *value = *LWM2MD_STRING(text);
    /* Leshan writes an object link as "sv". */
    return (g_str_equal(key, "sv") &&
            resolve_type(reader->context, path, value->type) != LWM2MD_TYPE_OBJLNK) ||
           value_parse(LWM2MD_TYPE_OBJLNK, text, strlen(text), value, error) ||
           resolve_blame(path, error);
}

static gboolean json_read_entry(const JsonReader *reader, json_object *entry, GError **error)
{
    g_autoptr(GByteArray) bytes = NULL;
    Lwm2mdRecord *record;
    Lwm2mdValue value;
    Lwm2mdPath path;
    gint64 offset;

    if (!json_read_path(reader, entry, &path, error) ||
        !json_read_time(entry, "t", &offset, error) ||
        !json_read_value(reader, entry, &path, &value, error))
        return FALSE;
    if (value.type == LWM2MD_TYPE_STRING &&
        resolve_type(reader->context, &path, value.type) == LWM2MD_TYPE_OPAQUE) {
        bytes = value_decode_base64(value.data, value.size, error);
        if (bytes == NULL)
            return resolve_blame(&path, error);
        value = *LWM2MD_OPAQUE(bytes->data, bytes->len);
    }
    record = resolve_add(reader->context, &path, &value, reader->out, error);
    return record != NULL && resolve_time(reader->base_time, offset, &record->time, error);
}

/* With no entries, the base name alone says which instance or multiple resource is empty. */
static gboolean json_read_emptiness(const JsonReader *reader, GError **error)
{
    Lwm2mdPath path;

    if (!resolve_path(reader->context, reader->base_name, NULL, &path, error))
        return FALSE;
    resolve_emptiness(reader->context, &path, reader->out);
    return TRUE;
}

/* "1/2" is an instance and a resource, unless another name shows that no instance is given. */
static gboolean json_lacks_instance(const JsonReader *reader, JsonDocument *document,
                                    json_object *entries)
{
    for (gsize i = 0; i < json_document_count(entries); i++) {
        g_autoptr(json_object) entry = json_document_item(document, entries, i);
        Lwm2mdPath path;

        if (json_read_path(reader, entry, &path, NULL) && path.depth == PATH_INSTANCE)
            return TRUE;
    }
    return FALSE;
}

static gboolean json_decode(const CodecContext *context, const guint8 *payload, gsize size,
                            Lwm2mdRecords *out, GError **error)
{
    g_autoptr(JsonDocument) document = json_document_parse(payload, size, ENTRIES_DEPTH, error);
    JsonReader reader = {.context = context, .out = out};
    json_object *root, *entries = NULL;

    if (document == NULL)
        return FALSE;
    root = json_document_root(document);
    if (!json_object_object_get_ex(root, "e", &entries) ||
        !json_object_is_type(entries, json_type_array))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected an object with an array \"e\"");
    if (!json_read_string(root, "bn", &reader.base_name, error) ||
        !json_read_time(root, "bt", &reader.base_time, error))
        return FALSE;
    if (json_document_count(entries) == 0)
        return json_read_emptiness(&reader, error);
    reader.without_instance = context->creating && json_lacks_instance(&reader, document, entries);
    for (gsize i = 0; i < json_document_count(entries); i++) {
        g_autoptr(json_object) entry = json_document_item(document, entries, i);

        if (!json_read_entry(&reader, entry, error))
            return FALSE;
    }
    return TRUE;
}

const Codec json_codec = {
    .name = "json",
    .format = FORMAT_JSON,
    .since = VERSION(1, 0),
    .flags = CODEC_MANY | CODEC_TIMES | CODEC_ANY_PATH,
    .encode = json_encode,
    .decode = json_decode,
};
