#include "cellular.h"

#include "resources.h"

#define MM_LOCATION_3GPP 1

/* A ModemManager that hangs must not hold up a read of the whole object for long. */
#define CELL_TIMEOUT_MS 2000

struct Cellular {
    Lwm2mdPlugin *plugin;
    Lwm2mdObject *object;
    guint interval;

    char *modem_path; /* NULL while no modem carries the session */
    Bearer bearer;
    gboolean signal_requested;
    gboolean signal_failed, cell_failed; /* logged already */

    Lwm2mdProxy *signal;   /* for calls, which end with it */
    Lwm2mdProxy *location; /* while the modem knows its cell */
    GSList *cell_tasks;
    guint cell_timeout;
};

static void cellular_finish_cell(Cellular *cellular, RadioCell cell)
{
    g_autoptr(GSList) tasks = g_steal_pointer(&cellular->cell_tasks);

    g_clear_handle_id(&cellular->cell_timeout, g_source_remove);
    resources_set_reading(cellular->object, RESOURCE_CELL_ID, cell.id);
    resources_set_reading(cellular->object, RESOURCE_AREA_CODE, cell.area);
    for (GSList *task = tasks; task; task = task->next)
        lwm2md_task_finish(task->data, NULL);
}

static void cellular_on_location(GVariant *reply, const GError *error, gpointer data)
{
    Cellular *cellular = data;
    g_autoptr(GVariant) sources = reply ? g_variant_get_child_value(reply, 0) : NULL;
    RadioCell cell = {0};

    if (error && !cellular->cell_failed)
        g_warning("cannot get the modem's serving cell: %s", error->message);
    cellular->cell_failed = error != NULL;

    for (gsize i = 0; sources && i < g_variant_n_children(sources); i++) {
        g_autoptr(GVariant) value = NULL;
        guint32 source;

        g_variant_get_child(sources, i, "{uv}", &source, &value);
        if (source == MM_LOCATION_3GPP && g_variant_is_of_type(value, G_VARIANT_TYPE_STRING))
            cell = radio_parse_cell(cellular->bearer, g_variant_get_string(value, NULL));
    }
    cellular_finish_cell(cellular, cell);
}

static void cellular_on_cell_timeout(gpointer data)
{
    Cellular *cellular = data;

    cellular->cell_timeout = 0;
    cellular_finish_cell(cellular, (RadioCell){0});
}

void cellular_refresh_cell(Cellular *cellular, Lwm2mdTask *task)
{
    cellular->cell_tasks = g_slist_prepend(cellular->cell_tasks, task);
    if (!cellular->location || !lwm2md_proxy_is_ready(cellular->location)) {
        cellular_finish_cell(cellular, (RadioCell){0});
    } else if (cellular->cell_timeout == 0) {
        cellular->cell_timeout =
            g_timeout_add_once(CELL_TIMEOUT_MS, cellular_on_cell_timeout, cellular);
        lwm2md_proxy_call(cellular->location, "GetLocation", NULL, "(a{uv})", cellular_on_location,
                          cellular);
    }
}

static Lwm2mdProxy *cellular_new_caller(Cellular *cellular, const char *interface)
{
    return lwm2md_proxy_new(cellular->plugin, MM_SERVICE, cellular->modem_path, interface,
                            LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);
}

/* ModemManager announces a new cell only if it may tell every local user, so it is asked for. */
static void cellular_offer_cell(Cellular *cellular, gboolean offer)
{
    if (offer == (cellular->location != NULL))
        return;

    g_clear_pointer(&cellular->location, lwm2md_proxy_free);
    if (offer)
        cellular->location = cellular_new_caller(cellular, MM_MODEM_LOCATION);
    resources_set_live(cellular->object, RESOURCE_CELL_ID, offer, cellular->interval);
    resources_set_live(cellular->object, RESOURCE_AREA_CODE, offer, cellular->interval);
    cellular_finish_cell(cellular, (RadioCell){0});
}

static void cellular_select_modem(Cellular *cellular, const char *path)
{
    if (g_strcmp0(path, cellular->modem_path) == 0)
        return;

    cellular_offer_cell(cellular, FALSE);
    g_clear_pointer(&cellular->signal, lwm2md_proxy_free);
    g_free(cellular->modem_path);
    cellular->modem_path = g_strdup(path);
    cellular->signal_requested = FALSE;
    if (path)
        cellular->signal = cellular_new_caller(cellular, MM_MODEM_SIGNAL);
}

