/* The statistics plugin: object 7, the traffic between a Start and a Stop. */
#include "meter.h"

#include <lwm2md/plugin.h>

#define OBJECT_ID 7
#define DEFAULT_INTERVAL 30
#define MAX_INTERVAL 86400
#define KILOBYTE 1000
#define DOCUMENT "settings"

enum {
    TX_DATA = 2,
    RX_DATA = 3,
    AVERAGE_SIZE = 5,
    START = 6,
    STOP = 7,
    PERIOD = 8
};

typedef struct {
    gint64 interval;
    char **interfaces; /* NULL for the uplink */
} Options;

typedef struct {
    Lwm2mdPlugin *plugin;
    Options options;
    Lwm2mdObject *object;
    Meter *meter; /* NULL unless it collects */
    guint period_timer;
} Statistics;

static Lwm2mdDefinition *statistics_define(void)
{
    static const Lwm2mdResourceSpec specs[] = {
        {TX_DATA, "Tx Data", LWM2MD_TYPE_INTEGER, LWM2MD_READ, "kB"},
        {RX_DATA, "Rx Data", LWM2MD_TYPE_INTEGER, LWM2MD_READ, "kB"},
        {AVERAGE_SIZE, "Average Message Size", LWM2MD_TYPE_INTEGER, LWM2MD_READ, "B"},
        {START, "Start", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE | LWM2MD_MANDATORY},
        {STOP, "Stop", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE | LWM2MD_MANDATORY},
        {PERIOD, "Collection Period", LWM2MD_TYPE_INTEGER, LWM2MD_READ | LWM2MD_WRITE, "s",
         "0..2147483647"},
    };
    Lwm2mdDefinition *definition = lwm2md_definition_new(OBJECT_ID, "Connectivity Statistics", 0);

    lwm2md_definition_add(definition, specs, G_N_ELEMENTS(specs));
    return definition;
}

static void statistics_publish(Statistics *self, Traffic traffic)
{
    guint64 average = traffic.packets ? (traffic.tx_bytes + traffic.rx_bytes) / traffic.packets : 0;

    lwm2md_object_set(self->object, 0, TX_DATA, LWM2MD_UNSIGNED(traffic.tx_bytes / KILOBYTE));
    lwm2md_object_set(self->object, 0, RX_DATA, LWM2MD_UNSIGNED(traffic.rx_bytes / KILOBYTE));
    lwm2md_object_set(self->object, 0, AVERAGE_SIZE, LWM2MD_UNSIGNED(average));
}

/* Counts that stand still are not polled, even while they are observed. */
static void statistics_offer_counts(Statistics *self)
{
    guint poll_seconds = self->meter ? (guint)self->options.interval : 0;

    lwm2md_object_offer_live(self->object, 0, TX_DATA, poll_seconds);
    lwm2md_object_offer_live(self->object, 0, RX_DATA, poll_seconds);
    lwm2md_object_offer_live(self->object, 0, AVERAGE_SIZE, poll_seconds);
}

static void statistics_refresh(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    Statistics *self = data;

    if (self->meter)
        statistics_publish(self, meter_read(self->meter));
    lwm2md_task_finish(task, NULL);
}

static void statistics_drop_meter(Statistics *self)
{
    g_clear_handle_id(&self->period_timer, g_source_remove);
    g_clear_pointer(&self->meter, meter_free);
}

static void statistics_end_collection(Statistics *self)
{
    if (self->meter)
        statistics_publish(self, meter_read(self->meter));
    statistics_drop_meter(self);
    statistics_offer_counts(self);
}

static gboolean statistics_on_period_over(gpointer data)
{
    Statistics *self = data;

    self->period_timer = 0;
    statistics_end_collection(self);
    return G_SOURCE_REMOVE;
}

static gboolean statistics_begin_collection(Statistics *self, GError **error)
{
    guint period = (guint)lwm2md_object_get(self->object, 0, PERIOD)->integer;
    Meter *meter =
        meter_new(self->options.interfaces, lwm2md_plugin_get_server_address(self->plugin), error);
    if (!meter)
        return FALSE;

    statistics_drop_meter(self);
    self->meter = meter;
    if (period > 0)
        self->period_timer = g_timeout_add_seconds(period, statistics_on_period_over, self);
    statistics_offer_counts(self);
    statistics_publish(self, (Traffic){0});
    return TRUE;
}

