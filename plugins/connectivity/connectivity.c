/* The connectivity plugin: works object 4 out anew whenever one of its sources reports a change. */
#include "cellular.h"
#include "resources.h"
#include "wifi.h"

#define DEFAULT_INTERVAL 30
#define MAX_INTERVAL 86400
#define RETRY_SECONDS 5

typedef struct {
    Lwm2mdPlugin *plugin;
    Lwm2mdObject *object;
    guint interval;

    NetworkMonitor *monitor;
    Sources sources;
    gboolean network_stale;
    guint update_source, retry_source;

    Cellular *cellular;
    guint wifi_link; /* 0 unless Wi-Fi carries the session */
} Connectivity;

static void connectivity_set_addresses(Connectivity *self, guint link)
{
    GArray *addresses = self->sources.network->addresses;
    g_autoptr(GPtrArray) texts = g_ptr_array_new();

    for (guint i = 0; i < addresses->len; i++) {
        NetworkAddress *address = &g_array_index(addresses, NetworkAddress, i);

        if (address->link == link)
            g_ptr_array_add(texts, address->text);
    }
    resources_set_strings(self->object, RESOURCE_ADDRESSES, texts);
}

static void connectivity_set_routers(Connectivity *self, NetworkRoute *session)
{
    GArray *routes = self->sources.network->default_routes;
    g_autoptr(GPtrArray) texts = g_ptr_array_new();

    g_ptr_array_add(texts, session->gateway);
    for (guint i = 0; i < routes->len; i++) {
        NetworkRoute *route = &g_array_index(routes, NetworkRoute, i);

        if (route->link == session->link)
            g_ptr_array_add(texts, route->gateway);
    }
    resources_set_strings(self->object, RESOURCE_ROUTERS, texts);
}

static void connectivity_set_bearers(Connectivity *self, Bearer bearer)
{
    guint64 available = uplink_list_bearers(&self->sources);

    if (bearer != BEARER_UNKNOWN)
        available |= G_GUINT64_CONSTANT(1) << bearer;
    resources_set_bearers(self->object, available);
    /* The resource is mandatory, and has no number for "none". */
    lwm2md_object_set(self->object, 0, RESOURCE_BEARER,
                      LWM2MD_INTEGER(bearer == BEARER_UNKNOWN ? BEARER_ETHERNET : bearer));
}

static void connectivity_set_radio(Connectivity *self, const Carrier *carrier)
{
    Reading strength = cellular_update(self->cellular, self->sources.modem_manager, carrier);
    guint wifi_link = carrier->bearer == BEARER_WLAN ? carrier->link->index : 0;

    /* The kernel announces no change of a Wi-Fi signal. */
    if (wifi_link != self->wifi_link)
        resources_set_live(self->object, RESOURCE_SIGNAL_STRENGTH, wifi_link != 0, self->interval);
    self->wifi_link = wifi_link;
    if (wifi_link == 0)
        resources_set_reading(self->object, RESOURCE_SIGNAL_STRENGTH, strength);
}

static void connectivity_publish(Connectivity *self)
{
    const char *server = lwm2md_plugin_get_server_address(self->plugin);
    Uplink uplink = uplink_find(&self->sources, server);

    network_monitor_set_destination(self->monitor, server);
    connectivity_set_bearers(self, uplink.carrier.bearer);
    connectivity_set_addresses(self, uplink.route.link);
    connectivity_set_routers(self, &uplink.route);
    connectivity_set_radio(self, &uplink.carrier);
}

static gboolean connectivity_read_network(Connectivity *self, GError **error)
{
    Network *network = network_read(error);
    if (!network)
        return FALSE;

    g_clear_pointer(&self->sources.network, network_free);
    g_clear_handle_id(&self->retry_source, g_source_remove);
    self->sources.network = network;
    self->network_stale = FALSE;
    return TRUE;
}

static void connectivity_on_changed(gpointer data);

static gboolean connectivity_on_retry(gpointer data)
{
    connectivity_on_changed(data);
    return G_SOURCE_CONTINUE;
}

