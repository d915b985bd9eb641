#include "model/definition.h"

#include "model/value.h"

typedef struct {
    Lwm2mdResourceSpec spec; /* first, so that the entry can be found from it */
    guint since;
} Entry;

struct Lwm2mdDefinition {
    guint16 id;
    guint flags;
    guint version;
    const char *name;
    GArray *specs; /* of Entry, by id */
    GStringChunk *strings;
};

static const char *definition_keep(Lwm2mdDefinition *definition, const char *text)
{
    g_autofree char *valid = text != NULL ? g_utf8_make_valid(text, -1) : NULL;

    return valid != NULL ? g_string_chunk_insert(definition->strings, valid) : NULL;
}

Lwm2mdDefinition *lwm2md_definition_new(guint16 id, const char *name, guint flags)
{
    Lwm2mdDefinition *definition = g_rc_box_new0(Lwm2mdDefinition);

    definition->id = id;
    definition->flags = flags;
    definition->version = VERSION(1, 0);
    definition->specs = g_array_new(FALSE, FALSE, sizeof(Entry));
    definition->strings = g_string_chunk_new(256);
    definition->name = definition_keep(definition, name != NULL ? name : "");
    return definition;
}

Lwm2mdDefinition *lwm2md_definition_ref(Lwm2mdDefinition *definition)
{
    return g_rc_box_acquire(definition);
}

static void definition_clear(gpointer data)
{
    Lwm2mdDefinition *definition = data;

    g_array_unref(definition->specs);
    g_string_chunk_free(definition->strings);
}

void lwm2md_definition_unref(Lwm2mdDefinition *definition)
{
    g_rc_box_release_full(definition, definition_clear);
}

static guint definition_lower_bound(const Lwm2mdDefinition *definition, guint16 id)
{
    guint low = 0, high = definition->specs->len;

    while (low < high) {
        guint middle = (low + high) / 2;

        if (lwm2md_definition_at(definition, middle)->id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void lwm2md_definition_add(Lwm2mdDefinition *definition, const Lwm2mdResourceSpec *specs,
                           gsize count)
{
    for (gsize i = 0; i < count; i++) {
        Lwm2mdResourceSpec spec = specs[i];
        guint index = definition_lower_bound(definition, spec.id);

        spec.name = definition_keep(definition, spec.name != NULL ? spec.name : "");
        spec.units = definition_keep(definition, spec.units);
        spec.range = definition_keep(definition, spec.range);
        if (lwm2md_definition_find(definition, spec.id) != NULL)
            g_array_index(definition->specs, Entry, index) = (Entry){spec};
        else
            g_array_insert_vals(definition->specs, index, &(Entry){spec}, 1);
    }
}

void lwm2md_definition_set_version(Lwm2mdDefinition *definition, guint8 major, guint8 minor)
{
    definition->version = VERSION(major, minor);
}

void lwm2md_definition_get_version(const Lwm2mdDefinition *definition, guint8 *major, guint8 *minor)
{
    *major = (guint8)VERSION_MAJOR(definition->version);
    *minor = (guint8)VERSION_MINOR(definition->version);
}

void lwm2md_definition_set_since(Lwm2mdDefinition *definition, guint16 resource, guint8 major,
                                 guint8 minor)
{
    Entry *entry = (Entry *)lwm2md_definition_find(definition, resource);

    if (entry != NULL)
        entry->since = VERSION(major, minor);
}

guint definition_get_since(const Lwm2mdResourceSpec *spec)
{
    return ((const Entry *)spec)->since;
}

guint definition_get_version(const Lwm2mdDefinition *definition)
{
    return definition->version;
}

guint16 lwm2md_definition_get_id(const Lwm2mdDefinition *definition)
{
    return definition->id;
}

const char *lwm2md_definition_get_name(const Lwm2mdDefinition *definition)
{
    return definition->name;
}

guint lwm2md_definition_get_flags(const Lwm2mdDefinition *definition)
{
    return definition->flags;
}

gsize lwm2md_definition_count(const Lwm2mdDefinition *definition)
{
    return definition->specs->len;
}

const Lwm2mdResourceSpec *lwm2md_definition_at(const Lwm2mdDefinition *definition, gsize index)
{
    return &g_array_index(definition->specs, Entry, index).spec;
}

const Lwm2mdResourceSpec *lwm2md_definition_find(const Lwm2mdDefinition *definition,
                                                 guint16 resource)
{
    guint index = definition_lower_bound(definition, resource);

    if (index == definition->specs->len || lwm2md_definition_at(definition, index)->id != resource)
        return NULL;
    return lwm2md_definition_at(definition, index);
}

static gboolean definition_parse_bound(char *text, double *bound)
{
    Lwm2mdValue value;

    g_strstrip(text);
    if (!value_parse(LWM2MD_TYPE_FLOAT, text, strlen(text), &value, NULL))
        return FALSE;
    *bound = value.real;
    return TRUE;
}

/* TRUE also for a range that is prose, which published definitions are full of. */
static gboolean definition_range_admits(const char *range, double number)
{
    g_auto(GStrv) parts = g_strsplit(range, ",", -1);
    gboolean admitted = parts[0] == NULL;

    for (char **part = parts; *part != NULL; part++) {
        char *dots = strstr(*part, "..");
        double low, high;

        if (dots != NULL)
            *dots = '\0';
        if (!definition_parse_bound(*part, &low) ||
            !definition_parse_bound(dots != NULL ? dots + 2 : *part, &high) || low > high)
            return TRUE;
        admitted = admitted || (number >= low && number <= high);
    }
    return admitted;
}

gboolean definition_check_range(const Lwm2mdResourceSpec *spec, const Lwm2mdValue *value,
                                GError **error)
{
    if (spec->range == NULL)
        return TRUE;
    if (value_type_has_bytes(value->type) &&
        !definition_range_admits(spec->range, (double)value->size))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the length must be %s bytes", spec->range);
    if (value_type_is_number(value->type) &&
        !definition_range_admits(spec->range, value_to_double(value)))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the value is outside the range %s",
                           spec->range);
    return TRUE;
}

char *definition_format_operations(const Lwm2mdResourceSpec *spec)
{
    return g_strconcat(spec->flags & LWM2MD_READ ? "R" : "", spec->flags & LWM2MD_WRITE ? "W" : "",
                       spec->flags & LWM2MD_EXECUTE ? "E" : "", NULL);
}
