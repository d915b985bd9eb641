/* A plugin's question whether any server can still be reached. */
#include "host/plugin.h"

gboolean lwm2md_plugin_probe_servers(Lwm2mdPlugin *plugin, void (*reached)(gpointer data),
                                     gpointer data)
{
    Uplink *uplink = plugin->services->uplink;
    g_autoptr(GArray) servers = uplink->list_servers(uplink);

    plugin->probe.reached = reached;
    plugin->probe.data = data;
    plugin->probe.since = clock_now();
    if (reached != NULL)
        uplink->probe(uplink);
    return servers->len > 0;
}

void plugin_review_probe(Lwm2mdPlugin *plugin)
{
    void (*reached)(gpointer data) = plugin->probe.reached;
    g_autoptr(GArray) servers = NULL;

    if (reached == NULL)
        return;
    servers = plugin->services->uplink->list_servers(plugin->services->uplink);
    for (guint i = 0; i < servers->len; i++) {
        if (g_array_index(servers, UplinkServer, i).reached >= plugin->probe.since) {
            plugin->probe.reached = NULL;
            reached(plugin->probe.data);
            return;
        }
    }
}
