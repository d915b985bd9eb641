/* What plugins keep in the state directory. */
#include "host/plugin.h"

static char *plugin_name_document(const Lwm2mdPlugin *plugin, const char *name)
{
    return g_strconcat(PLUGIN_DOCUMENT_PREFIX, plugin->descriptor.name, ".", name, NULL);
}

GVariant *lwm2md_plugin_load_state(Lwm2mdPlugin *plugin, const char *name)
{
    g_autofree char *document = plugin_name_document(plugin, name);

    return store_load(plugin->services->store, document);
}

gboolean lwm2md_plugin_save_state(Lwm2mdPlugin *plugin, const char *name, GVariant *document,
                                  GError **error)
{
    g_autofree char *full_name = plugin_name_document(plugin, name);

    return document != NULL ? store_save(plugin->services->store, full_name, document, error)
                            : store_remove(plugin->services->store, full_name, error);
}

char *lwm2md_plugin_get_directory(const Lwm2mdPlugin *plugin)
{
    return g_build_filename(store_get_directory(plugin->services->store), "files",
                            plugin->descriptor.name, NULL);
}

GVariant *lwm2md_records_pack(const Lwm2mdRecords *records)
{
    return store_pack_records(records);
}

Lwm2mdRecords *lwm2md_records_unpack(GVariant *packed)
{
    return store_unpack_records(packed);
}
