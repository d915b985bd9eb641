/* A server's `version` and `object-versions`. */
#pragma once

#include "config/settings.h"

/* Leaves what `entry` does not set as it is. */
gboolean versions_read(const Lwm2mdConfig *entry, ServerSettings *server, GError **error);

gboolean versions_equal(const ServerSettings *a, const ServerSettings *b);
