/* The `servers:` list. */
#pragma once

#include "config/settings.h"

/* An array of ServerSettings, empty for an absent node. */
GPtrArray *servers_read(const Lwm2mdConfig *list, GError **error);

/* An array of the one server at `uri`, with every default. */
GPtrArray *servers_from_uri(const char *uri, GError **error);

/* Reads the `bootstrap:` mapping, or sets the defaults for an absent one. */
gboolean servers_read_bootstrap(const Lwm2mdConfig *node, BootstrapSettings *bootstrap,
                                GError **error);

/* Frees what `server` holds, and leaves it without an address. */
void servers_clear(ServerSettings *server);
