/* Deciding, for one configuration, what becomes of each plugin file. Nothing here disturbs the
 * plugins that run. */
#include "host/plugin.h"

/* The plugin that has this name to itself. An unusable file leaves its name to a later one. */
static const Lwm2mdPlugin *scan_find(const GPtrArray *plugins, const char *name)
{
    for (guint i = 0; i < plugins->len; i++) {
        const Lwm2mdPlugin *plugin = plugins->pdata[i];

        if (plugin->state != PLUGIN_UNUSABLE && g_str_equal(plugin->name, name))
            return plugin;
    }
    return NULL;
}

static gboolean scan_is_disabled(const Settings *settings, const char *name)
{
    gboolean enabled = TRUE;

    lwm2md_config_to_boolean(lwm2md_config_get(settings->plugins, name), &enabled, NULL);
    return !enabled;
}

static PluginState scan_admit(const GPtrArray *earlier, Lwm2mdPlugin *plugin, GError **error)
{
    g_autofree char *reason = NULL;

    /* Going by the file's name first keeps a disabled plugin's code from running at all. */
    if (scan_is_disabled(plugin->settings, plugin->name))
        return PLUGIN_DISABLED;
    plugin->digest = inputs_digest_file(plugin->file, error);
    if (plugin->digest == NULL)
        return PLUGIN_UNUSABLE;
    reason = quarantine_get_reason(plugin);
    if (reason != NULL) {
        g_set_error_literal(error, LWM2MD_ERROR, LWM2MD_ERROR_FAILED, reason);
        return PLUGIN_QUARANTINED;
    }
    if (!plugin_load(plugin, error))
        return PLUGIN_UNUSABLE;
    if (scan_find(earlier, plugin->descriptor.name) != NULL) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID, "another is already called %s",
                    plugin->descriptor.name);
        return PLUGIN_UNUSABLE;
    }
    g_free(plugin->name);
    plugin->name = g_strdup(plugin->descriptor.name);
    return scan_is_disabled(plugin->settings, plugin->name) ? PLUGIN_DISABLED : PLUGIN_LOADED;
}

GPtrArray *scan_plugins(const HostPaths *paths, Settings *settings)
{
    GPtrArray *plugins = g_ptr_array_new_with_free_func((GDestroyNotify)plugin_free);
    g_autoptr(GPtrArray) files = plugin_list_files(paths->plugin_directories);

    for (guint i = 0; i < files->len; i++) {
        Lwm2mdPlugin *plugin = plugin_new(files->pdata[i], paths->state_directory, settings);
        g_autoptr(GError) error = NULL;

        if (scan_find(plugins, plugin->name) != NULL) {
            plugin_free(plugin);
            continue;
        }
        plugin->state = scan_admit(plugins, plugin, &error);
        if (error != NULL)
            plugin_note_error(plugin, error->message);
        g_ptr_array_add(plugins, plugin);
    }
    return plugins;
}

static gboolean scan_check_plugin(const Lwm2mdPlugin *plugin, GError **error)
{
    const Lwm2mdConfig *section = plugin_get_section(plugin);
    g_autoptr(GError) mistake = NULL;
    gboolean accepted;

    if (plugin->state != PLUGIN_LOADED || plugin->descriptor.check == NULL)
        return TRUE;
    crash_guard_enter(plugin->suspect);
    accepted = plugin->descriptor.check(section, &mistake);
    crash_guard_enter(NULL);
    if (accepted)
        return TRUE;
    if (mistake == NULL)
        return lwm2md_config_fail(section, error, "the plugin %s refuses its section",
                                  plugin->name);
    g_propagate_error(error, g_steal_pointer(&mistake));
    return FALSE;
}

gboolean scan_check(const GPtrArray *plugins, const Settings *settings, gboolean strict,
                    GError **error)
{
    for (guint i = 0; i < plugins->len; i++) {
        if (!scan_check_plugin(plugins->pdata[i], error))
            return FALSE;
    }
    for (gsize i = 0; i < lwm2md_config_count(settings->plugins); i++) {
        const char *name = lwm2md_config_key_at(settings->plugins, i);
        g_autoptr(GError) mistake = NULL;

        if (scan_find(plugins, name) != NULL || scan_is_disabled(settings, name))
            continue;
        lwm2md_config_fail(lwm2md_config_at(settings->plugins, i), strict ? error : &mistake,
                           "no plugin called '%s' is loaded", name);
        if (strict)
            return FALSE;
        g_warning("%s", mistake->message);
    }
    return TRUE;
}
