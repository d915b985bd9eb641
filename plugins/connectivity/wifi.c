#include "wifi.h"

#include <linux/genetlink.h>
#include <linux/nl80211.h>

typedef struct {
    guint count;
    Reading signal;
} Stations;

static void wifi_request_init(NetlinkRequest *request, guint16 family, guint16 flags,
                              guint8 command)
{
    struct genlmsghdr *header = netlink_request_init(request, family, flags, sizeof *header);

    header->cmd = command;
    header->version = 1;
}

static void wifi_on_family(const struct nlmsghdr *message, gpointer data)
{
    guint16 *family = data;

    *family =
        netlink_find_number(netlink_get_attributes(message, GENL_HDRLEN), CTRL_ATTR_FAMILY_ID);
}

/* 0 on a kernel without Wi-Fi. */
static guint16 wifi_find_family(void)
{
    NetlinkRequest request;
    guint16 family = 0;

    wifi_request_init(&request, GENL_ID_CTRL, 0, CTRL_CMD_GETFAMILY);
    mnl_attr_put_strz(&request.header, CTRL_ATTR_FAMILY_NAME, NL80211_GENL_NAME);
    return netlink_ask(NETLINK_GENERIC, &request, wifi_on_family, &family) ? family : 0;
}

Reading wifi_parse_station(const struct nlmsghdr *message)
{
    NetlinkBytes info =
        netlink_find(netlink_get_attributes(message, GENL_HDRLEN), NL80211_ATTR_STA_INFO);
    guint8 signal = netlink_find_number(info, NL80211_STA_INFO_SIGNAL_AVG);

    /* Not every driver keeps an average. */
    if (signal == 0)
        signal = netlink_find_number(info, NL80211_STA_INFO_SIGNAL);
    return (Reading){signal != 0, (gint8)signal};
}

static void wifi_on_station(const struct nlmsghdr *message, gpointer data)
{
    Stations *stations = data;

    stations->count++;
    stations->signal = wifi_parse_station(message);
}

Reading wifi_read_signal(guint link)
{
    guint16 family = wifi_find_family();
    if (family == 0)
        return (Reading){0};

    NetlinkRequest request;
    Stations stations = {0};

    wifi_request_init(&request, family, NLM_F_DUMP, NL80211_CMD_GET_STATION);
    mnl_attr_put_u32(&request.header, NL80211_ATTR_IFINDEX, link);
    if (!netlink_ask(NETLINK_GENERIC, &request, wifi_on_station, &stations) || stations.count != 1)
        return (Reading){0};
    return stations.signal;
}
