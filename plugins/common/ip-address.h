/* An IPv4 or IPv6 address in the kernel's form. */
#pragma once

#include <glib.h>

typedef struct {
    int family; /* AF_UNSPEC for none */
    guint8 bytes[16];
    gsize size;
    guint scope; /* the link named after a '%', or 0 */
} IpAddress;

/* Reads a numeric address; anything else, NULL too, gives none. An IPv4-mapped address is IPv4. */
IpAddress ip_address_parse(const char *text);

/* Whether the first `bits` of the address are those of `prefix`, which has the address's size. */
gboolean ip_address_has_prefix(const IpAddress *address, const guint8 *prefix, guint bits);
