#include "bus/values.h"

#include "model/path.h"
#include "model/records.h"
#include "model/value.h"

static gboolean values_add(Lwm2mdRecords *out, const Lwm2mdPath *path, GVariant *boxed,
                           GError **error);

static GVariant *values_unbox(GVariant *variant)
{
    if (!g_variant_is_of_type(variant, G_VARIANT_TYPE_VARIANT))
        return g_variant_ref(variant);

    g_autoptr(GVariant) content = g_variant_get_variant(variant);

    return values_unbox(content);
}

static gboolean values_parse_number(GVariant *variant, Lwm2mdValue *value)
{
    switch (g_variant_classify(variant)) {
    case G_VARIANT_CLASS_BYTE:
        *value = *LWM2MD_INTEGER(g_variant_get_byte(variant));
        return TRUE;
    case G_VARIANT_CLASS_INT16:
        *value = *LWM2MD_INTEGER(g_variant_get_int16(variant));
        return TRUE;
    case G_VARIANT_CLASS_UINT16:
        *value = *LWM2MD_INTEGER(g_variant_get_uint16(variant));
        return TRUE;
    case G_VARIANT_CLASS_INT32:
        *value = *LWM2MD_INTEGER(g_variant_get_int32(variant));
        return TRUE;
    case G_VARIANT_CLASS_UINT32:
        *value = *LWM2MD_INTEGER(g_variant_get_uint32(variant));
        return TRUE;
    case G_VARIANT_CLASS_INT64:
        *value = *LWM2MD_INTEGER(g_variant_get_int64(variant));
        return TRUE;
    case G_VARIANT_CLASS_UINT64:
        *value = *LWM2MD_UNSIGNED(g_variant_get_uint64(variant));
        return TRUE;
    case G_VARIANT_CLASS_DOUBLE:
        *value = *LWM2MD_FLOAT(g_variant_get_double(variant));
        return TRUE;
    default:
        return FALSE;
    }
}

static gboolean values_parse_uint16(GVariant *variant, guint16 *number)
{
    Lwm2mdValue value;

    if (!values_parse_number(variant, &value) ||
        !value_convert(&value, LWM2MD_TYPE_UNSIGNED, NULL) || value.uinteger > G_MAXUINT16)
        return FALSE;
    *number = (guint16)value.uinteger;
    return TRUE;
}

static gboolean values_parse_link(GVariant *pair, Lwm2mdValue *value, GError **error)
{
    g_autoptr(GVariant) object = g_variant_get_child_value(pair, 0);
    g_autoptr(GVariant) instance = g_variant_get_child_value(pair, 1);

    *value = *LWM2MD_OBJLNK(0, 0);
    return (values_parse_uint16(object, &value->link.object) &&
            values_parse_uint16(instance, &value->link.instance)) ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a link is two numbers from 0 to 65535");
}

gboolean values_parse_one(GVariant *variant, Lwm2mdValue *value, GError **error)
{
    if (values_parse_number(variant, value))
        return TRUE;
    if (g_variant_is_of_type(variant, G_VARIANT_TYPE("(**)")))
        return values_parse_link(variant, value, error);
    if (g_variant_is_of_type(variant, G_VARIANT_TYPE_BOOLEAN)) {
        *value = *LWM2MD_BOOLEAN(g_variant_get_boolean(variant));
    } else if (g_variant_is_of_type(variant, G_VARIANT_TYPE_STRING)) {
        value->type = LWM2MD_TYPE_STRING;
        value->data = g_variant_get_string(variant, &value->size);
    } else if (g_variant_is_of_type(variant, G_VARIANT_TYPE_BYTESTRING)) {
        value->type = LWM2MD_TYPE_OPAQUE;
        value->data = g_variant_get_fixed_array(variant, &value->size, 1);
    } else {
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the D-Bus type '%s' is no LwM2M value",
                           g_variant_get_type_string(variant));
    }
    return TRUE;
}

gboolean values_parse_id(GVariant *variant, guint16 *id, GError **error)
{
    g_autoptr(GVariant) plain = values_unbox(variant);

    return (values_parse_uint16(plain, id) && *id != LWM2MD_NO_ID) ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "an id is a number from 0 to 65534");
}

