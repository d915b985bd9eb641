#include "host/plugin.h"

struct Host {
    const Lwm2mdConfig *config;
    GPtrArray *plugins;
    GArray *statuses; /* of PluginStatus, which own their text */
    HostServices services;
    char *server_address; /* as the plugins last heard it */
};

static void host_clear_status(gpointer data)
{
    PluginStatus *status = data;

    g_free((char *)status->name);
    g_free((char *)status->file);
    g_free((char *)status->error);
}

/* `state` is a literal. */
static void host_note(Host *host, const char *name, const char *file, const char *state,
                      const char *error)
{
    PluginStatus status = {g_strdup(name), g_strdup(file), state, g_strdup(error)};

    g_array_append_val(host->statuses, status);
}

static void host_note_failure(Host *host, const char *name, const char *file, const char *error)
{
    g_warning("The plugin %s is skipped: %s", file, error);
    host_note(host, name, file, "failed", error);
}

static Lwm2mdPlugin *host_find(const Host *host, const char *name)
{
    for (guint i = 0; i < host->plugins->len; i++) {
        Lwm2mdPlugin *plugin = host->plugins->pdata[i];

        if (g_str_equal(plugin->descriptor.name, name))
            return plugin;
    }
    return NULL;
}

static gboolean host_is_disabled(const Host *host, const char *name)
{
    gboolean enabled = TRUE;

    lwm2md_config_to_boolean(lwm2md_config_get(host->config, name), &enabled, NULL);
    return !enabled;
}

/* NULL for none, and for a plain `true`. */
static const Lwm2mdConfig *host_get_section(const Host *host, const Lwm2mdPlugin *plugin)
{
    const Lwm2mdConfig *section = lwm2md_config_get(host->config, plugin->descriptor.name);
    gboolean enabled;

    return lwm2md_config_to_boolean(section, &enabled, NULL) ? NULL : section;
}

static void host_load(Host *host, const char *file)
{
    g_autofree char *name = g_path_get_basename(file);
    g_autoptr(GError) error = NULL;
    Lwm2mdPlugin *plugin;

    /* Going by the file's name first keeps a disabled plugin's code from running at all. */
    name[strlen(name) - strlen(".so")] = '\0';
    if (host_is_disabled(host, name)) {
        host_note(host, name, file, "disabled", NULL);
        return;
    }
    if (host_find(host, name) != NULL)
        return;
    plugin = plugin_load(file, &error);
    if (plugin == NULL) {
        host_note_failure(host, name, file, error->message);
    } else if (host_find(host, plugin->descriptor.name) != NULL) {
        g_autofree char *clash =
            g_strconcat("another is already called ", plugin->descriptor.name, NULL);

        host_note_failure(host, name, file, clash);
        plugin_free(plugin);
    } else if (host_is_disabled(host, plugin->descriptor.name)) {
        host_note(host, plugin->descriptor.name, file, "disabled", NULL);
        plugin_free(plugin);
    } else {
        plugin->host = host;
        g_ptr_array_add(host->plugins, plugin);
    }
}

Host *host_new(char **directories, const Lwm2mdConfig *config)
{
    Host *host = g_new0(Host, 1);
    g_autoptr(GPtrArray) files = plugin_list_files(directories);

    host->config = config;
    host->plugins = g_ptr_array_new_with_free_func((GDestroyNotify)plugin_free);
    host->statuses = g_array_new(FALSE, FALSE, sizeof(PluginStatus));
    g_array_set_clear_func(host->statuses, host_clear_status);
    for (guint i = 0; i < files->len; i++)
        host_load(host, files->pdata[i]);
    return host;
}

static gboolean host_check_sections(const Host *host, gboolean strict, GError **error)
{
    for (gsize i = 0; i < lwm2md_config_count(host->config); i++) {
        const char *name = lwm2md_config_key_at(host->config, i);
        g_autoptr(GError) mistake = NULL;

        if (host_find(host, name) != NULL || host_is_disabled(host, name))
            continue;
        lwm2md_config_fail(lwm2md_config_at(host->config, i), strict ? error : &mistake,
                           "no plugin called '%s' is loaded", name);
        if (strict)
            return FALSE;
        g_warning("%s", mistake->message);
    }
    return TRUE;
}

gboolean host_check(const Host *host, gboolean strict, GError **error)
{
    for (guint i = 0; i < host->plugins->len; i++) {
        const Lwm2mdPlugin *plugin = host->plugins->pdata[i];
        const Lwm2mdConfig *section = host_get_section(host, plugin);
        GError *mistake = NULL;

        if (plugin->descriptor.check == NULL || plugin->descriptor.check(section, &mistake))
            continue;
        g_propagate_error(error, mistake != NULL
                                     ? mistake
                                     : lwm2md_error_new(LWM2MD_ERROR_INVALID,
                                                        "the plugin %s refuses its section",
                                                        plugin->descriptor.name));
        return FALSE;
    }
    return host_check_sections(host, strict, error);
}

static void host_on_uplink_changed(gpointer data)
{
    Host *host = data;
    const char *address = host->services.uplink->get_address(host->services.uplink);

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

static void host_start_plugins(Host *host)
{
    guint load_statuses = host->statuses->len;

    reset_if_asked(&host->services);
    for (guint i = 0; i < host->plugins->len; i++) {
        Lwm2mdPlugin *plugin = host->plugins->pdata[i];
        g_autoptr(GError) error = NULL;

        if (plugin_start(plugin, &host->services, host_get_section(host, plugin), &error)) {
            g_debug("The plugin %s runs", plugin->file);
            host_note(host, plugin->descriptor.name, plugin->file, "running", NULL);
        } else {
            host_note_failure(host, plugin->descriptor.name, plugin->file, error->message);
        }
    }
    service_set_plugins(host->services.service, (PluginStatus *)host->statuses->data,
                        host->statuses->len);
    g_array_set_size(host->statuses, load_statuses);
}

void host_start(Host *host, const HostServices *services)
{
    host->services = *services;
    uplink_add_listener(services->uplink, host_on_uplink_changed, host);
    host_start_plugins(host);
}

void host_restart_plugins(gpointer data)
{
    Host *host = data;

    for (guint i = host->plugins->len; i-- > 0;)
        plugin_stop(host->plugins->pdata[i]);
    host_start_plugins(host);
}

void host_free(Host *host)
{
    if (host->services.uplink != NULL)
        uplink_remove_listener(host->services.uplink, host_on_uplink_changed, host);
    while (host->plugins->len > 0)
        g_ptr_array_remove_index(host->plugins, host->plugins->len - 1);
    g_ptr_array_unref(host->plugins);
    g_array_unref(host->statuses);
    g_free(host->server_address);
    g_free(host);
}
