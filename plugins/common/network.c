#include "network.h"

#include "ip-address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/rtnetlink.h>
#include <lwm2md/error.h>
#include <net/if.h>

/* A dump is cut short when the network changes under it. */
#define READ_ATTEMPTS 3

Network *network_new(void)
{
    Network *network = g_new(Network, 1);

    network->links = g_array_new(FALSE, FALSE, sizeof(NetworkLink));
    network->addresses = g_array_new(FALSE, FALSE, sizeof(NetworkAddress));
    network->default_routes = g_array_new(FALSE, FALSE, sizeof(NetworkRoute));
    return network;
}

void network_free(Network *network)
{
    g_array_unref(network->links);
    g_array_unref(network->addresses);
    g_array_unref(network->default_routes);
    g_free(network);
}

static gboolean network_format_address(NetlinkBytes bytes, char text[INET6_ADDRSTRLEN])
{
    if (bytes.size != sizeof(struct in_addr) && bytes.size != sizeof(struct in6_addr))
        return FALSE;

    int family = bytes.size == sizeof(struct in_addr) ? AF_INET : AF_INET6;
    return inet_ntop(family, bytes.data, text, INET6_ADDRSTRLEN) != NULL;
}

static gboolean network_is_ip(int family)
{
    return family == AF_INET || family == AF_INET6;
}

static void network_add_link(Network *network, const struct nlmsghdr *message)
{
    const struct ifinfomsg *header = netlink_get_header(message, sizeof *header);
    if (!header || header->ifi_flags & IFF_LOOPBACK)
        return;

    NetlinkBytes attributes = netlink_get_attributes(message, sizeof *header);
    NetlinkBytes info = netlink_find(attributes, IFLA_LINKINFO);
    NetworkLink link = {
        .index = header->ifi_index,
        .type = header->ifi_type,
        .running = (header->ifi_flags & IFF_RUNNING) != 0,
        .master = netlink_find_number(attributes, IFLA_MASTER),
    };

    g_strlcpy(link.name, netlink_find_string(attributes, IFLA_IFNAME), sizeof link.name);
    g_strlcpy(link.kind, netlink_find_string(info, IFLA_INFO_KIND), sizeof link.kind);
    /* IFLA_LINK also names a veth's peer, and links of other namespaces. */
    if (!g_str_equal(link.kind, "veth") && !netlink_find(attributes, IFLA_LINK_NETNSID).data)
        link.parent = netlink_find_number(attributes, IFLA_LINK);
    g_array_append_val(network->links, link);
}

static int network_compare_addresses(gconstpointer first, gconstpointer second)
{
    const NetworkAddress *a = first, *b = second;

    return a->link_local != b->link_local ? a->link_local - b->link_local : a->family - b->family;
}

static int network_compare_routes(gconstpointer first, gconstpointer second)
{
    const NetworkRoute *a = first, *b = second;

    if (a->main_table != b->main_table)
        return b->main_table - a->main_table;
    if (a->family != b->family)
        return a->family - b->family;
    return (a->metric > b->metric) - (a->metric < b->metric);
}

/* After its equals, which keeps the kernel's order: a primary address before the secondary ones. */
static void network_insert_sorted(GArray *array, gconstpointer element, GCompareFunc compare)
{
    gsize size = g_array_get_element_size(array);
    guint position = array->len;

    while (position > 0 && compare(array->data + (position - 1) * size, element) > 0)
        position--;
    g_array_insert_vals(array, position, element, 1);
}

static void network_add_address(Network *network, const struct nlmsghdr *message)
{
    const struct ifaddrmsg *header = netlink_get_header(message, sizeof *header);
    if (!header || !network_is_ip(header->ifa_family) ||
        header->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED))
        return;

    NetlinkBytes attributes = netlink_get_attributes(message, sizeof *header);
    NetworkAddress address = {
        .link = header->ifa_index,
        .family = header->ifa_family,
        .link_local = header->ifa_scope >= RT_SCOPE_LINK,
    };

    /* Where there are both, IFA_ADDRESS is the far end of a point-to-point link. */
    if (network_format_address(netlink_find(attributes, IFA_LOCAL), address.text) ||
        network_format_address(netlink_find(attributes, IFA_ADDRESS), address.text))
        network_insert_sorted(network->addresses, &address, network_compare_addresses);
}

static void network_parse_gateway(NetlinkBytes attributes, NetworkRoute *route)
{
    NetlinkBytes gateway = netlink_find(attributes, RTA_GATEWAY);
    NetlinkBytes via = netlink_find(attributes, RTA_VIA);

    /* An IPv4 route through an IPv6 router. */
    if (via.size > sizeof(struct rtvia))
        gateway = (NetlinkBytes){via.data + sizeof(struct rtvia), via.size - sizeof(struct rtvia)};
    network_format_address(gateway, route->gateway);
}

/* Of several next hops, the first stands for all. */
static void network_parse_next_hops(NetlinkBytes hops, NetworkRoute *route)
{
    const struct rtnexthop *hop = (gconstpointer)hops.data;

    if (hops.size < sizeof *hop || hop->rtnh_len < sizeof *hop || hop->rtnh_len > hops.size)
        return;
    route->link = hop->rtnh_ifindex;
    network_parse_gateway((NetlinkBytes){hops.data + sizeof *hop, hop->rtnh_len - sizeof *hop},
                          route);
}

