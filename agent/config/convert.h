/* Conversions that the agent's own keys need, beyond those of <lwm2md/config.h>. */
#pragma once

#include <lwm2md/config.h>

/* A time in seconds, fractions allowed. Leaves `*out` as it is for an absent node. */
gboolean convert_seconds(const Lwm2mdConfig *node, double min, double max, double *out,
                         GError **error);
