/* A connection to a message bus that may be absent, appear later or restart. */
#pragma once

#include <lwm2md/bus.h>

typedef struct Bus Bus;

typedef enum {
    BUS_SYSTEM,
    BUS_SESSION,
} BusKind;

/* Never fails and never blocks: with no bus it waits for one, without waking the loop. */
Bus *bus_new(BusKind kind);
void bus_free(Bus *bus);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Bus, bus_free)

/* As lwm2md_proxy_new(). Free every proxy before its bus. */
Lwm2mdProxy *bus_new_proxy(Bus *bus, const char *service, const char *path, const char *interface,
                           guint flags, Lwm2mdProxyChangedFunc changed, gpointer data);
