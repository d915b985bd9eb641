#include "common/ip-address.h"
#include "connectivity/wifi.h"

#include <linux/genetlink.h>
#include <linux/nl80211.h>
#include <linux/rtnetlink.h>
#include <net/if_arp.h>

#define NONE G_MININT64

static gint64 value_of(Reading reading)
{
    return reading.known ? reading.value : NONE;
}

static void test_access_technologies(void)
{
    static const int by_bit[] = {-1, 0, 0, 0, 0, 2, 2, 2, 2, 2, 3, 3, 3, 3, 6, 9, 6, 7, -1};

    for (guint bit = 0; bit < G_N_ELEMENTS(by_bit); bit++)
        g_assert_cmpint(bearer_from_access_technologies(1U << bit), ==, by_bit[bit]);
    g_assert_cmpint(bearer_from_access_technologies(0), ==, BEARER_UNKNOWN);
    g_assert_cmpint(bearer_from_access_technologies(1 << 14 | 1 << 15), ==, 6);
    g_assert_cmpint(bearer_from_access_technologies(1 << 14 | 1 << 17), ==, 7);
}

static void test_device_types(void)
{
    static const int cases[][2] = {{1, 41},  {2, 21},  {5, 22}, {8, 6},   {12, 42},
                                   {27, 23}, {28, 23}, {0, -1}, {13, -1}, {29, -1}};

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++)
        g_assert_cmpint(bearer_from_device_type(cases[i][0]), ==, cases[i][1]);
}

static void test_links(void)
{
    static const struct {
        NetworkLink link;
        const char *uevent;
        int bearer;
    } cases[] = {
        {{.type = ARPHRD_ETHER}, NULL, 41},
        {{.type = ARPHRD_ETHER}, "INTERFACE=wlan\nIFINDEX=2", 41},
        {{.type = ARPHRD_ETHER}, "INTERFACE=eth1\nDEVTYPE=wlan", 21},
        {{.type = ARPHRD_ETHER}, "DEVTYPE=bluetooth\nINTERFACE=bnep0", 22},
        {{.type = ARPHRD_NONE}, "DEVTYPE=wwan", 6},
        {{.type = ARPHRD_IEEE802154}, NULL, 23},
        {{.type = ARPHRD_ETHER, .kind = "tun"}, NULL, -1},
        {{.type = ARPHRD_NONE, .kind = "wireguard"}, "DEVTYPE=wireguard", -1},
        {{.type = ARPHRD_PPP}, "DEVTYPE=ppp", -1},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++)
        g_assert_cmpint(bearer_from_link(&cases[i].link, cases[i].uevent), ==, cases[i].bearer);
}

static void test_signal(void)
{
    static const struct {
        Bearer bearer;
        const char *measurements;
        gint64 strength, quality, snr;
    } cases[] = {
        {6, "{'rssi': <-60.0>, 'rsrp': <-95.4>, 'rsrq': <-10.5>, 'snr': <0.0>}", -95, -11, 0},
        {9, "{'rsrp': <-101.0>, 'rsrq': <-32768.0>, 'snr': <-3276.8>}", -101, NONE, NONE},
        {2, "{'rssi': <-60.0>, 'rscp': <-80.0>}", -80, NONE, NONE},
        {0, "{'rssi': <-71.0>}", -71, NONE, NONE},
        {6, "{'rssi': <-60.0>, 'rsrp': <'weak'>, 'rsrq': <nan>, 'snr': <-inf>}", NONE, NONE, NONE},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GVariant) values =
            g_variant_parse(G_VARIANT_TYPE_VARDICT, cases[i].measurements, NULL, NULL, NULL);
        RadioSignal signal = radio_parse_signal(cases[i].bearer, values);

        g_assert_nonnull(values);
        g_assert_cmpint(value_of(signal.strength), ==, cases[i].strength);
        g_assert_cmpint(value_of(signal.quality), ==, cases[i].quality);
        g_assert_cmpint(value_of(signal.snr), ==, cases[i].snr);
    }
}

static void test_operator(void)
{
    static const struct {
        const char *code;
        gint64 mcc, mnc;
    } cases[] = {
        {"22201", 222, 1},       {"310260", 310, 260},  {"46000", 460, 0}, {"001010", 1, 10},
        {"26208", 262, 8},       {"2220", NONE, NONE},  {"", NONE, NONE},  {NULL, NONE, NONE},
        {"3102600", NONE, NONE}, {"222-1", NONE, NONE},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_assert_cmpint(value_of(radio_parse_operator(cases[i].code).mcc), ==, cases[i].mcc);
        g_assert_cmpint(value_of(radio_parse_operator(cases[i].code).mnc), ==, cases[i].mnc);
    }
}