static gboolean values_parse_key(GVariant *key, const Lwm2mdPath *base, Lwm2mdPath *path,
                                 GError **error)
{
    Lwm2mdPath rest = {.depth = 1};

    if (g_variant_is_of_type(key, G_VARIANT_TYPE_STRING)
            ? !path_parse(g_variant_get_string(key, NULL), &rest, error)
            : !values_parse_id(key, &rest.ids[0], error))
        return FALSE;
    if (rest.depth == 0 || base->depth + rest.depth > PATH_ITEM)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the key %s names nothing below %s",
                           PATH_TEXT(&rest), PATH_TEXT(base));
    *path = *base;
    for (guint i = 0; i < rest.depth; i++)
        *path = path_child(path, rest.ids[i]);
    return TRUE;
}

static gboolean values_add_entries(Lwm2mdRecords *out, const Lwm2mdPath *base, GVariant *dictionary,
                                   GError **error)
{
    for (gsize i = 0; i < g_variant_n_children(dictionary); i++) {
        g_autoptr(GVariant) key = NULL;
        g_autoptr(GVariant) value = NULL;
        Lwm2mdPath path;

        g_variant_get_child(dictionary, i, "{@?*}", &key, &value);
        if (!values_parse_key(key, base, &path, error) || !values_add(out, &path, value, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean values_add_items(Lwm2mdRecords *out, const Lwm2mdPath *base, GVariant *array,
                                 GError **error)
{
    gsize count = g_variant_n_children(array);

    if (base->depth != PATH_RESOURCE || count > LWM2MD_NO_ID)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "%s: only a resource takes an array, of at most 65535 items",
                           PATH_TEXT(base));
    for (gsize i = 0; i < count; i++) {
        g_autoptr(GVariant) item = g_variant_get_child_value(array, i);
        Lwm2mdPath path = path_child(base, (guint16)i);

        if (!values_add(out, &path, item, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean values_add(Lwm2mdRecords *out, const Lwm2mdPath *path, GVariant *boxed,
                           GError **error)
{
    g_autoptr(GVariant) variant = values_unbox(boxed);
    Lwm2mdValue value;

    if (path->depth < PATH_ITEM && g_variant_is_of_type(variant, G_VARIANT_TYPE_ARRAY) &&
        !g_variant_is_of_type(variant, G_VARIANT_TYPE_BYTESTRING)) {
        if (path->depth >= PATH_INSTANCE)
            lwm2md_records_add(out, path, NULL);
        return g_variant_is_of_type(variant, G_VARIANT_TYPE_DICTIONARY)
                   ? values_add_entries(out, path, variant, error)
                   : values_add_items(out, path, variant, error);
    }
    if (path->depth < PATH_RESOURCE)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s is no resource, and takes no value",
                           PATH_TEXT(path));
    if (!values_parse_one(variant, &value, error)) {
        g_prefix_error(error, "%s: ", PATH_TEXT(path));
        return FALSE;
    }
    lwm2md_records_add(out, path, &value);
    return TRUE;
}

Lwm2mdRecords *values_parse(GVariant *dictionary, const Lwm2mdPath *base, GError **error)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();

    if (!values_add_entries(records, base, dictionary, error))
        return NULL;
    records_sort(records);
    return g_steal_pointer(&records);
}

void values_complete_lists(const Tree *tree, Lwm2mdRecords *records)
{
    g_autoptr(Lwm2mdRecords) held = lwm2md_records_new();
    g_autoptr(Lwm2mdRecords) kept = lwm2md_records_new();

    for (gsize first = 0, end; first < lwm2md_records_count(records); first = end) {
        const Lwm2mdPath *path = &lwm2md_records_at(records, first)->path;
        Lwm2mdPath resource = path_prefix(path, PATH_RESOURCE);

        end = path->depth >= PATH_RESOURCE ? records_run_end(records, first, PATH_RESOURCE)
                                           : first + 1;
        if (path->depth == PATH_ITEM)
            tree_collect(tree, &resource, NULL, NULL, held);
    }
    for (gsize i = 0; i < lwm2md_records_count(held); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(held, i);

        if (record->path.depth == PATH_ITEM &&
            !records_have_below(records, &record->path, PATH_ITEM))
            records_add_record(kept, record);
    }
    records_append(records, kept);
    records_sort(records);
}
