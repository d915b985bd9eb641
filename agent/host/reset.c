/* Factory reset. A mark on disk stands for it from the request until it is complete, so one that is
 * cut short is finished at the next start. */
#include "host/plugin.h"

#define MARK "reset"

gboolean lwm2md_plugin_factory_reset(Lwm2mdPlugin *plugin, GError **error)
{
    if (!store_save(plugin->services->store, MARK, g_variant_new("a{sv}", NULL), error))
        return FALSE;
    lwm2md_plugin_after_reply(plugin, host_restart_plugins, plugin->host);
    return TRUE;
}

gboolean reset_is_asked(const HostServices *services)
{
    g_autoptr(GVariant) mark = store_load(services->store, MARK);

    return mark != NULL;
}

void reset_if_asked(const HostServices *services)
{
    g_autoptr(GError) error = NULL;

    if (!reset_is_asked(services))
        return;
    g_message("Factory reset: returning to the configuration");
    if (!services->uplink->reset(services->uplink, &error) ||
        !store_remove_all(services->store, PLUGIN_DOCUMENT_PREFIX, &error) ||
        !store_remove(services->store, MARK, &error))
        g_warning("The factory reset is incomplete, and is tried again at the next start: %s",
                  error->message);
}
