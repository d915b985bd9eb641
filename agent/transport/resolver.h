/* Socket addresses, and finding them by name without blocking the loop. */
#pragma once

#include <glib.h>
#include <netinet/in.h>

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} Endpoint;

socklen_t endpoint_size(const Endpoint *endpoint);
guint16 endpoint_get_port(const Endpoint *endpoint);
gboolean endpoint_same_host(const Endpoint *a, const Endpoint *b);

/* The numeric address, without the port. Free it. */
char *endpoint_host_text(const Endpoint *endpoint);

typedef struct Lookup Lookup;

/* Either `endpoints`, a non-empty array of Endpoint in the order to try, or `error`. Borrowed. */
typedef void (*LookupFunc)(GArray *endpoints, const GError *error, gpointer data);

/* Calls `done` once, from the loop. The result is valid until then, to cancel with. */
Lookup *lookup_start(const char *host, guint16 port, LookupFunc done, gpointer data);
void lookup_cancel(Lookup *lookup);
