#include "transport/resolver.h"

#include <arpa/inet.h>
#include <netdb.h>

#define MAX_ENDPOINTS 16

/* The thread has it to itself, but for `done`, until it hands it to the loop. */
struct Lookup {
    char *host;
    char port[sizeof "65535"];
    GArray *endpoints;
    GError *error;
    LookupFunc done;
    gpointer data;
};

socklen_t endpoint_size(const Endpoint *endpoint)
{
    return endpoint->any.sa_family == AF_INET ? sizeof endpoint->v4 : sizeof endpoint->v6;
}

guint16 endpoint_get_port(const Endpoint *endpoint)
{
    return g_ntohs(endpoint->any.sa_family == AF_INET ? endpoint->v4.sin_port
                                                      : endpoint->v6.sin6_port);
}

gboolean endpoint_same_host(const Endpoint *a, const Endpoint *b)
{
    if (a->any.sa_family != b->any.sa_family)
        return FALSE;
    if (a->any.sa_family == AF_INET)
        return a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr;
    return IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr);
}

char *endpoint_host_text(const Endpoint *endpoint)
{
    char text[INET6_ADDRSTRLEN] = "";

    inet_ntop(endpoint->any.sa_family,
              endpoint->any.sa_family == AF_INET ? (const void *)&endpoint->v4.sin_addr
                                                 : (const void *)&endpoint->v6.sin6_addr,
              text, sizeof text);
    return g_strdup(text);
}

static int lookup_query(Lookup *lookup, int flags)
{
    struct addrinfo hints = {.ai_flags = flags | AI_NUMERICSERV, .ai_socktype = SOCK_DGRAM};
    struct addrinfo *list;
    int status = getaddrinfo(lookup->host, lookup->port, &hints, &list);

    if (status != 0)
        return status;
    for (const struct addrinfo *entry = list;
         entry != NULL && lookup->endpoints->len < MAX_ENDPOINTS; entry = entry->ai_next) {
        Endpoint endpoint = {0};

        memcpy(&endpoint, entry->ai_addr, MIN(entry->ai_addrlen, sizeof endpoint));
        g_array_append_val(lookup->endpoints, endpoint);
    }
    freeaddrinfo(list);
    return 0;
}

static gboolean lookup_report(gpointer data)
{
    Lookup *lookup = data;

    if (lookup->done != NULL)
        lookup->done(lookup->error == NULL ? lookup->endpoints : NULL, lookup->error, lookup->data);
    g_clear_error(&lookup->error);
    g_array_unref(lookup->endpoints);
    g_free(lookup->host);
    g_free(lookup);
    return G_SOURCE_REMOVE;
}

static gpointer lookup_run(gpointer data)
{
    Lookup *lookup = data;
    int status = lookup_query(lookup, 0);

    if (status != 0)
        g_set_error(&lookup->error, G_FILE_ERROR, G_FILE_ERROR_NOENT, "cannot resolve %s: %s",
                    lookup->host, gai_strerror(status));
    g_idle_add_full(G_PRIORITY_DEFAULT, lookup_report, lookup, NULL);
    return NULL;
}

Lookup *lookup_start(const char *host, guint16 port, LookupFunc done, gpointer data)
{
    Lookup *lookup = g_new0(Lookup, 1);
    GThread *thread = NULL;

    lookup->host = g_strdup(host);
    g_snprintf(lookup->port, sizeof lookup->port, "%u", port);
    lookup->endpoints = g_array_new(FALSE, FALSE, sizeof(Endpoint));
    lookup->done = done;
    lookup->data = data;
    if (lookup_query(lookup, AI_NUMERICHOST) != 0)
        thread = g_thread_try_new("resolver", lookup_run, lookup, &lookup->error);
    if (thread != NULL)
        g_thread_unref(thread);
    else
        g_idle_add_full(G_PRIORITY_DEFAULT, lookup_report, lookup, NULL);
    return lookup;
}

void lookup_cancel(Lookup *lookup)
{
    lookup->done = NULL;
}
