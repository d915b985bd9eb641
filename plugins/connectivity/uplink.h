/* Which link carries the session, and over which bearer. */
#pragma once

#include "bearer.h"

#include "common/modem-manager.h"
#include "common/network-manager.h"

typedef struct {
    Network *network;
    ModemManager *modem_manager;
    NetworkManager *network_manager;
} Sources;

/* What lies under a link. The pointers are borrowed from the sources, and may be NULL. */
typedef struct {
    Bearer bearer;
    const NetworkLink *link; /* below any tunnel, bridge or VLAN */
    Remote *modem;           /* ModemManager's */
    Remote *device;          /* NetworkManager's */
} Carrier;

typedef struct {
    NetworkRoute route; /* its link is 0 on a host with no network */
    Carrier carrier;
} Uplink;

/* Follows the route to `server` (numeric, or NULL) if it is another host; else the default route;
 * else takes the first link that has an address. */
Uplink uplink_find(const Sources *sources, const char *server);

/* The bearers that could carry a session now, with a bit for each. */
guint64 uplink_list_bearers(const Sources *sources);
