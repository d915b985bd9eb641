/* Reading the time, the UTC offset and the zone. */
#pragma once

#include "resources.h"

#include <sys/stat.h>

typedef struct {
    Lwm2mdObject *object;
    gint64 expiry;
    GTimeZone *zone;       /* or NULL */
    struct stat zone_file; /* what `zone` was loaded from */
} Clock;

void clock_init(Clock *clock, Lwm2mdObject *object);
void clock_clear(Clock *clock);

void clock_refresh_time(Clock *clock);
void clock_refresh_zone(Clock *clock);

/* Sets all three resources anew, however recently that was done. */
void clock_refresh_now(Clock *clock);
