/* The kernel's power supplies, in the Device object's terms. */
#pragma once

#include <glib.h>

#define SUPPLY_UNKNOWN G_MININT64

typedef enum {
    SOURCE_INTERNAL_BATTERY = 1,
    SOURCE_EXTERNAL_BATTERY = 2,
    SOURCE_USB = 5,
    SOURCE_MAINS = 6,
} SupplySource;

typedef enum {
    BATTERY_NORMAL,
    BATTERY_CHARGING,
    BATTERY_FULL,
    BATTERY_DAMAGED,
    BATTERY_LOW,
    BATTERY_NOT_INSTALLED,
    BATTERY_UNKNOWN,
} BatteryStatus;

typedef struct {
    SupplySource source;
    gboolean available;           /* plugged in, or installed */
    gint64 millivolts, milliamps; /* or SUPPLY_UNKNOWN */

    /* Of an internal battery alone. */
    gint64 percent; /* or SUPPLY_UNKNOWN */
    BatteryStatus status;
    gboolean low;
} Supply;

/* An array of Supply, in the order of their names. A battery at or below `low_percent` is low.
 * Drivers ask their hardware, so this may block; it is safe in any thread. */
GArray *supplies_scan(gint64 low_percent);
