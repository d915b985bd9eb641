/* A plugin's Send, whose answer may come after the plugin has stopped. */
#include "host/plugin.h"

typedef struct {
    Lwm2mdPlugin *plugin; /* NULL once it has stopped */
    Lwm2mdSendFunc done;
    gpointer data;
} PluginSend;

static void plugin_sent(const Lwm2mdSendResult *const *results, gsize count, const GError *error,
                        gpointer data)
{
    g_autofree PluginSend *send = data;

    if (send->plugin == NULL)
        return;
    send->plugin->sends = g_list_remove(send->plugin->sends, send);
    if (send->done != NULL)
        send->done(results, count, error, send->data);
}

void lwm2md_plugin_send(Lwm2mdPlugin *plugin, guint16 server, const Lwm2mdRecords *records,
                        Lwm2mdSendFunc done, gpointer data)
{
    PluginSend *send = g_new(PluginSend, 1);

    *send = (PluginSend){plugin, done, data};
    plugin->sends = g_list_prepend(plugin->sends, send);
    plugin->services->uplink->send(plugin->services->uplink, server, records, plugin_sent, send);
}

static void plugin_disown_send(gpointer send)
{
    ((PluginSend *)send)->plugin = NULL;
}

void plugin_forget_sends(Lwm2mdPlugin *plugin)
{
    g_clear_list(&plugin->sends, plugin_disown_send);
}
