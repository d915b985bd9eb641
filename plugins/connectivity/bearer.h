/* LwM2M's numbers for network bearers, from what the system calls them. */
#pragma once

#include "common/network.h"

typedef enum {
    BEARER_UNKNOWN = -1,
    BEARER_GSM = 0,
    BEARER_WCDMA = 2,
    BEARER_CDMA2000 = 3,
    BEARER_LTE_FDD = 6,
    BEARER_NB_IOT = 7,
    BEARER_NR_FDD = 9,
    BEARER_WLAN = 21,
    BEARER_BLUETOOTH = 22,
    BEARER_IEEE_802_15_4 = 23,
    BEARER_ETHERNET = 41,
    BEARER_DSL = 42,
    BEARER_LAST = 50,

    /* Stands in for a cellular link whose technology nobody tells. */
    BEARER_SOME_CELLULAR = BEARER_LTE_FDD,
} Bearer;

gboolean bearer_is_cellular(Bearer bearer);

/* From ModemManager's AccessTechnologies, which do not tell TDD from FDD. */
Bearer bearer_from_access_technologies(guint32 technologies);

/* From NetworkManager's DeviceType. */
Bearer bearer_from_device_type(guint32 type);

/* From the kernel's view of a link and the text of its `uevent` file, or NULL. A tunnel has no
 * bearer of its own. */
Bearer bearer_from_link(const NetworkLink *link, const char *uevent);
