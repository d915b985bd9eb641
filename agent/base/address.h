/* A server's URI, taken apart. */
#pragma once

#include <glib.h>

typedef struct {
    char *host; /* a name or a numeric address, without brackets */
    guint16 port;
    gboolean secure, tcp;
    char **path; /* the segments that stand before "rd" or "bs"; usually none */
} Address;

/* Fails with LWM2MD_ERROR_INVALID, saying what a URI must look like. */
Address *address_parse(const char *uri, GError **error);
void address_free(Address *address);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Address, address_free)

/* The address's path, followed by `segment`. Free it with g_strfreev(). */
char **address_path_to(const Address *address, const char *segment);