static void cellular_on_signal_setup(GVariant *reply, const GError *error, gpointer data)
{
    Cellular *cellular = data;

    if (error && !cellular->signal_failed)
        g_warning("cannot have the modem's signal measured: %s", error->message);
    cellular->signal_failed = error != NULL;
}

/* ModemManager measures only once asked. All its clients share the rate, so theirs is kept. */
static void cellular_request_signal(Cellular *cellular, Remote *modem)
{
    GVariant *rate = remote_get(modem, MM_MODEM_SIGNAL, "Rate", "u");
    gboolean needed = rate && g_variant_get_uint32(rate) == 0 &&
                      remote_get_number(modem, MM_MODEM, "State") >= MM_STATE_ENABLED;

    if (needed && !cellular->signal_requested)
        lwm2md_proxy_call(cellular->signal, "Setup", g_variant_new("(u)", cellular->interval), "()",
                          cellular_on_signal_setup, cellular);
    cellular->signal_requested = needed;
}

static void cellular_add_apn(GPtrArray *names, Remote *bearer)
{
    GVariant *properties = remote_get(bearer, MM_BEARER, "Properties", "a{sv}");
    char *name;

    if (properties && g_variant_lookup(properties, "apn", "&s", &name) && *name)
        g_ptr_array_add(names, name);
}

static void cellular_update_apns(Cellular *cellular, const ModemManager *manager,
                                 const Carrier *carrier)
{
    g_autoptr(GPtrArray) bearers = modem_manager_list_connections(manager, carrier->modem);
    g_autoptr(GPtrArray) names = g_ptr_array_new();
    const char *chosen = NULL;

    for (guint i = 0; i < bearers->len; i++)
        cellular_add_apn(names, bearers->pdata[i]);
    if (remote_get_number(carrier->device, NM_DEVICE, "DeviceType") == NM_TYPE_MODEM)
        chosen = remote_get_string(carrier->device, NM_DEVICE_MODEM, "Apn");
    if (chosen)
        g_ptr_array_add(names, (gpointer)chosen);
    /* A modem that connects by itself uses the one that it attached with. */
    if (names->len == 0)
        cellular_add_apn(names, modem_manager_get_initial_bearer(manager, carrier->modem));
    resources_set_strings(cellular->object, RESOURCE_APN, names);
}

Reading cellular_update(Cellular *cellular, const ModemManager *manager, const Carrier *carrier)
{
    gboolean registered =
        remote_get_number(carrier->modem, MM_MODEM, "State") >= MM_STATE_REGISTERED;
    /* What ModemManager still holds of a network that the modem has lost is not reported. */
    Remote *serving = registered ? carrier->modem : NULL;
    const char *property = radio_get_signal_property(carrier->bearer);
    RadioSignal signal = radio_parse_signal(
        carrier->bearer, remote_get(serving, MM_MODEM_SIGNAL, property, "a{sv}"));
    RadioOperator network =
        radio_parse_operator(remote_get_string(serving, MM_MODEM_3GPP, "OperatorCode"));
    gint64 locations = remote_get_number(serving, MM_MODEM_LOCATION, "Enabled");

    cellular->bearer = carrier->bearer;
    cellular_select_modem(cellular, carrier->modem ? remote_get_path(carrier->modem) : NULL);
    cellular_request_signal(cellular, carrier->modem);
    cellular_offer_cell(cellular, (locations & MM_LOCATION_3GPP) != 0);
    cellular_update_apns(cellular, manager, carrier);
    resources_set_reading(cellular->object, RESOURCE_LINK_QUALITY, signal.quality);
    resources_set_reading(cellular->object, RESOURCE_SNR, signal.snr);
    resources_set_reading(cellular->object, RESOURCE_MCC, network.mcc);
    resources_set_reading(cellular->object, RESOURCE_MNC, network.mnc);
    return signal.strength;
}

Cellular *cellular_new(Lwm2mdPlugin *plugin, Lwm2mdObject *object, guint interval)
{
    Cellular *cellular = g_new(Cellular, 1);

    *cellular = (Cellular){.plugin = plugin, .object = object, .interval = interval};
    return cellular;
}

void cellular_free(Cellular *cellular)
{
    cellular_select_modem(cellular, NULL);
    g_free(cellular);
}
