#include "protocol/attributes.h"

#include "model/definition.h"
#include "model/path.h"
#include "model/value.h"

static const struct {
    const char *name;
    Lwm2mdType type;
    guint since;
} attribute_kinds[ATTRIBUTE_COUNT] = {
    [ATTRIBUTE_PMIN] = {"pmin", LWM2MD_TYPE_UNSIGNED},
    [ATTRIBUTE_PMAX] = {"pmax", LWM2MD_TYPE_UNSIGNED},
    [ATTRIBUTE_GT] = {"gt", LWM2MD_TYPE_FLOAT},
    [ATTRIBUTE_LT] = {"lt", LWM2MD_TYPE_FLOAT},
    [ATTRIBUTE_ST] = {"st", LWM2MD_TYPE_FLOAT},
    [ATTRIBUTE_EPMIN] = {"epmin", LWM2MD_TYPE_UNSIGNED, VERSION(1, 1)},
    [ATTRIBUTE_EPMAX] = {"epmax", LWM2MD_TYPE_UNSIGNED, VERSION(1, 1)},
    [ATTRIBUTE_EDGE] = {"edge", LWM2MD_TYPE_BOOLEAN, VERSION(1, 2)},
    [ATTRIBUTE_CON] = {"con", LWM2MD_TYPE_BOOLEAN, VERSION(1, 2)},
    [ATTRIBUTE_HQMAX] = {"hqmax", LWM2MD_TYPE_UNSIGNED, VERSION(1, 2)},
};

struct AttributeTable {
    Store *store;
    char *name;
    GHashTable *entries; /* path -> Attributes, none of them empty */
};

void attributes_default(Attributes *attributes, Attribute which, double value)
{
    if (!attributes_has(attributes, which))
        attributes->values[which] = value;
    attributes->present |= 1U << which;
}

static gboolean attributes_parse(Attribute which, const char *text, double *number, GError **error)
{
    Lwm2mdType type = attribute_kinds[which].type;
    Lwm2mdValue value;

    if (!value_parse(type, text, strlen(text), &value, error)) {
        g_prefix_error(error, "%s: ", attribute_kinds[which].name);
        return FALSE;
    }
    *number = type == LWM2MD_TYPE_BOOLEAN ? value.boolean : value_to_double(&value);
    if ((type == LWM2MD_TYPE_UNSIGNED && *number > G_MAXUINT32) ||
        (which == ATTRIBUTE_ST && *number < 0))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s is out of range",
                           attribute_kinds[which].name);
    return TRUE;
}

static Attribute attributes_find(const char *name, gsize size, guint version)
{
    Attribute which = 0;

    while (which < ATTRIBUTE_COUNT &&
           (attribute_kinds[which].since > version || strlen(attribute_kinds[which].name) != size ||
            memcmp(attribute_kinds[which].name, name, size) != 0))
        which++;
    return which;
}

gboolean attributes_apply(Attributes *attributes, const char *const *query, guint version,
                          GError **error)
{
    guint seen = 0;

    for (; *query != NULL; query++) {
        gsize size = strcspn(*query, "=");
        Attribute which = attributes_find(*query, size, version);

        if (which == ATTRIBUTE_COUNT || (seen & (1U << which)))
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the attribute '%.*s' is %s", (int)size,
                               *query, which == ATTRIBUTE_COUNT ? "unknown" : "given twice");
        seen |= 1U << which;
        attributes->present &= ~(1U << which);
        attributes->values[which] = 0;
        if ((*query)[size] == '\0')
            continue;
        if (!attributes_parse(which, *query + size + 1, &attributes->values[which], error))
            return FALSE;
        attributes->present |= 1U << which;
    }
    return TRUE;
}

gboolean attributes_check(const Attributes *attributes, const Tree *tree, const Lwm2mdPath *path,
                          GError **error)
{
    const Lwm2mdResourceSpec *spec =
        path->depth >= PATH_RESOURCE ? tree_find_spec(tree, path->object, path->resource) : NULL;
    Lwm2mdType type = spec != NULL ? spec->type : LWM2MD_TYPE_NONE;
    const guint thresholds = 1U << ATTRIBUTE_GT | 1U << ATTRIBUTE_LT | 1U << ATTRIBUTE_ST;

    if ((attributes->present & thresholds) && !value_type_is_number(type))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "gt, lt and st are for numeric resources");
    if (attributes_has(attributes, ATTRIBUTE_EDGE) && type != LWM2MD_TYPE_BOOLEAN)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "edge is for Boolean resources");
    if (attributes_has(attributes, ATTRIBUTE_GT) && attributes_has(attributes, ATTRIBUTE_LT) &&
        attributes->values[ATTRIBUTE_LT] + 2 * attributes_get(attributes, ATTRIBUTE_ST, 0) >=
            attributes->values[ATTRIBUTE_GT])
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "lt plus twice st must be less than gt");
    return TRUE;
}

