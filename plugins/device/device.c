/* Object 3, Device: hands each resource to the part that knows it. */
#include "identity.h"
#include "memory.h"
#include "power.h"
#include "reboot.h"
#include "timedate.h"

/* The agent shows each server the letters that its version of LwM2M has. */
#define SUPPORTED_BINDINGS "UTQ"
#define DEFAULT_LOW_BATTERY_PERCENT 10

typedef struct {
    Lwm2mdPlugin *plugin;
    Clock clock;
    Faults faults;
    Memory *memory;
    Power *power;
    Reboot *reboot;
    Timedate *timedate;
} Device;

static void device_refresh(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    Device *device = data;

    switch (path->resource) {
    case DEVICE_TIME:
        clock_refresh_time(&device->clock);
        break;
    case DEVICE_UTC_OFFSET:
    case DEVICE_TIMEZONE:
        clock_refresh_zone(&device->clock);
        break;
    case DEVICE_MEMORY_FREE:
    case DEVICE_MEMORY_TOTAL:
        memory_refresh(device->memory);
        break;
    case DEVICE_ERROR_CODE:
        faults_refresh(&device->faults);
        G_GNUC_FALLTHROUGH;
    default:
        power_refresh(device->power, task);
        return;
    }
    lwm2md_task_finish(task, NULL);
}

static void device_validate(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    timedate_validate(edit, task);
}

static void device_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    Device *device = data;

    timedate_apply(device->timedate, edit, task);
}

static void device_execute(gpointer data, const Lwm2mdPath *path, const char *arguments,
                           Lwm2mdTask *task)
{
    Device *device = data;
    GError *error = NULL;

    switch (path->resource) {
    case DEVICE_FACTORY_RESET:
        lwm2md_plugin_factory_reset(device->plugin, &error);
        lwm2md_task_finish(task, error);
        break;
    case DEVICE_REBOOT:
        reboot_request(device->reboot, task);
        break;
    case DEVICE_RESET_ERROR_CODE:
        faults_reset(&device->faults);
        power_refresh(device->power, task);
        break;
    default:
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_NOT_ALLOWED, "not executable"));
    }
}

static const Lwm2mdObjectOps device_ops = {
    .size = sizeof(Lwm2mdObjectOps),
    .refresh = device_refresh,
    .validate = device_validate,
    .apply = device_apply,
    .execute = device_execute,
};

typedef struct {
    char *storage;
    gint64 low_battery;
} Options;

static void device_clear_options(Options *options)
{
    g_free(options->storage);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Options, device_clear_options)

static gboolean device_read_options(const Lwm2mdConfig *config, Options *options, GError **error)
{
    static const char *const keys[] = {IDENTITY_KEYS, "storage", "low-battery", NULL};

    options->low_battery = DEFAULT_LOW_BATTERY_PERCENT;
    return lwm2md_config_check_keys(config, keys, error) && identity_check(config, error) &&
           lwm2md_config_to_filename(lwm2md_config_get(config, "storage"), &options->storage,
                                     error) &&
           lwm2md_config_to_int(lwm2md_config_get(config, "low-battery"), 0, 100,
                                &options->low_battery, error);
}

static gboolean device_check(const Lwm2mdConfig *config, GError **error)
{
    g_auto(Options) options = {0};

    return device_read_options(config, &options, error);
}

static gboolean device_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    g_autoptr(Lwm2mdDefinition) definition = resources_define();
    g_auto(Options) options = {0};
    Device *device = g_new0(Device, 1);
    Lwm2mdObject *object;

    lwm2md_plugin_set_data(plugin, device, g_free);
    if (!device_read_options(config, &options, error))
        return FALSE;
    object = lwm2md_plugin_add_object(plugin, definition, 0, &device_ops, device, error);
    if (object == NULL)
        return FALSE;
    identity_publish(object, config);
    lwm2md_object_set(object, 0, DEVICE_BINDINGS, LWM2MD_STRING(SUPPORTED_BINDINGS));
    device->plugin = plugin;
    lwm2md_object_offer(object, 0, DEVICE_REBOOT);
    lwm2md_object_offer(object, 0, DEVICE_FACTORY_RESET);
    clock_init(&device->clock, object);
    faults_init(&device->faults, object);
    device->memory = memory_new(object, options.storage);
    device->power = power_new(object, &device->faults, options.low_battery);
    device->reboot = reboot_new(plugin);
    device->timedate = timedate_new(plugin, &device->clock);
    return TRUE;
}

static void device_stop(Lwm2mdPlugin *plugin)
{
    Device *device = lwm2md_plugin_get_data(plugin);

    timedate_free(device->timedate);
    reboot_free(device->reboot);
    power_free(device->power);
    memory_free(device->memory);
    clock_clear(&device->clock);
}

LWM2MD_PLUGIN(.name = "device", .check = device_check, .start = device_start, .stop = device_stop);
