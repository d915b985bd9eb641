/* The `servers:` list. */
#pragma once

#include "config/settings.h"

/* An array of ServerSettings, empty for an absent node. */
GPtrArray *servers_read(const Lwm2mdConfig *list, GError **error);

/* An array of the one server at `uri`, with every default. */
GPtrArray *servers_from_uri(const char *uri, GError **error);
