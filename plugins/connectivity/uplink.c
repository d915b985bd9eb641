#include "uplink.h"

#include <net/if_arp.h>

/* The kernel stacks links no deeper. */
#define MAX_DEPTH 8

static const Carrier no_carrier = {.bearer = BEARER_UNKNOWN};

static Bearer uplink_get_modem_bearer(Remote *modem)
{
    Bearer bearer =
        bearer_from_access_technologies(remote_get_number(modem, MM_MODEM, "AccessTechnologies"));

    return bearer == BEARER_UNKNOWN ? BEARER_SOME_CELLULAR : bearer;
}

static Bearer uplink_get_device_bearer(Remote *device)
{
    return bearer_from_device_type(remote_get_number(device, NM_DEVICE, "DeviceType"));
}

static Remote *uplink_find_modem(const Sources *sources, const NetworkLink *link, Remote *device)
{
    const ModemManager *manager = sources->modem_manager;
    Remote *modem = modem_manager_find_by_port(manager, link->name);

    if (!modem)
        modem = remote_list_find(modem_manager_get_modems(manager),
                                 remote_get_string(device, NM_DEVICE, "Udi"));
    /* The kernel does not tell which serial port a PPP link runs over. */
    if (!modem && link->type == ARPHRD_PPP && uplink_get_device_bearer(device) == BEARER_UNKNOWN)
        modem = modem_manager_find_with_ppp(manager);
    return modem;
}

/* Asks the source that knows most first: many modems look like Ethernet to the other two. */
static Carrier uplink_identify(const Sources *sources, const NetworkLink *link)
{
    Carrier carrier = {.link = link};

    carrier.device = network_manager_find_device(sources->network_manager, link->name);
    carrier.modem = uplink_find_modem(sources, link, carrier.device);
    carrier.bearer = carrier.modem ? uplink_get_modem_bearer(carrier.modem)
                                   : uplink_get_device_bearer(carrier.device);
    if (carrier.bearer == BEARER_UNKNOWN || carrier.bearer == BEARER_ETHERNET) {
        g_autofree char *uevent = lwm2md_system_read("/sys/class/net/%s/uevent", link->name);
        Bearer bearer = bearer_from_link(link, uevent);

        if (bearer != BEARER_UNKNOWN)
            carrier.bearer = bearer;
    }
    return carrier;
}

/* Of a bridge's or bond's ports a wired one is taken, since a radio there is mostly an access
 * point: the bearers are numbered from cellular over wireless to wired. */
static const NetworkLink *uplink_find_port(const Sources *sources, const NetworkLink *master)
{
    const GArray *links = sources->network->links;
    Carrier best = no_carrier;

    for (guint i = 0; i < links->len; i++) {
        const NetworkLink *port = &g_array_index(links, NetworkLink, i);
        if (port->master != master->index || !port->running)
            continue;

        Carrier carrier = uplink_identify(sources, port);
        if (carrier.bearer > best.bearer)
            best = carrier;
    }
    return best.link;
}

static Carrier uplink_find_carrier(const Sources *sources, const NetworkLink *link)
{
    Carrier carrier = no_carrier;

    for (int depth = 0; link && depth < MAX_DEPTH; depth++) {
        carrier = uplink_identify(sources, link);
        if (carrier.modem)
            break;

        const NetworkLink *parent = network_find_link(sources->network, link->parent);
        link = parent ? parent : uplink_find_port(sources, link);
    }
    return carrier;
}

/* A tunnel's own packets are taken to leave the way that any others would without it. */
static Carrier uplink_find_tunnel_carrier(const Sources *sources)
{
    const Network *network = sources->network;
    const char *primary = network_manager_get_primary_interface(sources->network_manager);
    Carrier carrier = uplink_find_carrier(sources, network_find_link_by_name(network, primary));

    for (guint i = 0; carrier.bearer == BEARER_UNKNOWN && i < network->default_routes->len; i++) {
        guint index = g_array_index(network->default_routes, NetworkRoute, i).link;

        carrier = uplink_find_carrier(sources, network_find_link(network, index));
    }
    return carrier;
}

Uplink uplink_find(const Sources *sources, const char *server)
{
    Uplink uplink = {network_find_uplink(sources->network, server), no_carrier};
    const NetworkLink *link = network_find_link(sources->network, uplink.route.link);

    uplink.carrier = uplink_find_carrier(sources, link);
    if (link && uplink.carrier.bearer == BEARER_UNKNOWN)
        uplink.carrier = uplink_find_tunnel_carrier(sources);
    return uplink;
}

static guint64 uplink_get_bit(Bearer bearer)
{
    return bearer == BEARER_UNKNOWN ? 0 : G_GUINT64_CONSTANT(1) << bearer;
}

/* A container's veth or an empty bridge leads nowhere, unless a default route says that it does. */
static gboolean uplink_may_lead_out(const Network *network, const NetworkLink *link)
{
    for (guint i = 0; i < network->default_routes->len; i++) {
        if (g_array_index(network->default_routes, NetworkRoute, i).link == link->index)
            return TRUE;
    }
    return link->kind[0] == '\0' && link->parent == 0;
}

static guint64 uplink_list_link_bearers(const Sources *sources)
{
    const Network *network = sources->network;
    guint64 bearers = 0;

    for (guint i = 0; i < network->links->len; i++) {
        const NetworkLink *link = &g_array_index(network->links, NetworkLink, i);
        if (!link->running || !uplink_may_lead_out(network, link))
            continue;

        /* A modem's link may be running with no network behind it. */
        Carrier carrier = uplink_find_carrier(sources, link);
        if (!carrier.modem)
            bearers |= uplink_get_bit(carrier.bearer);
    }
    return bearers;
}

guint64 uplink_list_bearers(const Sources *sources)
{
    const RemoteList *modems = modem_manager_get_modems(sources->modem_manager);
    const RemoteList *devices = network_manager_get_devices(sources->network_manager);
    guint64 bearers = uplink_list_link_bearers(sources);

    for (gsize i = 0; i < remote_list_count(modems); i++) {
        Remote *modem = remote_list_at(modems, i);

        if (remote_get_number(modem, MM_MODEM, "State") >= MM_STATE_REGISTERED)
            bearers |= uplink_get_bit(uplink_get_modem_bearer(modem));
    }
    for (gsize i = 0; i < remote_list_count(devices); i++) {
        Remote *device = remote_list_at(devices, i);
        Bearer bearer = uplink_get_device_bearer(device);

        /* ModemManager and the kernel know better about these two. */
        if (!bearer_is_cellular(bearer) && bearer != BEARER_ETHERNET &&
            remote_get_number(device, NM_DEVICE, "State") >= NM_STATE_DISCONNECTED)
            bearers |= uplink_get_bit(bearer);
    }
    return bearers;
}