/* Leaves `data`, a NetworkRoute, as it is unless the message is a route to other hosts. */
static void network_parse_route(const struct nlmsghdr *message, gpointer data)
{
    const struct rtmsg *header = netlink_get_header(message, sizeof *header);
    if (!header || !network_is_ip(header->rtm_family) || header->rtm_type != RTN_UNICAST)
        return;

    NetlinkBytes attributes = netlink_get_attributes(message, sizeof *header);
    NetworkRoute *route = data;

    *route = (NetworkRoute){
        .link = netlink_find_number(attributes, RTA_OIF),
        .family = header->rtm_family,
        .main_table = header->rtm_table == RT_TABLE_MAIN,
        .metric = netlink_find_number(attributes, RTA_PRIORITY),
    };
    network_parse_gateway(attributes, route);
    network_parse_next_hops(netlink_find(attributes, RTA_MULTIPATH), route);
}

static void network_add_route(Network *network, const struct nlmsghdr *message)
{
    const struct rtmsg *header = netlink_get_header(message, sizeof *header);
    NetworkRoute route = {0};

    if (!header || header->rtm_dst_len != 0)
        return;
    network_parse_route(message, &route);
    if (route.link != 0)
        network_insert_sorted(network->default_routes, &route, network_compare_routes);
}

void network_add_message(Network *network, const struct nlmsghdr *message)
{
    if (message->nlmsg_type == RTM_NEWLINK)
        network_add_link(network, message);
    else if (message->nlmsg_type == RTM_NEWADDR)
        network_add_address(network, message);
    else if (message->nlmsg_type == RTM_NEWROUTE)
        network_add_route(network, message);
}

static void network_on_dumped(const struct nlmsghdr *message, gpointer data)
{
    network_add_message(data, message);
}

static gboolean network_dump(Network *network, guint16 type, gsize header_size)
{
    NetlinkRequest request;

    netlink_request_init(&request, type, NLM_F_DUMP, header_size);
    /* With any mask, the kernel makes room for the largest link's message. */
    if (type == RTM_GETLINK)
        mnl_attr_put_u32(&request.header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    return netlink_ask(NETLINK_ROUTE, &request, network_on_dumped, network);
}

Network *network_read(GError **error)
{
    int cause = EINTR;

    for (int attempt = 0; attempt < READ_ATTEMPTS && cause == EINTR; attempt++) {
        g_autoptr(Network) network = network_new();

        if (network_dump(network, RTM_GETLINK, sizeof(struct ifinfomsg)) &&
            network_dump(network, RTM_GETADDR, sizeof(struct ifaddrmsg)) &&
            network_dump(network, RTM_GETROUTE, sizeof(struct rtmsg)))
            return g_steal_pointer(&network);
        cause = errno;
    }
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_UNAVAILABLE,
                "cannot read the network's state from the kernel: %s", g_strerror(cause));
    return NULL;
}

const NetworkLink *network_find_link(const Network *network, guint index)
{
    for (guint i = 0; i < network->links->len; i++) {
        const NetworkLink *link = &g_array_index(network->links, NetworkLink, i);
        if (link->index == index)
            return link;
    }
    return NULL;
}

const NetworkLink *network_find_link_by_name(const Network *network, const char *name)
{
    for (guint i = 0; i < network->links->len; i++) {
        const NetworkLink *link = &g_array_index(network->links, NetworkLink, i);
        if (g_strcmp0(link->name, name) == 0)
            return link;
    }
    return NULL;
}

gboolean network_look_up_route(const char *address, NetworkRoute *route)
{
    IpAddress destination = ip_address_parse(address);
    if (destination.family == AF_UNSPEC)
        return FALSE;

    NetlinkRequest request;
    struct rtmsg *header = netlink_request_init(&request, RTM_GETROUTE, 0, sizeof *header);

    header->rtm_family = destination.family;
    header->rtm_dst_len = destination.size * 8;
    mnl_attr_put(&request.header, RTA_DST, destination.size, destination.bytes);
    if (destination.scope != 0)
        mnl_attr_put_u32(&request.header, RTA_OIF, destination.scope);
    *route = (NetworkRoute){0};
    return netlink_ask(NETLINK_ROUTE, &request, network_parse_route, route) && route->link != 0;
}

static gboolean network_is_running(const Network *network, guint index)
{
    const NetworkLink *link = network_find_link(network, index);

    return link && link->running;
}

NetworkRoute network_find_uplink(const Network *network, const char *server)
{
    NetworkRoute route;

    if (network_look_up_route(server, &route) && network_find_link(network, route.link))
        return route;
    for (guint i = 0; i < network->default_routes->len; i++) {
        route = g_array_index(network->default_routes, NetworkRoute, i);
        if (network_is_running(network, route.link))
            return route;
    }
    for (guint i = 0; i < network->addresses->len; i++) {
        const NetworkAddress *address = &g_array_index(network->addresses, NetworkAddress, i);

        if (!address->link_local && network_is_running(network, address->link))
            return (NetworkRoute){.link = address->link, .family = address->family};
    }
    return (NetworkRoute){0};
}
