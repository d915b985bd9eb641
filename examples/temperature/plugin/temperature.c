/* Serves the first thermal zone as /3303/0. */
#include <lwm2md/lwm2md.h>

#define SENSOR "/sys/class/thermal/thermal_zone0/temp"

enum {
    TEMPERATURE = 3303,
    SENSOR_VALUE = 5700,
    SENSOR_UNITS = 5701,
    POLL_SECONDS = 10
};

static const Lwm2mdResourceSpec resources[] = {
    {SENSOR_VALUE, "Sensor Value", LWM2MD_TYPE_FLOAT, LWM2MD_READ | LWM2MD_MANDATORY},
    {SENSOR_UNITS, "Sensor Units", LWM2MD_TYPE_STRING, LWM2MD_READ},
};

/* Called before each read, and every POLL_SECONDS while someone observes the value. */
static void temperature_refresh(gpointer plugin, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    Lwm2mdObject *object = lwm2md_plugin_get_data(plugin);
    g_autofree char *text = lwm2md_system_read(SENSOR);
    gint64 millidegrees;

    if (text == NULL ||
        !g_ascii_string_to_signed(text, 10, G_MININT32, G_MAXINT32, &millidegrees, NULL)) {
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "no reading"));
        return;
    }
    lwm2md_object_set(object, 0, SENSOR_VALUE, LWM2MD_FLOAT((double)millidegrees / 1000));
    lwm2md_task_finish(task, NULL);
}

static gboolean temperature_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    static const Lwm2mdObjectOps ops = {.size = sizeof ops, .refresh = temperature_refresh};
    g_autoptr(Lwm2mdDefinition) definition =
        lwm2md_definition_new(TEMPERATURE, "Temperature", LWM2MD_MULTIPLE);
    Lwm2mdObject *object;

    lwm2md_definition_add(definition, resources, G_N_ELEMENTS(resources));
    object = lwm2md_plugin_add_object(plugin, definition, 0, &ops, plugin, error);
    if (object == NULL)
        return FALSE;
    lwm2md_plugin_set_data(plugin, object, NULL);
    lwm2md_object_offer_live(object, 0, SENSOR_VALUE, POLL_SECONDS);
    lwm2md_object_set(object, 0, SENSOR_UNITS, LWM2MD_STRING("Cel"));
    return TRUE;
}

LWM2MD_PLUGIN(.name = "temperature", .start = temperature_start);
