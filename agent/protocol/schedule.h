/* The order of registrations and the pauses between attempts, as resources 13 to 20 of the Server
 * object set them. Without those, servers register at once and retry as `network:` says. */
#pragma once

#include "protocol/server.h"

/* TRUE once each of `servers` that comes before `server` has registered, or has failed and does not
 * block those after it. */
gboolean schedule_may_start(const Server *server, const GPtrArray *servers);

/* The wait before its first Register, in microseconds. */
gint64 schedule_get_delay(const Server *server);

/* The pause after so many failures in a row, in microseconds, or -1 where it sets none. */
gint64 schedule_get_pause(const Server *server, guint failures);

/* TRUE once its attempts have run out; where it sets no number, after `usual` (0: never). */
gboolean schedule_has_failed(const Server *server, gint64 usual);
