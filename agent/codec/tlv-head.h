/* For a TLV that is too large to hold. */
#pragma once

#include <glib.h>

/* The size of the header that `bytes` start with, if it is that of the single resource `id`;
 * otherwise 0. `*length` becomes that of the value after it. */
gsize tlv_read_resource_head(const guint8 *bytes, gsize size, guint16 id, gsize *length);
