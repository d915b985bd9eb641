#include "instances.h"

#define DOCUMENT "instances"
#define MAX_REMEMBERED 64

struct Instances {
    Lwm2mdPlugin *plugin;
    GHashTable *ids; /* by UUID */
    gboolean changed;
};

static gboolean instances_has_id(gpointer uuid, gpointer id, gpointer wanted)
{
    return id == wanted;
}

void instances_bind(Instances *instances, const char *uuid, guint16 id)
{
    if (g_strcmp0(instances_get_uuid(instances, id), uuid) == 0)
        return;
    g_hash_table_foreach_remove(instances->ids, instances_has_id, GUINT_TO_POINTER(id));
    g_hash_table_insert(instances->ids, g_strdup(uuid), GUINT_TO_POINTER(id));
    instances->changed = TRUE;
}

const char *instances_get_uuid(const Instances *instances, guint16 id)
{
    GHashTableIter iter;
    gpointer uuid, held;

    g_hash_table_iter_init(&iter, instances->ids);
    while (g_hash_table_iter_next(&iter, &uuid, &held)) {
        if (GPOINTER_TO_UINT(held) == id)
            return uuid;
    }
    return NULL;
}

guint16 instances_assign(Instances *instances, const char *uuid)
{
    gpointer held;
    guint16 id = 0;

    if (g_hash_table_lookup_extended(instances->ids, uuid, NULL, &held))
        return (guint16)GPOINTER_TO_UINT(held);
    while (instances_get_uuid(instances, id))
        id++;
    instances_bind(instances, uuid, id);
    return id;
}

Instances *instances_load(Lwm2mdPlugin *plugin)
{
    g_autoptr(GVariant) document = lwm2md_plugin_load_state(plugin, DOCUMENT);
    Instances *instances = g_new(Instances, 1);

    *instances = (Instances){plugin, g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL)};
    for (gsize i = 0; document && i < g_variant_n_children(document); i++) {
        g_autoptr(GVariant) id = NULL;
        g_autofree char *uuid = NULL;

        g_variant_get_child(document, i, "{sv}", &uuid, &id);
        if (g_variant_is_of_type(id, G_VARIANT_TYPE_UINT16))
            instances_bind(instances, uuid, g_variant_get_uint16(id));
    }
    instances->changed = FALSE;
    return instances;
}

void instances_free(Instances *instances)
{
    g_hash_table_unref(instances->ids);
    g_free(instances);
}

static gboolean instances_is_gone(gpointer uuid, gpointer id, gpointer object)
{
    return !lwm2md_object_has_instance(object, (guint16)GPOINTER_TO_UINT(id));
}

static void instances_pack_one(gpointer uuid, gpointer id, gpointer document)
{
    g_variant_builder_add(document, "{sv}", uuid,
                          g_variant_new_uint16((guint16)GPOINTER_TO_UINT(id)));
}

void instances_save(Instances *instances, const Lwm2mdObject *object)
{
    g_autoptr(GError) error = NULL;
    GVariantBuilder document;

    if (!instances->changed)
        return;
    instances->changed = FALSE;
    if (g_hash_table_size(instances->ids) > MAX_REMEMBERED)
        g_hash_table_foreach_remove(instances->ids, instances_is_gone, (gpointer)object);
    g_variant_builder_init(&document, G_VARIANT_TYPE_VARDICT);
    g_hash_table_foreach(instances->ids, instances_pack_one, &document);
    if (!lwm2md_plugin_save_state(instances->plugin, DOCUMENT, g_variant_builder_end(&document),
                                  &error))
        g_warning("cannot store the APN profiles' instance ids: %s", error->message);
}
