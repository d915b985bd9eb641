/* A running plugin, and what it may ask of the agent. */
#include "host/plugin.h"

#include "model/definition.h"

#define REPLY_CHECK_INTERVAL SECONDS(0.02)

/* A server that never acknowledges must not hold the action up for long. */
#define REPLY_WAIT SECONDS(10)

/* Nor must a stream of further changes. */
#define CHANGE_WAIT SECONDS(60)

typedef struct {
    Lwm2mdPlugin *plugin;
    void (*func)(gpointer data);
    gpointer data;
    gint64 change_deadline, reply_deadline;
    Timer timer;
} Action;

static void plugin_drop_action(gpointer data)
{
    Action *action = data;

    timer_stop(&action->timer);
    g_free(action);
}

/* A request has no reply before the other owners in it have had their say. */
static gboolean plugin_is_being_changed(const Lwm2mdPlugin *plugin)
{
    for (guint i = 0; i < plugin->objects->len; i++) {
        if (tree_object_is_busy(plugin->objects->pdata[i]))
            return TRUE;
    }
    return FALSE;
}

static void plugin_try_action(gpointer data)
{
    Action *action = data;
    Uplink *uplink = action->plugin->services->uplink;
    gint64 now = clock_now();
    gboolean undecided = plugin_is_being_changed(action->plugin) && now < action->change_deadline;

    if (undecided)
        action->reply_deadline = now + REPLY_WAIT;
    if (undecided || (uplink->is_replying(uplink) && now < action->reply_deadline)) {
        timer_start(&action->timer, REPLY_CHECK_INTERVAL);
        return;
    }
    action->plugin->actions = g_list_remove(action->plugin->actions, action);
    action->func(action->data);
    plugin_drop_action(action);
}

void lwm2md_plugin_after_reply(Lwm2mdPlugin *plugin, void (*action)(gpointer data), gpointer data)
{
    Action *waiting = g_new(Action, 1);

    *waiting = (Action){plugin, action, data, clock_now() + CHANGE_WAIT, clock_now() + REPLY_WAIT};
    timer_init(&waiting->timer, plugin_try_action, waiting);
    timer_start(&waiting->timer, REPLY_CHECK_INTERVAL);
    plugin->actions = g_list_prepend(plugin->actions, waiting);
}

static void plugin_tear_down(Lwm2mdPlugin *plugin)
{
    if (plugin->destroy != NULL)
        plugin->destroy(plugin->data);
    plugin->data = NULL;
    plugin->destroy = NULL;
    plugin->probe.reached = NULL;
    plugin_forget_sends(plugin);
    g_clear_pointer(&plugin->activity.text, g_free);
    g_clear_list(&plugin->actions, plugin_drop_action);
    while (plugin->objects->len > 0)
        lwm2md_plugin_remove_object(plugin, plugin->objects->pdata[0]);
    plugin->services = NULL;
}

Lwm2mdPlugin *plugin_new(const char *file, const char *state_directory, Settings *settings)
{
    Lwm2mdPlugin *plugin = g_new0(Lwm2mdPlugin, 1);

    plugin->file = g_strdup(file);
    plugin->name = g_path_get_basename(file);
    plugin->name[strlen(plugin->name) - strlen(".so")] = '\0';
    plugin->record = quarantine_name_record(state_directory, plugin->name);
    plugin->settings = settings_ref(settings);
    plugin->inputs = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    plugin->objects = g_ptr_array_new();
    return plugin;
}

const Lwm2mdConfig *plugin_get_section(const Lwm2mdPlugin *plugin)
{
    const Lwm2mdConfig *section = lwm2md_config_get(plugin->settings->plugins, plugin->name);
    gboolean enabled;

    return lwm2md_config_to_boolean(section, &enabled, NULL) ? NULL : section;
}

void plugin_note_error(Lwm2mdPlugin *plugin, const char *reason)
{
    g_warning("The plugin %s is %s: %s", plugin->file,
              plugin->state == PLUGIN_QUARANTINED ? "quarantined" : "skipped", reason);
    plugin->error = g_strdup(reason);
}

void plugin_start(Lwm2mdPlugin *plugin, const HostServices *services)
{
    g_autoptr(GError) error = NULL;

    g_clear_pointer(&plugin->error, g_free);
    plugin->services = services;
    plugin->lacks_object = FALSE;
    crash_guard_enter(plugin->suspect);
    definition_watch_loads(inputs_add_file, plugin);
    if (plugin->descriptor.start(plugin, plugin_get_section(plugin), &error)) {
        g_debug("The plugin %s runs", plugin->file);
    } else {
        plugin_note_error(plugin, error != NULL ? error->message : "it failed to start");
        plugin_tear_down(plugin);
    }
    definition_watch_loads(NULL, NULL);
    crash_guard_enter(NULL);
    quarantine_begin_probation(plugin);
}

void plugin_stop(Lwm2mdPlugin *plugin)
{
    if (plugin->services == NULL)
        return;
    crash_guard_enter(plugin->suspect);
    if (plugin->descriptor.stop != NULL)
        plugin->descriptor.stop(plugin);
    plugin_tear_down(plugin);
    crash_guard_enter(NULL);
}

void plugin_free(Lwm2mdPlugin *plugin)
{
    plugin_stop(plugin);
    timer_stop(&plugin->probation);
    g_ptr_array_unref(plugin->objects);
    g_hash_table_unref(plugin->inputs);
    settings_unref(plugin->settings);
    g_free(plugin->error);
    g_free(plugin->record);
    g_free(plugin->digest);
    g_free(plugin->name);
    g_free(plugin->file);
    g_free(plugin);
}

void lwm2md_plugin_set_data(Lwm2mdPlugin *plugin, gpointer data, GDestroyNotify destroy)
{
    plugin->data = data;
    plugin->destroy = destroy;
}

gpointer lwm2md_plugin_get_data(const Lwm2mdPlugin *plugin)
{
    return plugin->data;
}

Lwm2mdObject *lwm2md_plugin_add_object(Lwm2mdPlugin *plugin, Lwm2mdDefinition *definition,
                                       guint flags, const Lwm2mdObjectOps *ops, gpointer data,
                                       GError **error)
{
    g_autofree char *owner = g_strconcat("the plugin ", plugin->descriptor.name, NULL);
    Lwm2mdObject *object =
        tree_add_object(plugin->services->tree, owner, definition, flags, ops, data, error);

    if (object != NULL)
        g_ptr_array_add(plugin->objects, object);
    else
        plugin->lacks_object = TRUE;
    return object;
}

void lwm2md_plugin_remove_object(Lwm2mdPlugin *plugin, Lwm2mdObject *object)
{
    if (g_ptr_array_remove_fast(plugin->objects, object))
        tree_remove_object(plugin->services->tree, object);
}

const char *lwm2md_plugin_get_server_address(const Lwm2mdPlugin *plugin)
{
    return plugin->services->uplink->get_address(plugin->services->uplink);
}

Lwm2mdDownload *lwm2md_download_new(Lwm2mdPlugin *plugin, const char *uri, guint64 offset,
                                    Lwm2mdDownloadFunc func, gpointer data, GError **error)
{
    Uplink *uplink = plugin->services->uplink;

    return uplink->download(uplink, uri, offset, func, data, error);
}

Lwm2mdProxy *lwm2md_proxy_new(Lwm2mdPlugin *plugin, const char *service, const char *path,
                              const char *interface, guint flags, Lwm2mdProxyChangedFunc changed,
                              gpointer data)
{
    return bus_new_proxy(plugin->services->bus, service, path, interface, flags, changed, data);
}
