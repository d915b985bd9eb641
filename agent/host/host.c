#include "host/plugin.h"

struct Host {
    Settings *settings;
    GPtrArray *plugins;
    HostServices services;
    char *server_address; /* as the plugins last heard it */
};

Host *host_new(const HostPaths *paths, Settings *settings)
{
    Host *host = g_new0(Host, 1);

    host->settings = settings_ref(settings);
    host->plugins = scan_plugins(paths, settings);
    return host;
}

void host_guard_against_crashes(void)
{
    crash_guard_install();
}

gboolean host_check(const Host *host, gboolean strict, GError **error)
{
    return scan_check(host->plugins, host->settings, strict, error);
}

static void host_on_uplink_changed(gpointer data)
{
    Host *host = data;
    const char *address = host->services.uplink->get_address(host->services.uplink);

    for (guint i = 0; i < host->plugins->len; i++)
        plugin_review_probe(host->plugins->pdata[i]);
    if (g_strcmp0(address, host->server_address) == 0)
        return;
    g_free(host->server_address);
    host->server_address = g_strdup(address);
    for (guint i = 0; i < host->plugins->len; i++) {
        Lwm2mdPlugin *plugin = host->plugins->pdata[i];

        if (plugin->services != NULL && plugin->descriptor.server_changed != NULL)
            plugin->descriptor.server_changed(plugin);
    }
}

static const char *host_name_state(const Lwm2mdPlugin *plugin)
{
    if (plugin->state == PLUGIN_DISABLED)
        return "disabled";
    if (plugin->state == PLUGIN_QUARANTINED)
        return "quarantined";
    return plugin->services != NULL ? "running" : "failed";
}

static void host_publish(const Host *host)
{
    g_autofree PluginStatus *statuses = g_new(PluginStatus, host->plugins->len);

    for (guint i = 0; i < host->plugins->len; i++) {
        const Lwm2mdPlugin *plugin = host->plugins->pdata[i];

        statuses[i] = (PluginStatus){plugin->name, plugin->file, host_name_state(plugin),
                                     plugin->error, plugin->activity};
    }
    service_set_plugins(host->services.service, statuses, host->plugins->len);
}

void lwm2md_plugin_set_activity(Lwm2mdPlugin *plugin, const Lwm2mdObject *object,
                                const char *activity, int percent)
{
    g_autofree char *former = plugin->activity.text;

    plugin->activity =
        (PluginActivity){g_strdup(activity),
                         lwm2md_definition_get_id(lwm2md_object_get_definition(object)), percent};
    host_publish(plugin->host);
}

/* Starts those that do not run yet. */
static void host_start_plugins(Host *host)
{
    for (guint i = 0; i < host->plugins->len; i++) {
        Lwm2mdPlugin *plugin = host->plugins->pdata[i];

        plugin->host = host;
        if (plugin->state == PLUGIN_LOADED && plugin->services == NULL)
            plugin_start(plugin, &host->services);
    }
    host_publish(host);
}

static void host_stop_plugins(const GPtrArray *plugins)
{
    for (guint i = plugins->len; i-- > 0;)
        plugin_stop(plugins->pdata[i]);
}

void host_restart_plugins(gpointer data)
{
    Host *host = data;

    host_stop_plugins(host->plugins);
    reset_if_asked(&host->services);
    host_start_plugins(host);
}

void host_start(Host *host, const HostServices *services)
{
    host->services = *services;
    uplink_add_listener(services->uplink, host_on_uplink_changed, host);
    host_restart_plugins(host);
}

/* Lets a running plugin trade places with its like among those `found`, and so carry on. */
static void host_carry_over(gpointer *place, GPtrArray *found)
{
    Lwm2mdPlugin *running = *place;

    for (guint i = 0; i < found->len && running->services != NULL && !running->lacks_object; i++) {
        Lwm2mdPlugin *candidate = found->pdata[i];

        if (candidate->state == PLUGIN_LOADED && inputs_are_unchanged(running, candidate)) {
            *place = candidate;
            found->pdata[i] = running;
            return;
        }
    }
}

void host_take_over(Host *host, Host *successor)
{
    g_autoptr(GPtrArray) former = host->plugins;

    host->plugins = g_steal_pointer(&successor->plugins);
    settings_unref(host->settings);
    host->settings = successor->settings;
    g_free(successor);
    for (guint i = 0; i < former->len; i++)
        host_carry_over(&former->pdata[i], host->plugins);
    host_stop_plugins(former);
    /* The plugin that asked for a reset may just have been stopped, and its request with it. */
    if (reset_is_asked(&host->services))
        host_restart_plugins(host);
    else
        host_start_plugins(host);
}

void host_free(Host *host)
{
    if (host->services.uplink != NULL)
        uplink_remove_listener(host->services.uplink, host_on_uplink_changed, host);
    host_stop_plugins(host->plugins);
    g_ptr_array_unref(host->plugins);
    settings_unref(host->settings);
    g_free(host->server_address);
    g_free(host);
}
