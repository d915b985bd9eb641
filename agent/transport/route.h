/* The way out of this machine to a server, and noticing when the network changes. */
#pragma once

#include "transport/resolver.h"

typedef struct {
    gboolean exists;
    Endpoint source;
    int interface;      /* 0 if unknown */
    guint8 gateway[16]; /* zero if there is none, or it is unknown */
} Route;

/* Asks the kernel, which answers at once. Nothing is sent. */
Route route_find(const Endpoint *remote);
gboolean route_equal(const Route *a, const Route *b);

typedef struct RouteWatch RouteWatch;

/* Calls `changed` from the loop shortly after links, addresses or routes have changed. Without
 * netlink, that is logged and it never does. */
RouteWatch *route_watch_new(void (*changed)(gpointer data), gpointer data);
void route_watch_free(RouteWatch *watch);
