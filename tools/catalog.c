#include "catalog.h"

#include "model/path.h"
#include "model/value.h"

struct Catalog {
    GHashTable *by_id;
};

typedef struct {
    char *wanted; /* as catalog_spell() makes it */
    guint count;
    guint16 id;
} Search;

Catalog *catalog_new(void)
{
    Catalog *catalog = g_new(Catalog, 1);

    catalog->by_id =
        g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)lwm2md_definition_unref);
    return catalog;
}

void catalog_free(Catalog *catalog)
{
    g_hash_table_unref(catalog->by_id);
    g_free(catalog);
}

void catalog_take(Catalog *catalog, Lwm2mdDefinition *definition)
{
    g_hash_table_insert(catalog->by_id, GUINT_TO_POINTER(lwm2md_definition_get_id(definition)),
                        definition);
}

static guint catalog_read_flag(GVariant *fields, const char *key, guint flag)
{
    gboolean set = FALSE;

    g_variant_lookup(fields, key, "b", &set);
    return set ? flag : 0;
}

static void catalog_add_resource(Lwm2mdDefinition *definition, GVariant *fields)
{
    const char *type = "", *operations = "";
    Lwm2mdResourceSpec spec = {0};

    g_variant_lookup(fields, "id", "q", &spec.id);
    g_variant_lookup(fields, "name", "&s", &spec.name);
    g_variant_lookup(fields, "units", "&s", &spec.units);
    g_variant_lookup(fields, "range", "&s", &spec.range);
    g_variant_lookup(fields, "type", "&s", &type);
    g_variant_lookup(fields, "operations", "&s", &operations);
    for (Lwm2mdType each = LWM2MD_TYPE_NONE; each <= LWM2MD_TYPE_CORELNK; each++) {
        if (g_str_equal(type, value_type_name(each)))
            spec.type = each;
    }
    spec.flags = (strchr(operations, 'R') ? LWM2MD_READ : 0) |
                 (strchr(operations, 'W') ? LWM2MD_WRITE : 0) |
                 (strchr(operations, 'E') ? LWM2MD_EXECUTE : 0) |
                 catalog_read_flag(fields, "multiple", LWM2MD_MULTIPLE);
    lwm2md_definition_add(definition, &spec, 1);
}

void catalog_add_described(Catalog *catalog, GVariant *objects)
{
    for (gsize i = 0; i < g_variant_n_children(objects); i++) {
        g_autoptr(GVariant) fields = g_variant_get_child_value(objects, i);
        g_autoptr(GVariant) resources =
            g_variant_lookup_value(fields, "resources", G_VARIANT_TYPE("aa{sv}"));
        Lwm2mdDefinition *definition;
        const char *name = NULL;
        guint16 id = 0;

        g_variant_lookup(fields, "id", "q", &id);
        g_variant_lookup(fields, "name", "&s", &name);
        definition =
            lwm2md_definition_new(id, name, catalog_read_flag(fields, "multiple", LWM2MD_MULTIPLE));
        for (gsize k = 0; resources && k < g_variant_n_children(resources); k++) {
            g_autoptr(GVariant) resource = g_variant_get_child_value(resources, k);

            catalog_add_resource(definition, resource);
        }
        catalog_take(catalog, definition);
    }
}

const Lwm2mdDefinition *catalog_find(const Catalog *catalog, guint16 object)
{
    return g_hash_table_lookup(catalog->by_id, GUINT_TO_POINTER(object));
}

const Lwm2mdResourceSpec *catalog_find_spec(const Catalog *catalog, const Lwm2mdPath *path)
{
    const Lwm2mdDefinition *definition = catalog_find(catalog, path->object);

    return definition && path->depth >= PATH_RESOURCE
               ? lwm2md_definition_find(definition, path->resource)
               : NULL;
}

const char *catalog_get_name(const Catalog *catalog, const Lwm2mdPath *path)
{
    const Lwm2mdDefinition *definition = catalog_find(catalog, path->object);
    const Lwm2mdResourceSpec *spec = catalog_find_spec(catalog, path);

    if (path->depth >= PATH_RESOURCE)
        return spec ? spec->name : NULL;
    return definition ? lwm2md_definition_get_name(definition) : NULL;
}

char *catalog_spell(const char *name)
{
    g_autofree char *valid = g_utf8_make_valid(name, -1);
    GString *out = g_string_new(NULL);
    gboolean gap = FALSE;

    for (const char *at = valid; *at; at = g_utf8_next_char(at)) {
        gunichar c = g_utf8_get_char(at);

        if (g_unichar_isalnum(c)) {
            g_string_append(out, gap && out->len > 0 ? "-" : "");
            g_string_append_unichar(out, g_unichar_tolower(c));
        }
        gap = !g_unichar_isalnum(c);
    }
    if (g_str_has_prefix(out->str, "lwm2m-"))
        g_string_erase(out, 0, strlen("lwm2m-"));
    return g_string_free(out, FALSE);
}

static void catalog_consider(Search *search, const char *name, guint16 id)
{
    g_autofree char *spelled = catalog_spell(name);

    if (*spelled && g_str_equal(spelled, search->wanted)) {
        search->count++;
        search->id = id;
    }
}

static void catalog_consider_object(gpointer id, gpointer definition, gpointer search)
{
    catalog_consider(search, lwm2md_definition_get_name(definition), (guint16)GPOINTER_TO_UINT(id));
}

/* Appends to `path` the object or resource called `name`. */
static gboolean catalog_append_name(const Catalog *catalog, Lwm2mdPath *path, const char *name,
                                    GError **error)
{
    const Lwm2mdDefinition *definition = catalog_find(catalog, path->object);
    const char *kind = path->depth == 0 ? "object" : "resource";
    g_autofree char *wanted = catalog_spell(name);
    Search search = {wanted};

    if (path->depth == 0)
        g_hash_table_foreach(catalog->by_id, catalog_consider_object, &search);
    if (path->depth == PATH_OBJECT)
        *path = path_child(path, 0);
    for (gsize i = 0; path->depth > 0 && definition && i < lwm2md_definition_count(definition); i++)
        catalog_consider(&search, lwm2md_definition_at(definition, i)->name,
                         lwm2md_definition_at(definition, i)->id);
    if (search.count == 0)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND, "no %s in %s is called '%s'", kind,
                           PATH_TEXT(path), name);
    if (search.count > 1)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%u %ss are called '%s'; give the number",
                           search.count, kind, name);
    *path = path_child(path, search.id);
    return TRUE;
}

static gboolean catalog_append(const Catalog *catalog, Lwm2mdPath *path, const char *segment,
                               GError **error)
{
    gboolean numeric = segment[strspn(segment, "0123456789")] == '\0';
    guint16 id = 0;

    if (path->depth == PATH_ITEM)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a path has at most four parts");
    if (!numeric && path->depth < PATH_RESOURCE)
        return catalog_append_name(catalog, path, segment, error);
    if ((*segment || path->depth != PATH_OBJECT) && !path_parse_id(segment, strlen(segment), &id))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "'%s' is no id from 0 to 65534", segment);
    *path = path_child(path, id);
    return TRUE;
}

gboolean catalog_parse_path(const Catalog *catalog, const Lwm2mdPath *base, const char *text,
                            Lwm2mdPath *path, GError **error)
{
    g_auto(GStrv) segments = g_strsplit(text + (*text == '/'), "/", -1);

    *path = *base;
    for (char **segment = segments; *segment && (**segment || segment[1]); segment++) {
        if (!catalog_append(catalog, path, *segment, error))
            return FALSE;
    }
    return TRUE;
}
