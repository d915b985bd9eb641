/* Objects of another service, each with a proxy for every interface of interest. */
#pragma once

#include <lwm2md/bus.h>

/* A list of objects of one kind, in the order in which they came. */
typedef struct RemoteList RemoteList;
typedef struct Remote Remote;

typedef void (*RemoteChangedFunc)(gpointer data);

/* `changed` is called for any change of a member's properties. `service` must outlast the list. */
RemoteList *remote_list_new(Lwm2mdPlugin *plugin, const char *service, RemoteChangedFunc changed,
                            gpointer data);
void remote_list_free(RemoteList *list);

/* Makes the members those of `paths`, keeping the ones that are there already. */
void remote_list_set(RemoteList *list, const char *const *paths, gsize count);

gsize remote_list_count(const RemoteList *list);
Remote *remote_list_at(const RemoteList *list, gsize index);

/* NULL if `path` is NULL or no member's. */
Remote *remote_list_find(const RemoteList *list, const char *path);

const char *remote_get_path(const Remote *remote);

/* The proxy of an interface, whose name must outlast the list. It is made on first use, so nothing
 * is followed that nobody reads: its properties arrive later, and `changed` is called then. */
Lwm2mdProxy *remote_get_proxy(Remote *remote, const char *interface);

/* A property, as by lwm2md_proxy_get(). Here and below, `remote` may be NULL. */
GVariant *remote_get(Remote *remote, const char *interface, const char *property, const char *type);

/* A string or object path; NULL if it is missing or empty. */
const char *remote_get_string(Remote *remote, const char *interface, const char *property);

/* A 32-bit integer of either sign, or a boolean; 0 if it is missing. */
gint64 remote_get_number(Remote *remote, const char *interface, const char *property);
