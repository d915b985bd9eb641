#include "ip-address.h"

#include <arpa/inet.h>
#include <net/if.h>

static guint ip_address_parse_scope(const char *text)
{
    guint64 index;

    if (!text)
        return 0;
    if (g_ascii_string_to_unsigned(text, 10, 0, G_MAXINT, &index, NULL))
        return (guint)index;
    return if_nametoindex(text);
}

IpAddress ip_address_parse(const char *text)
{
    if (!text || !*text)
        return (IpAddress){.family = AF_UNSPEC};

    g_auto(GStrv) parts = g_strsplit(text, "%", 2);
    IpAddress address = {.family = AF_INET, .size = sizeof(struct in_addr)};
    struct in6_addr ipv6;

    if (inet_pton(AF_INET, parts[0], address.bytes) == 1)
        return address;
    if (inet_pton(AF_INET6, parts[0], &ipv6) != 1)
        return (IpAddress){.family = AF_UNSPEC};
    if (!IN6_IS_ADDR_V4MAPPED(&ipv6))
        address = (IpAddress){AF_INET6, {0}, sizeof ipv6, ip_address_parse_scope(parts[1])};
    memcpy(address.bytes, ipv6.s6_addr + sizeof ipv6 - address.size, address.size);
    return address;
}

gboolean ip_address_has_prefix(const IpAddress *address, const guint8 *prefix, guint bits)
{
    guint whole = bits / 8, rest = bits % 8;

    if (bits > address->size * 8 || memcmp(address->bytes, prefix, whole) != 0)
        return FALSE;
    return rest == 0 || (address->bytes[whole] ^ prefix[whole]) >> (8 - rest) == 0;
}
