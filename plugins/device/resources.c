#include "resources.h"

#define READ_LIST (LWM2MD_READ | LWM2MD_MULTIPLE)
#define READ_WRITE (LWM2MD_READ | LWM2MD_WRITE)

static const Lwm2mdResourceSpec specs[] = {
    {DEVICE_MANUFACTURER, "Manufacturer", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {DEVICE_MODEL, "Model Number", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {DEVICE_SERIAL, "Serial Number", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {DEVICE_FIRMWARE_VERSION, "Firmware Version", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {DEVICE_REBOOT, "Reboot", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE | LWM2MD_MANDATORY},
    {DEVICE_FACTORY_RESET, "Factory Reset", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {DEVICE_POWER_SOURCES, "Available Power Sources", LWM2MD_TYPE_INTEGER, READ_LIST, NULL, "0..7"},
    {DEVICE_VOLTAGE, "Power Source Voltage", LWM2MD_TYPE_INTEGER, READ_LIST, "mV"},
    {DEVICE_CURRENT, "Power Source Current", LWM2MD_TYPE_INTEGER, READ_LIST, "mA"},
    {DEVICE_BATTERY_LEVEL, "Battery Level", LWM2MD_TYPE_INTEGER, LWM2MD_READ, "%", "0..100"},
    {DEVICE_MEMORY_FREE, "Memory Free", LWM2MD_TYPE_INTEGER, LWM2MD_READ, "kB"},
    {DEVICE_ERROR_CODE, "Error Code", LWM2MD_TYPE_INTEGER, READ_LIST | LWM2MD_MANDATORY},
    {DEVICE_RESET_ERROR_CODE, "Reset Error Code", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {DEVICE_TIME, "Current Time", LWM2MD_TYPE_TIME, READ_WRITE},
    {DEVICE_UTC_OFFSET, "UTC Offset", LWM2MD_TYPE_STRING, READ_WRITE},
    {DEVICE_TIMEZONE, "Timezone", LWM2MD_TYPE_STRING, READ_WRITE},
    {DEVICE_BINDINGS, "Supported Binding and Modes", LWM2MD_TYPE_STRING,
     LWM2MD_READ | LWM2MD_MANDATORY},
    {DEVICE_TYPE, "Device Type", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {DEVICE_HARDWARE_VERSION, "Hardware Version", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {DEVICE_SOFTWARE_VERSION, "Software Version", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {DEVICE_BATTERY_STATUS, "Battery Status", LWM2MD_TYPE_INTEGER, LWM2MD_READ, NULL, "0..6"},
    {DEVICE_MEMORY_TOTAL, "Memory Total", LWM2MD_TYPE_INTEGER, LWM2MD_READ, "kB"},
};

Lwm2mdDefinition *resources_define(void)
{
    Lwm2mdDefinition *definition = lwm2md_definition_new(3, "Device", LWM2MD_MANDATORY);

    lwm2md_definition_add(definition, specs, G_N_ELEMENTS(specs));
    lwm2md_definition_set_version(definition, 1, 2);
    return definition;
}

gboolean resources_are_due(gint64 *expiry)
{
    gint64 now = g_get_monotonic_time();

    if (now < *expiry)
        return FALSE;
    *expiry = now + G_USEC_PER_SEC;
    return TRUE;
}
