#include "meter.h"

#include "common/network.h"

#include <errno.h>
#include <fnmatch.h>
#include <linux/rtnetlink.h>
#include <lwm2md/error.h>

/* A dump is cut short when the network changes under it. */
#define DUMP_ATTEMPTS 3

struct Meter {
    char **patterns;
    char *server;
    char uplink[NETWORK_NAME_SIZE]; /* by name, which a recreated link keeps */
    NetworkMonitor *monitor;
    GHashTable *seen; /* link index -> its Traffic as last seen */
    Traffic total;
};

static gboolean meter_counts(const Meter *meter, const char *name)
{
    if (!meter->patterns)
        return g_str_equal(name, meter->uplink);
    for (char **pattern = meter->patterns; *pattern; pattern++) {
        if (fnmatch(*pattern, name, 0) == 0)
            return TRUE;
    }
    return FALSE;
}

/* A lower count in a dump means that the driver has started over. In an event it may just be older
 * than the last dump. */
static guint64 meter_advance(guint64 *seen, guint64 count, gboolean is_current)
{
    if (count < *seen && !is_current)
        return 0;

    guint64 growth = count < *seen ? count : count - *seen;
    *seen = count;
    return growth;
}

/* A link that has not been seen is new, and all its traffic counts. */
static Traffic *meter_get_seen(Meter *meter, int index)
{
    Traffic *seen = g_hash_table_lookup(meter->seen, GINT_TO_POINTER(index));

    if (!seen) {
        seen = g_new0(Traffic, 1);
        g_hash_table_insert(meter->seen, GINT_TO_POINTER(index), seen);
    }
    return seen;
}

static void meter_take_link(Meter *meter, const struct nlmsghdr *message, gboolean is_current)
{
    const struct ifinfomsg *header = netlink_get_header(message, sizeof *header);
    NetlinkBytes attributes = netlink_get_attributes(message, sizeof *header);
    NetlinkBytes counters = netlink_find(attributes, IFLA_STATS64);
    struct rtnl_link_stats64 now = {0};

    /* Messages about a bridge's ports, for one, have no counters. */
    if (!header || !counters.data)
        return;
    /* Netlink aligns to four bytes only, and the structure grows with the kernel. */
    memcpy(&now, counters.data, MIN(counters.size, sizeof now));

    Traffic *seen = meter_get_seen(meter, header->ifi_index);
    Traffic growth = {meter_advance(&seen->tx_bytes, now.tx_bytes, is_current),
                      meter_advance(&seen->rx_bytes, now.rx_bytes, is_current),
                      meter_advance(&seen->packets, now.tx_packets + now.rx_packets, is_current)};

    if (meter_counts(meter, netlink_find_string(attributes, IFLA_IFNAME))) {
        meter->total.tx_bytes += growth.tx_bytes;
        meter->total.rx_bytes += growth.rx_bytes;
        meter->total.packets += growth.packets;
    }
    if (message->nlmsg_type == RTM_DELLINK)
        g_hash_table_remove(meter->seen, GINT_TO_POINTER(header->ifi_index));
}

/* The message that a link is gone has its last counts, so nothing is lost without polling. */
static void meter_on_event(const struct nlmsghdr *message, gpointer data)
{
    meter_take_link(data, message, FALSE);
}

static void meter_on_dumped(const struct nlmsghdr *message, gpointer data)
{
    meter_take_link(data, message, TRUE);
}

static gboolean meter_sample(Meter *meter)
{
    NetlinkRequest request;

    netlink_request_init(&request, RTM_GETLINK, NLM_F_DUMP, sizeof(struct ifinfomsg));
    for (int attempt = 0; attempt < DUMP_ATTEMPTS; attempt++) {
        if (netlink_ask(NETLINK_ROUTE, &request, meter_on_dumped, meter))
            return TRUE;
    }
    return FALSE;
}

/* While there is no uplink at all, the last uplink is still counted. */
static void meter_follow_uplink(gpointer data)
{
    Meter *meter = data;
    g_autoptr(Network) network = meter->patterns ? NULL : network_read(NULL);
    const NetworkLink *link =
        network ? network_find_link(network, network_find_uplink(network, meter->server).link)
                : NULL;

    if (!link || g_str_equal(link->name, meter->uplink))
        return;
    meter_sample(meter);
    g_strlcpy(meter->uplink, link->name, sizeof meter->uplink);
}

void meter_set_server(Meter *meter, const char *server)
{
    network_monitor_catch_up(meter->monitor);
    g_free(meter->server);
    meter->server = g_strdup(server);
    network_monitor_set_destination(meter->monitor, server);
    meter_follow_uplink(meter);
}

static gboolean meter_start(Meter *meter, const char *server, GError **error)
{
    meter->monitor = network_monitor_new(meter_follow_uplink, meter, error);
    if (!meter->monitor)
        return FALSE;
    network_monitor_watch_links(meter->monitor, meter_on_event);
    if (!meter_sample(meter))
        return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE, "cannot read the links' counters: %s",
                           g_strerror(errno));
    meter_set_server(meter, server);
    meter->total = (Traffic){0};
    return TRUE;
}

Meter *meter_new(char **patterns, const char *server, GError **error)
{
    Meter *meter = g_new0(Meter, 1);

    meter->patterns = patterns;
    meter->seen = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    if (!meter_start(meter, server, error))
        g_clear_pointer(&meter, meter_free);
    return meter;
}

void meter_free(Meter *meter)
{
    g_clear_pointer(&meter->monitor, network_monitor_free);
    g_hash_table_unref(meter->seen);
    g_free(meter->server);
    g_free(meter);
}

Traffic meter_read(Meter *meter)
{
    network_monitor_catch_up(meter->monitor);
    /* What a failed dump misses, the next one adds. */
    meter_sample(meter);
    return meter->total;
}
