#include "declaration.h"

#include "inline.h"

#define DEFAULT_MAX_INSTANCES 1000
#define LAST_BUILT_IN_OBJECT 2

static void declaration_free(gpointer data)
{
    Custom *custom = data;

    g_hash_table_unref(custom->instances);
    g_hash_table_unref(custom->sources);
    g_hash_table_unref(custom->fates);
    g_hash_table_unref(custom->backups);
    g_clear_pointer(&custom->definition, lwm2md_definition_unref);
    g_free(custom);
}

static Custom *declaration_new(const Lwm2mdConfig *node)
{
    Custom *custom = g_new0(Custom, 1);

    custom->node = node;
    custom->max_instances = DEFAULT_MAX_INSTANCES;
    custom->instances = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ptr_array_unref);
    custom->sources = g_hash_table_new(NULL, NULL);
    custom->fates = g_hash_table_new(NULL, NULL);
    custom->backups = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_bytes_unref);
    return custom;
}

Source *declaration_find(const Custom *custom, guint16 instance, guint16 resource)
{
    Source *own = g_hash_table_lookup(custom->sources, RESOURCE_KEY(instance, resource));

    return own != NULL ? own
                       : g_hash_table_lookup(custom->sources, RESOURCE_KEY(LWM2MD_NO_ID, resource));
}

static gboolean declaration_parse_private(const Custom *custom, const Lwm2mdConfig *node,
                                          Lwm2mdResourceSpec spec, GError **error)
{
    gboolean private = FALSE;

    if (!lwm2md_config_to_boolean(lwm2md_config_get(node, "private"), &private, error))
        return FALSE;
    if (private && !(spec.flags & LWM2MD_PRIVATE)) {
        spec.flags |= LWM2MD_PRIVATE;
        lwm2md_definition_add(custom->definition, &spec, 1);
    }
    return TRUE;
}

static gboolean declaration_parse_resource(Custom *custom, guint16 instance, guint16 id,
                                           const Lwm2mdConfig *node, GError **error)
{
    const Lwm2mdResourceSpec *spec = lwm2md_definition_find(custom->definition, id);
    Source *source;

    if (spec == NULL)
        return lwm2md_config_fail(node, error, "object %u defines no resource %u", custom->id, id);
    source = source_parse(node, spec, error);
    if (source == NULL)
        return FALSE;
    source->custom = custom;
    source->instance = instance;
    g_ptr_array_add(g_hash_table_lookup(custom->instances, GUINT_TO_POINTER(instance)), source);
    if (!g_hash_table_insert(custom->sources, RESOURCE_KEY(instance, id), source))
        return lwm2md_config_fail(node, error, "resource %u is given twice", id);
    if (instance == LWM2MD_NO_ID && (source->file != NULL || source->property != NULL))
        return lwm2md_config_fail(node, error, "a file or a property belongs to one instance");
    return declaration_parse_private(custom, node, *spec, error);
}

static gboolean declaration_parse_instance(Custom *custom, guint16 instance,
                                           const Lwm2mdConfig *node, GError **error)
{
    if (!g_hash_table_insert(custom->instances, GUINT_TO_POINTER(instance),
                             g_ptr_array_new_with_free_func((GDestroyNotify)source_free)))
        return lwm2md_config_fail(node, error, "instance %u is given twice", instance);
    if (!lwm2md_config_expect(node, LWM2MD_CONFIG_MAPPING, error))
        return FALSE;
    for (gsize i = 0; i < lwm2md_config_count(node); i++) {
        guint16 id;

        if (!source_parse_id(node, i, &id, error) ||
            !declaration_parse_resource(custom, instance, id, lwm2md_config_at(node, i), error))
            return FALSE;
    }
    return TRUE;
}

static gboolean declaration_parse_instances(Custom *custom, const Lwm2mdConfig *node,
                                            GError **error)
{
    if (!lwm2md_config_expect(node, LWM2MD_CONFIG_MAPPING, error))
        return FALSE;
    for (gsize i = 0; i < lwm2md_config_count(node); i++) {
        const Lwm2mdConfig *child = lwm2md_config_at(node, i);
        guint16 id;

        if (!source_parse_id(node, i, &id, error))
            return FALSE;
        if (id != 0 && !(lwm2md_definition_get_flags(custom->definition) & LWM2MD_MULTIPLE))
            return lwm2md_config_fail(child, error, "object %u can only have instance 0",
                                      custom->id);
        if (!declaration_parse_instance(custom, id, child, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean declaration_parse_definition(Custom *custom, GError **error)
{
    static const char *const inline_keys[] = {"id", "name", "version", "multiple", "resources"};
    const Lwm2mdConfig *node = lwm2md_config_get(custom->node, "definition");
    g_autoptr(GError) failure = NULL;
    g_autofree char *file = NULL;

    if (node == NULL) {
        custom->definition = inline_parse(custom->node, error);
        return custom->definition != NULL;
    }
    for (gsize i = 0; i < G_N_ELEMENTS(inline_keys); i++) {
        const Lwm2mdConfig *extra = lwm2md_config_get(custom->node, inline_keys[i]);

        if (extra != NULL)
            return lwm2md_config_fail(extra, error, "the definition file says this already");
    }
    if (!lwm2md_config_to_filename(node, &file, error))
        return FALSE;
    custom->definition = lwm2md_definition_load(file, &failure);
    return custom->definition != NULL || lwm2md_config_fail(node, error, "%s", failure->message);
}

static gboolean declaration_parse(Custom *custom, GError **error)
{
    static const char *const keys[] = {"definition",     "id",        "name",   "version",
                                       "multiple",       "resources", "stored", "max-instances",
                                       "every-instance", "instances", NULL};
    const Lwm2mdConfig *node = custom->node;

    if (!lwm2md_config_check_keys(node, keys, error) ||
        !declaration_parse_definition(custom, error))
        return FALSE;
    custom->id = lwm2md_definition_get_id(custom->definition);
    if (custom->id <= LAST_BUILT_IN_OBJECT)
        return lwm2md_config_fail(node, error, "object %u is the agent's own", custom->id);
    return lwm2md_config_to_boolean(lwm2md_config_get(node, "stored"), &custom->stored, error) &&
           lwm2md_config_to_int(lwm2md_config_get(node, "max-instances"), 1, LWM2MD_NO_ID,
                                &custom->max_instances, error) &&
           declaration_parse_instance(custom, LWM2MD_NO_ID,
                                      lwm2md_config_get(node, "every-instance"), error) &&
           declaration_parse_instances(custom, lwm2md_config_get(node, "instances"), error);
}

GPtrArray *declaration_parse_all(const Lwm2mdConfig *config, GError **error)
{
    g_autoptr(GPtrArray) objects = g_ptr_array_new_with_free_func(declaration_free);
    g_autoptr(GHashTable) ids = g_hash_table_new(NULL, NULL);
    const Lwm2mdConfig *list = lwm2md_config_get(config, "objects");

    if (!lwm2md_config_check_keys(config, (const char *const[]){"objects", NULL}, error) ||
        !lwm2md_config_expect(list, LWM2MD_CONFIG_LIST, error))
        return NULL;
    for (gsize i = 0; i < lwm2md_config_count(list); i++) {
        Custom *custom = declaration_new(lwm2md_config_at(list, i));

        g_ptr_array_add(objects, custom);
        if (!declaration_parse(custom, error))
            return NULL;
        if (!g_hash_table_add(ids, GUINT_TO_POINTER(custom->id))) {
            lwm2md_config_fail(custom->node, error, "object %u is declared twice", custom->id);
            return NULL;
        }
    }
    return g_steal_pointer(&objects);
}
