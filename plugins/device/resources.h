/* The Device object's resources, as every part of the plugin names them. */
#pragma once

#include <lwm2md/lwm2md.h>

enum {
    DEVICE_MANUFACTURER = 0,
    DEVICE_MODEL = 1,
    DEVICE_SERIAL = 2,
    DEVICE_FIRMWARE_VERSION = 3,
    DEVICE_REBOOT = 4,
    DEVICE_FACTORY_RESET = 5,
    DEVICE_POWER_SOURCES = 6,
    DEVICE_VOLTAGE = 7,
    DEVICE_CURRENT = 8,
    DEVICE_BATTERY_LEVEL = 9,
    DEVICE_MEMORY_FREE = 10,
    DEVICE_ERROR_CODE = 11,
    DEVICE_RESET_ERROR_CODE = 12,
    DEVICE_TIME = 13,
    DEVICE_UTC_OFFSET = 14,
    DEVICE_TIMEZONE = 15,
    DEVICE_BINDINGS = 16,
    DEVICE_TYPE = 17,
    DEVICE_HARDWARE_VERSION = 18,
    DEVICE_SOFTWARE_VERSION = 19,
    DEVICE_BATTERY_STATUS = 20,
    DEVICE_MEMORY_TOTAL = 21,
};

/* How often a live resource is read while someone observes it. */
#define DEVICE_POLL_SECONDS 5

Lwm2mdDefinition *resources_define(void);

/* Keeps a burst of reads from the source: TRUE at most once a second for each `*expiry`. An expiry
 * of 0 is due at once. */
gboolean resources_are_due(gint64 *expiry);
