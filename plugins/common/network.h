/* The kernel's links, addresses and routes, over rtnetlink. */
#pragma once

#include "netlink.h"

#include <netinet/in.h>

#define NETWORK_NAME_SIZE 16

typedef struct {
    guint index;
    char name[NETWORK_NAME_SIZE];
    char kind[NETWORK_NAME_SIZE]; /* "bridge", "vlan", "tun"...; empty for hardware */
    guint16 type;                 /* ARPHRD_* */
    gboolean running;             /* up, and with a carrier */
    guint parent;                 /* the link that a VLAN or the like is stacked on, or 0 */
    guint master;                 /* the bridge or bond that it is a port of, or 0 */
} NetworkLink;

typedef struct {
    guint link;
    int family;
    gboolean link_local;
    char text[INET6_ADDRSTRLEN];
} NetworkAddress;

typedef struct {
    guint link;
    int family;
    gboolean main_table;
    guint32 metric;
    char gateway[INET6_ADDRSTRLEN]; /* empty if the destination is on the link */
} NetworkRoute;

/* The network at one moment. */
typedef struct {
    GArray *links;          /* NetworkLink, without the loopback */
    GArray *addresses;      /* NetworkAddress that are usable: IPv4, IPv6, then link-local ones */
    GArray *default_routes; /* NetworkRoute, the best first */
} Network;

/* An empty one, and the kernel's. */
Network *network_new(void);
Network *network_read(GError **error);
void network_free(Network *network);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Network, network_free)

/* Takes in one message of a dump of links, addresses or routes. */
void network_add_message(Network *network, const struct nlmsghdr *message);

/* NULL if there is no such link. */
const NetworkLink *network_find_link(const Network *network, guint index);
const NetworkLink *network_find_link_by_name(const Network *network, const char *name);

/* The way that the kernel would send to a numeric address (or NULL), by all its rules and tables.
 * FALSE if there is none, or the address is the host's own. */
gboolean network_look_up_route(const char *address, NetworkRoute *route);

/* The way to `server`; failing that, the best default route on a running link, or else any running
 * link with an address. Its `link` is 0 if there is none of these. */
NetworkRoute network_find_uplink(const Network *network, const char *server);

/* Calls `changed` after links, addresses, rules or routes have changed. Of routes, only the default
 * ones count, and those that lead to the destination. */
typedef struct NetworkMonitor NetworkMonitor;

NetworkMonitor *network_monitor_new(void (*changed)(gpointer data), gpointer data, GError **error);
void network_monitor_free(NetworkMonitor *monitor);

/* Has `func` given each RTM_NEWLINK and RTM_DELLINK, with the monitor's `data`, before `changed`.
 */
void network_monitor_watch_links(NetworkMonitor *monitor, NetlinkFunc func);

/* Deals with the messages that wait now, rather than from the loop. */
void network_monitor_catch_up(NetworkMonitor *monitor);

/* `address` is numeric, or NULL. */
void network_monitor_set_destination(NetworkMonitor *monitor, const char *address);
