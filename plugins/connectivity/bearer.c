#include "bearer.h"

#include "common/network-manager.h"

#include <net/if_arp.h>

#define LAST_CELLULAR_BEARER 20

/* From <linux/if_arp.h>, which clashes with the C library's headers. */
#define LINK_TYPE_RAW_IP 519
#define LINK_TYPE_6LOWPAN 825

#define BITS(first, last) ((2U << (last)) - (1U << (first)))

gboolean bearer_is_cellular(Bearer bearer)
{
    return bearer >= 0 && bearer <= LAST_CELLULAR_BEARER;
}

Bearer bearer_from_access_technologies(guint32 technologies)
{
    /* The first match wins. Non-standalone 5G is LTE, where its serving cell is. */
    static const struct {
        guint32 mask;
        Bearer bearer;
    } table[] = {
        {BITS(17, 17), BEARER_NB_IOT},
        {BITS(14, 14) | BITS(16, 16), BEARER_LTE_FDD}, /* LTE, LTE-M */
        {BITS(15, 15), BEARER_NR_FDD},
        {BITS(5, 9), BEARER_WCDMA},      /* UMTS to HSPA+ */
        {BITS(10, 13), BEARER_CDMA2000}, /* 1xRTT to EV-DO B */
        {BITS(1, 4), BEARER_GSM},        /* GSM to EDGE */
    };

    for (gsize i = 0; i < G_N_ELEMENTS(table); i++) {
        if (technologies & table[i].mask)
            return table[i].bearer;
    }
    return BEARER_UNKNOWN;
}

Bearer bearer_from_device_type(guint32 type)
{
    switch (type) {
    case NM_TYPE_ETHERNET:
        return BEARER_ETHERNET;
    case NM_TYPE_WIFI:
        return BEARER_WLAN;
    case NM_TYPE_BLUETOOTH:
        return BEARER_BLUETOOTH;
    case NM_TYPE_MODEM:
        return BEARER_SOME_CELLULAR;
    case NM_TYPE_ADSL:
        return BEARER_DSL;
    case NM_TYPE_WPAN:
    case NM_TYPE_6LOWPAN:
        return BEARER_IEEE_802_15_4;
    default:
        return BEARER_UNKNOWN;
    }
}

static Bearer bearer_from_uevent(const char *uevent)
{
    static const struct {
        const char *line;
        Bearer bearer;
    } table[] = {
        {"DEVTYPE=wlan", BEARER_WLAN},
        {"DEVTYPE=wwan", BEARER_SOME_CELLULAR},
        {"DEVTYPE=bluetooth", BEARER_BLUETOOTH},
        {"DEVTYPE=dsl", BEARER_DSL},
    };
    g_auto(GStrv) lines = g_strsplit(uevent ? uevent : "", "\n", -1);

    for (gsize i = 0; i < G_N_ELEMENTS(table); i++) {
        if (g_strv_contains((const char *const *)lines, table[i].line))
            return table[i].bearer;
    }
    return BEARER_UNKNOWN;
}

Bearer bearer_from_link(const NetworkLink *link, const char *uevent)
{
    static const char *const ethernet_lookalikes[] = {"tun",       "vxlan", "geneve", "gretap",
                                                      "ip6gretap", "dummy", "ifb",    NULL};
    Bearer bearer = bearer_from_uevent(uevent);

    if (bearer != BEARER_UNKNOWN)
        return bearer;

    switch (link->type) {
    case ARPHRD_ETHER:
        return g_strv_contains(ethernet_lookalikes, link->kind) ? BEARER_UNKNOWN : BEARER_ETHERNET;
    case LINK_TYPE_RAW_IP:
        return BEARER_SOME_CELLULAR;
    case ARPHRD_IEEE802154:
    case LINK_TYPE_6LOWPAN:
        return BEARER_IEEE_802_15_4;
    case ARPHRD_ATM:
        return BEARER_DSL;
    default:
        return BEARER_UNKNOWN;
    }
}
