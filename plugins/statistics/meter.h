/* Adds up the traffic of links, from the kernel's 64-bit counters, as the links come and go. */
#pragma once

#include <glib.h>

typedef struct {
    guint64 tx_bytes, rx_bytes, packets;
} Traffic;

typedef struct Meter Meter;

/* Counts from now on. `patterns`, which must outlast it, name the links; with NULL it is the one
 * that leads to `server` (numeric, or NULL), or else has the default route. */
Meter *meter_new(char **patterns, const char *server, GError **error);
void meter_free(Meter *meter);

void meter_set_server(Meter *meter, const char *server);

/* The traffic up to this moment. */
Traffic meter_read(Meter *meter);