char **attributes_to_query(const Attributes *attributes)
{
    GPtrArray *query = g_ptr_array_new();

    for (Attribute which = 0; which < ATTRIBUTE_COUNT; which++) {
        GString *text;

        if (!attributes_has(attributes, which))
            continue;
        text = g_string_append_c(g_string_new(attribute_kinds[which].name), '=');
        lwm2md_value_append_text(LWM2MD_FLOAT(attributes->values[which]), text);
        if (g_str_has_suffix(text->str, ".0"))
            g_string_truncate(text, text->len - 2);
        g_ptr_array_add(query, g_string_free(text, FALSE));
    }
    g_ptr_array_add(query, NULL);
    return (char **)g_ptr_array_free(query, FALSE);
}

void attributes_append_to_link(const Attributes *attributes, GString *out)
{
    g_auto(GStrv) query = attributes->present != 0 ? attributes_to_query(attributes) : NULL;

    for (char **item = query; item != NULL && *item != NULL; item++)
        g_string_append_printf(out, ";%s", *item);
}

static void attribute_table_put(AttributeTable *table, const Lwm2mdPath *path,
                                const Attributes *attributes)
{
    if (attributes->present == 0)
        g_hash_table_remove(table->entries, path);
    else
        g_hash_table_insert(table->entries, g_memdup2(path, sizeof *path),
                            g_memdup2(attributes, sizeof *attributes));
}

AttributeTable *attribute_table_new(Store *store, const char *name)
{
    AttributeTable *table = g_new(AttributeTable, 1);
    g_autoptr(GVariant) document = store_load(store, name);
    g_autoptr(GVariantIter) entries = NULL;
    const char *text, **query;

    *table = (AttributeTable){store, g_strdup(name),
                              g_hash_table_new_full(path_hash, path_equal, g_free, g_free)};
    if (document == NULL || !g_variant_lookup(document, "attributes", "a(sas)", &entries))
        return table;
    while (g_variant_iter_loop(entries, "(&s^a&s)", &text, &query)) {
        Attributes attributes = {0};
        Lwm2mdPath path;

        if (path_parse(text, &path, NULL) && attributes_apply(&attributes, query, G_MAXUINT, NULL))
            attribute_table_put(table, &path, &attributes);
    }
    return table;
}

void attribute_table_free(AttributeTable *table)
{
    g_hash_table_unref(table->entries);
    g_free(table->name);
    g_free(table);
}

static gboolean attribute_table_save(const AttributeTable *table, GError **error)
{
    GVariantBuilder entries;
    GHashTableIter iter;
    gpointer path, attributes;

    g_variant_builder_init(&entries, G_VARIANT_TYPE("a(sas)"));
    g_hash_table_iter_init(&iter, table->entries);
    while (g_hash_table_iter_next(&iter, &path, &attributes)) {
        g_auto(GStrv) query = attributes_to_query(attributes);

        g_variant_builder_add(&entries, "(s^as)", PATH_TEXT(path), query);
    }
    return store_save(table->store, table->name,
                      g_variant_new_parsed("{'attributes': %v}", g_variant_builder_end(&entries)),
                      error);
}

Attributes attribute_table_get(const AttributeTable *table, const Lwm2mdPath *path)
{
    const Attributes *found = g_hash_table_lookup(table->entries, path);

    return found != NULL ? *found : (Attributes){0};
}

void attribute_table_inherit(const AttributeTable *table, const Lwm2mdPath *path,
                             Attributes *attributes)
{
    for (guint depth = path->depth; depth > 0; depth--) {
        Lwm2mdPath level = path_prefix(path, depth);
        const Attributes *found = g_hash_table_lookup(table->entries, &level);

        for (Attribute which = 0; found != NULL && which < ATTRIBUTE_COUNT; which++) {
            if (attributes_has(found, which))
                attributes_default(attributes, which, found->values[which]);
        }
    }
}

gboolean attributes_equal(const Attributes *a, const Attributes *b)
{
    for (Attribute which = 0; which < ATTRIBUTE_COUNT; which++) {
        if (attributes_get(a, which, 0) != attributes_get(b, which, 0))
            return FALSE;
    }
    return a->present == b->present;
}

gboolean attribute_table_set(AttributeTable *table, const Lwm2mdPath *path,
                             const Attributes *attributes, GError **error)
{
    Attributes previous = attribute_table_get(table, path);

    /* Servers write the same ones after every Register, and flash wears. */
    if (attributes_equal(&previous, attributes))
        return TRUE;
    attribute_table_put(table, path, attributes);
    if (attribute_table_save(table, error))
        return TRUE;
    attribute_table_put(table, path, &previous);
    return FALSE;
}

static gboolean attribute_table_is_within(gpointer path, gpointer attributes, gpointer outer)
{
    return path_contains(outer, path);
}

void attribute_table_forget(AttributeTable *table, const Lwm2mdPath *path)
{
    g_autoptr(GError) error = NULL;

    if (g_hash_table_foreach_remove(table->entries, attribute_table_is_within, (gpointer)path) >
            0 &&
        !attribute_table_save(table, &error))
        g_warning("%s", error->message);
}
