/* What a write to the time, the UTC offset and the zone asks of the system. */
#pragma once

#include "resources.h"

typedef struct {
    char *zone; /* NULL to keep it */
    gboolean sets_time;
    /* The wall clock less the monotonic one, in microseconds: a time that does not age while the
     * change waits its turn. */
    gint64 epoch;
} ClockChange;

/* Fills a zeroed `change`, leaving out what is so already. Fails with LWM2MD_ERROR_INVALID. */
gboolean clock_change_plan(ClockChange *change, const Lwm2mdRecords *values, GError **error);

void clock_change_clear(ClockChange *change);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(ClockChange, clock_change_clear)
