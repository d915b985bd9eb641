#include "network.h"

#include "ip-address.h"

#include <glib-unix.h>
#include <linux/rtnetlink.h>

/* The one group for which the kernel's headers have no mask. */
#define GROUP_IPV6_RULE (1U << (RTNLGRP_IPV6_RULE - 1))
#define GROUPS                                                                                     \
    (RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR | RTMGRP_IPV4_ROUTE |                   \
     RTMGRP_IPV6_ROUTE | RTMGRP_IPV4_RULE | GROUP_IPV6_RULE)

struct NetworkMonitor {
    Netlink *netlink;
    guint source;
    IpAddress destination;
    gboolean stale;
    void (*changed)(gpointer data);
    NetlinkFunc link_changed;
    gpointer data;
};

/* A router's tables change all the time, and few of their routes are of any concern here. */
static gboolean network_monitor_follows_route(const NetworkMonitor *monitor,
                                              const struct nlmsghdr *message)
{
    const struct rtmsg *header = netlink_get_header(message, sizeof *header);
    if (!header || header->rtm_dst_len == 0)
        return TRUE;

    NetlinkBytes prefix = netlink_find(netlink_get_attributes(message, sizeof *header), RTA_DST);
    return header->rtm_family == monitor->destination.family &&
           prefix.size == monitor->destination.size &&
           ip_address_has_prefix(&monitor->destination, (const guint8 *)prefix.data,
                                 header->rtm_dst_len);
}

static void network_monitor_on_message(const struct nlmsghdr *message, gpointer data)
{
    NetworkMonitor *monitor = data;
    gboolean is_route = message->nlmsg_type == RTM_NEWROUTE || message->nlmsg_type == RTM_DELROUTE;
    gboolean is_link = message->nlmsg_type == RTM_NEWLINK || message->nlmsg_type == RTM_DELLINK;

    if (is_link && monitor->link_changed)
        monitor->link_changed(message, monitor->data);
    if (!is_route || network_monitor_follows_route(monitor, message))
        monitor->stale = TRUE;
}

void network_monitor_catch_up(NetworkMonitor *monitor)
{
    monitor->stale = FALSE;
    /* After an overrun, anything may have changed. */
    if (!netlink_receive(monitor->netlink, network_monitor_on_message, monitor) || monitor->stale)
        monitor->changed(monitor->data);
}

static gboolean network_monitor_on_readable(int fd, GIOCondition condition, gpointer data)
{
    network_monitor_catch_up(data);
    return G_SOURCE_CONTINUE;
}

NetworkMonitor *network_monitor_new(void (*changed)(gpointer data), gpointer data, GError **error)
{
    Netlink *netlink = netlink_open(NETLINK_ROUTE, GROUPS, error);
    if (!netlink)
        return NULL;

    NetworkMonitor *monitor = g_new(NetworkMonitor, 1);

    *monitor = (NetworkMonitor){.netlink = netlink, .changed = changed, .data = data};
    monitor->source = g_unix_fd_add(mnl_socket_get_fd(netlink), G_IO_IN | G_IO_ERR,
                                    network_monitor_on_readable, monitor);
    return monitor;
}

void network_monitor_free(NetworkMonitor *monitor)
{
    g_source_remove(monitor->source);
    mnl_socket_close(monitor->netlink);
    g_free(monitor);
}

void network_monitor_set_destination(NetworkMonitor *monitor, const char *address)
{
    monitor->destination = ip_address_parse(address);
}

void network_monitor_watch_links(NetworkMonitor *monitor, NetlinkFunc func)
{
    monitor->link_changed = func;
}