static void test_cell(void)
{
    static const struct {
        Bearer bearer;
        const char *location;
        gint64 id, area;
    } cases[] = {
        {6, "001,01,0,D30156,AB", 13828438, 171},
        {6, "001,01,FFFE,10,10", 16, 16},
        {2, "001,01,1F,10,AB", 16, 31},
        {9, "001,01,0,FFFFFFFFF,1", 68719476735, 1},
        {6, "001,01,0,0,0", NONE, NONE},
        {6, "001,01,,xyz,-1", NONE, NONE},
        {6, "001,01,1F", NONE, NONE},
        {6, NULL, NONE, NONE},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        RadioCell cell = radio_parse_cell(cases[i].bearer, cases[i].location);

        g_assert_cmpint(value_of(cell.id), ==, cases[i].id);
        g_assert_cmpint(value_of(cell.area), ==, cases[i].area);
    }
}

static gint64 parse_station(gint8 last, gint8 average)
{
    NetlinkRequest message;

    netlink_request_init(&message, GENL_MIN_ID, 0, GENL_HDRLEN);
    mnl_attr_put_u32(&message.header, NL80211_ATTR_IFINDEX, 3);

    struct nlattr *info = mnl_attr_nest_start(&message.header, NL80211_ATTR_STA_INFO);
    if (last)
        mnl_attr_put_u8(&message.header, NL80211_STA_INFO_SIGNAL, last);
    if (average)
        mnl_attr_put_u8(&message.header, NL80211_STA_INFO_SIGNAL_AVG, average);
    mnl_attr_nest_end(&message.header, info);
    return value_of(wifi_parse_station(&message.header));
}

static void test_wifi_station(void)
{
    g_assert_cmpint(parse_station(-50, -58), ==, -58);
    g_assert_cmpint(parse_station(-50, 0), ==, -50);
    g_assert_cmpint(parse_station(0, 0), ==, NONE);
}

static void test_ip_address(void)
{
    static const guint8 prefix[] = {10, 0x80, 0, 0};
    IpAddress address = ip_address_parse("::ffff:10.191.0.1");

    g_assert_cmpint(address.family, ==, AF_INET);
    g_assert_true(ip_address_has_prefix(&address, prefix, 0));
    g_assert_true(ip_address_has_prefix(&address, prefix, 10));
    g_assert_false(ip_address_has_prefix(&address, prefix, 11));
    g_assert_false(ip_address_has_prefix(&address, prefix, 32));
    g_assert_false(ip_address_has_prefix(&address, prefix, 64));
    g_assert_cmpuint(ip_address_parse("fe80::1%7").scope, ==, 7);
    g_assert_cmpuint(ip_address_parse("fe80::1%lo").scope, ==, 1);
    g_assert_cmpint(ip_address_parse("gateway").family, ==, AF_UNSPEC);
    g_assert_cmpint(ip_address_parse("").family, ==, AF_UNSPEC);
}

static guint count_addresses(const NetlinkRequest *message, gsize size)
{
    g_autoptr(Network) network = network_new();
    g_autofree struct nlmsghdr *copy = g_memdup2(message, size);

    copy->nlmsg_len = size;
    network_add_message(network, copy);
    return network->addresses->len;
}

static void test_unusable_addresses(void)
{
    static const guint8 address[16] = {0xfd, [15] = 1};
    NetlinkRequest message;
    struct ifaddrmsg *header = netlink_request_init(&message, RTM_NEWADDR, 0, sizeof *header);

    header->ifa_family = AF_INET6;
    mnl_attr_put(&message.header, IFA_ADDRESS, sizeof address, address);
    g_assert_cmpuint(count_addresses(&message, message.header.nlmsg_len), ==, 1);
    for (gsize size = sizeof message.header; size < message.header.nlmsg_len; size++)
        g_assert_cmpuint(count_addresses(&message, size), ==, 0);
    header->ifa_flags = IFA_F_TENTATIVE;
    g_assert_cmpuint(count_addresses(&message, message.header.nlmsg_len), ==, 0);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/connectivity/access-technologies", test_access_technologies);
    g_test_add_func("/connectivity/device-types", test_device_types);
    g_test_add_func("/connectivity/links", test_links);
    g_test_add_func("/connectivity/signal", test_signal);
    g_test_add_func("/connectivity/operator", test_operator);
    g_test_add_func("/connectivity/cell", test_cell);
    g_test_add_func("/connectivity/wifi-station", test_wifi_station);
    g_test_add_func("/connectivity/ip-address", test_ip_address);
    g_test_add_func("/connectivity/unusable-addresses", test_unusable_addresses);
    return g_test_run();
}
