/* Notices when a caller leaves the bus, without being woken for any other. */
#pragma once

#include "bus/bus.h"

typedef struct Presence Presence;

/* `gone` is called from the loop when the unique `name`, or the bus, has left. It must free the
 * presence. Each takes one of the connection's match rules. */
Presence *presence_new(Bus *bus, const char *name, GDestroyNotify gone, gpointer data);
void presence_free(Presence *presence);
