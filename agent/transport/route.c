#include "transport/route.h"

#include "base/clock.h"

#include <errno.h>
#include <glib-unix.h>
#include <linux/rtnetlink.h>

/* An address and its routes come one after the other. */
#define SETTLE_DELAY SECONDS(0.2)

struct RouteWatch {
    int fd;
    guint source;
    Timer settle;
};

static gboolean route_find_source(const Endpoint *remote, Endpoint *source)
{
    int fd = socket(remote->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    socklen_t size = sizeof *source;
    gboolean found = fd >= 0 && connect(fd, &remote->any, endpoint_size(remote)) == 0 &&
                     getsockname(fd, &source->any, &size) == 0;

    if (fd >= 0)
        close(fd);
    return found;
}

static int route_open_netlink(void)
{
    return socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);
}

static gboolean route_ask(int fd, const Endpoint *remote)
{
    gboolean v4 = remote->any.sa_family == AF_INET;
    gsize size = v4 ? sizeof remote->v4.sin_addr : sizeof remote->v6.sin6_addr;
    struct {
        struct nlmsghdr header;
        struct rtmsg route;
        struct rtattr attribute;
        guint8 destination[16];
    } request = {
        {NLMSG_LENGTH(sizeof(struct rtmsg) + RTA_LENGTH(size)), RTM_GETROUTE, NLM_F_REQUEST},
        {(guint8)remote->any.sa_family, (guint8)(size * 8)},
        {(guint16)RTA_LENGTH(size), RTA_DST},
    };

    memcpy(request.destination,
           v4 ? (const void *)&remote->v4.sin_addr : (const void *)&remote->v6.sin6_addr, size);
    return send(fd, &request, request.header.nlmsg_len, 0) > 0;
}

static void route_read_answer(int fd, Route *route)
{
    union {
        struct nlmsghdr header;
        char bytes[1024];
    } answer;
    gssize size = recv(fd, &answer, sizeof answer, 0);
    int left;

    if (size < (gssize)NLMSG_SPACE(sizeof(struct rtmsg)) || answer.header.nlmsg_len > (gsize)size ||
        answer.header.nlmsg_type != RTM_NEWROUTE)
        return;
    left = (int)RTM_PAYLOAD(&answer.header);
    for (struct rtattr *attribute = RTM_RTA(NLMSG_DATA(&answer.header)); RTA_OK(attribute, left);
         attribute = RTA_NEXT(attribute, left)) {
        if (attribute->rta_type == RTA_OIF && RTA_PAYLOAD(attribute) == sizeof route->interface)
            memcpy(&route->interface, RTA_DATA(attribute), sizeof route->interface);
        if (attribute->rta_type == RTA_GATEWAY && RTA_PAYLOAD(attribute) <= sizeof route->gateway)
            memcpy(route->gateway, RTA_DATA(attribute), RTA_PAYLOAD(attribute));
    }
}

Route route_find(const Endpoint *remote)
{
    Route route = {0};
    int fd;

    route.exists = route_find_source(remote, &route.source);
    fd = route.exists ? route_open_netlink() : -1;
    if (fd < 0)
        return route;
    if (route_ask(fd, remote))
        route_read_answer(fd, &route);
    close(fd);
    return route;
}

gboolean route_equal(const Route *a, const Route *b)
{
    if (!a->exists || !b->exists)
        return a->exists == b->exists;
    return endpoint_same_host(&a->source, &b->source) && a->interface == b->interface &&
           memcmp(a->gateway, b->gateway, sizeof a->gateway) == 0;
}

/* What has changed is not read from the messages, which may have been lost, but asked anew. */
static gboolean route_watch_drain(int fd, GIOCondition condition, gpointer data)
{
    RouteWatch *watch = data;
    char byte;

    for (int i = 0; i < 256 && (recv(fd, &byte, 1, 0) >= 0 || errno == ENOBUFS); i++)
        continue;
    if (!timer_is_running(&watch->settle))
        timer_start(&watch->settle, SETTLE_DELAY);
    return G_SOURCE_CONTINUE;
}

RouteWatch *route_watch_new(void (*changed)(gpointer data), gpointer data)
{
    RouteWatch *watch = g_new0(RouteWatch, 1);
    struct sockaddr_nl groups = {
        .nl_family = AF_NETLINK,
        .nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR | RTMGRP_IPV4_ROUTE |
                     RTMGRP_IPV6_ROUTE | RTMGRP_IPV4_RULE,
    };

    timer_init(&watch->settle, changed, data);
    watch->fd = route_open_netlink();
    if (watch->fd >= 0 && bind(watch->fd, (struct sockaddr *)&groups, sizeof groups) == 0)
        watch->source = g_unix_fd_add(watch->fd, G_IO_IN | G_IO_ERR, route_watch_drain, watch);
    else
        g_warning("Changes of the network will be noticed late: netlink: %s", g_strerror(errno));
    return watch;
}

void route_watch_free(RouteWatch *watch)
{
    g_clear_handle_id(&watch->source, g_source_remove);
    if (watch->fd >= 0)
        close(watch->fd);
    timer_stop(&watch->settle);
    g_free(watch);
}
