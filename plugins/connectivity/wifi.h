/* A Wi-Fi client's signal, over nl80211. NetworkManager has it only as a percentage. */
#pragma once

#include "radio.h"

/* The strength in dBm at which a link hears its access point. Unknown unless it has one peer. */
Reading wifi_read_signal(guint link);

/* The same from one message of a dump of stations. */
Reading wifi_parse_station(const struct nlmsghdr *message);