static gboolean connectivity_update(gpointer data)
{
    Connectivity *self = data;
    g_autoptr(GError) error = NULL;

    self->update_source = 0;
    if (self->network_stale && !connectivity_read_network(self, &error) && !self->retry_source) {
        g_message("%s; trying again", error->message);
        self->retry_source = g_timeout_add_seconds(RETRY_SECONDS, connectivity_on_retry, self);
    }
    connectivity_publish(self);
    return G_SOURCE_REMOVE;
}

/* Changes come in bursts, and one update serves all that a turn of the loop has brought. */
static void connectivity_on_changed(gpointer data)
{
    Connectivity *self = data;

    if (!self->update_source)
        self->update_source = g_idle_add_full(G_PRIORITY_DEFAULT, connectivity_update, self, NULL);
}

static void connectivity_on_network_changed(gpointer data)
{
    Connectivity *self = data;

    self->network_stale = TRUE;
    connectivity_on_changed(self);
}

static void connectivity_on_server_changed(Lwm2mdPlugin *plugin)
{
    connectivity_on_changed(lwm2md_plugin_get_data(plugin));
}

static void connectivity_refresh(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    Connectivity *self = data;

    if (path->resource != RESOURCE_SIGNAL_STRENGTH) {
        cellular_refresh_cell(self->cellular, task);
        return;
    }
    if (self->wifi_link != 0)
        resources_set_reading(self->object, RESOURCE_SIGNAL_STRENGTH,
                              wifi_read_signal(self->wifi_link));
    lwm2md_task_finish(task, NULL);
}

static gboolean connectivity_read_config(const Lwm2mdConfig *config, guint *interval,
                                         GError **error)
{
    static const char *const keys[] = {"signal-interval", NULL};
    gint64 seconds = DEFAULT_INTERVAL;

    if (!lwm2md_config_check_keys(config, keys, error) ||
        !lwm2md_config_to_int(lwm2md_config_get(config, "signal-interval"), 1, MAX_INTERVAL,
                              &seconds, error))
        return FALSE;
    *interval = (guint)seconds;
    return TRUE;
}

static gboolean connectivity_check(const Lwm2mdConfig *config, GError **error)
{
    guint interval;

    return connectivity_read_config(config, &interval, error);
}

static void connectivity_free(gpointer data)
{
    Connectivity *self = data;

    g_clear_pointer(&self->cellular, cellular_free);
    g_clear_pointer(&self->sources.network_manager, network_manager_free);
    g_clear_pointer(&self->sources.modem_manager, modem_manager_free);
    g_clear_pointer(&self->sources.network, network_free);
    g_clear_pointer(&self->monitor, network_monitor_free);
    g_clear_handle_id(&self->update_source, g_source_remove);
    g_clear_handle_id(&self->retry_source, g_source_remove);
    g_free(self);
}

static gboolean connectivity_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    static const Lwm2mdObjectOps ops = {.size = sizeof ops, .refresh = connectivity_refresh};
    g_autoptr(Lwm2mdDefinition) definition = resources_define();
    Connectivity *self = g_new0(Connectivity, 1);

    self->plugin = plugin;
    lwm2md_plugin_set_data(plugin, self, connectivity_free);
    if (!connectivity_read_config(config, &self->interval, error))
        return FALSE;
    self->object = lwm2md_plugin_add_object(plugin, definition, 0, &ops, self, error);
    if (!self->object)
        return FALSE;
    /* Before the first reading, so that no change falls between the two. */
    self->monitor = network_monitor_new(connectivity_on_network_changed, self, error);
    if (!self->monitor)
        return FALSE;

    self->sources.network = network_new();
    self->sources.modem_manager = modem_manager_new(plugin, connectivity_on_changed, self);
    self->sources.network_manager = network_manager_new(plugin, connectivity_on_changed, self);
    self->cellular = cellular_new(plugin, self->object, self->interval);
    self->network_stale = TRUE;
    connectivity_update(self);
    return TRUE;
}

LWM2MD_PLUGIN(.name = "connectivity", .check = connectivity_check, .start = connectivity_start,
              .server_changed = connectivity_on_server_changed);