static void statistics_execute(gpointer data, const Lwm2mdPath *path, const char *arguments,
                               Lwm2mdTask *task)
{
    GError *error = NULL;

    if (path->resource == START)
        statistics_begin_collection(data, &error);
    else
        statistics_end_collection(data);
    lwm2md_task_finish(task, error);
}

static void statistics_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    Statistics *self = data;
    const Lwm2mdValue *period =
        lwm2md_records_find(edit->values, LWM2MD_PATH(OBJECT_ID, 0, PERIOD));
    GError *error = NULL;

    if (period)
        lwm2md_plugin_save_state(self->plugin, DOCUMENT,
                                 g_variant_new_parsed("{'period': <%u>}", (guint32)period->integer),
                                 &error);
    lwm2md_task_finish(task, error);
}

static guint32 statistics_load_period(Lwm2mdPlugin *plugin)
{
    g_autoptr(GVariant) document = lwm2md_plugin_load_state(plugin, DOCUMENT);
    guint32 period = 0;

    if (document)
        g_variant_lookup(document, "period", "u", &period);
    return period;
}

static void statistics_on_server_changed(Lwm2mdPlugin *plugin)
{
    Statistics *self = lwm2md_plugin_get_data(plugin);
    const char *server = lwm2md_plugin_get_server_address(plugin);

    /* Between two connections, the way to the server is still the best guess. */
    if (self->meter && server)
        meter_set_server(self->meter, server);
}

static gboolean statistics_read_config(const Lwm2mdConfig *config, Options *options, GError **error)
{
    static const char *const keys[] = {"interfaces", "interval", NULL};
    const Lwm2mdConfig *interfaces = lwm2md_config_get(config, "interfaces");

    *options = (Options){.interval = DEFAULT_INTERVAL};
    if (!lwm2md_config_check_keys(config, keys, error) ||
        !lwm2md_config_to_int(lwm2md_config_get(config, "interval"), 1, MAX_INTERVAL,
                              &options->interval, error) ||
        !lwm2md_config_to_strv(interfaces, &options->interfaces, error))
        return FALSE;
    return !interfaces || lwm2md_config_count(interfaces) > 0 ||
           lwm2md_config_fail(interfaces, error, "expected at least one interface");
}

static gboolean statistics_check(const Lwm2mdConfig *config, GError **error)
{
    Options options;
    gboolean valid = statistics_read_config(config, &options, error);

    g_strfreev(options.interfaces);
    return valid;
}

static void statistics_free(gpointer data)
{
    Statistics *self = data;

    statistics_drop_meter(self);
    g_strfreev(self->options.interfaces);
    g_free(self);
}

static gboolean statistics_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    static const Lwm2mdObjectOps ops = {.size = sizeof ops,
                                        .refresh = statistics_refresh,
                                        .apply = statistics_apply,
                                        .execute = statistics_execute};
    g_autoptr(Lwm2mdDefinition) definition = statistics_define();
    Statistics *self = g_new0(Statistics, 1);

    self->plugin = plugin;
    lwm2md_plugin_set_data(plugin, self, statistics_free);
    if (!statistics_read_config(config, &self->options, error))
        return FALSE;
    self->object = lwm2md_plugin_add_object(plugin, definition, 0, &ops, self, error);
    if (!self->object)
        return FALSE;

    statistics_offer_counts(self);
    statistics_publish(self, (Traffic){0});
    lwm2md_object_offer(self->object, 0, START);
    lwm2md_object_offer(self->object, 0, STOP);
    lwm2md_object_set(self->object, 0, PERIOD, LWM2MD_INTEGER(statistics_load_period(plugin)));
    return TRUE;
}

LWM2MD_PLUGIN(.name = "statistics", .check = statistics_check, .start = statistics_start,
              .server_changed = statistics_on_server_changed);
