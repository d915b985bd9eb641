/* Calling the agent. */
#pragma once

#include "ctl.h"

/* Calls a method with a floating tuple, and returns the one value of the reply, or the empty tuple
 * if `reply_type` is "()". Fails with the agent's own error, or with CTL_UNREACHABLE. */
GVariant *remote_call(Ctl *ctl, const char *method, GVariant *arguments, const char *reply_type,
                      GError **error);

/* All the agent's properties, as an a{sv}. */
GVariant *remote_get_properties(Ctl *ctl, GError **error);

/* Fills the catalog with what the agent serves, and returns Describe's answer. */
GVariant *remote_describe(Ctl *ctl, GError **error);

/* The Lwm2mdPath of each of `texts`, after filling the catalog. */
GArray *remote_parse_paths(Ctl *ctl, char **texts, GError **error);

/* The same for one path. */
gboolean remote_parse_path(Ctl *ctl, const char *text, Lwm2mdPath *path, GError **error);

/* Appends the values of an a{sv} that is keyed by path. */
void remote_unpack(GVariant *values, Lwm2mdRecords *out);

/* Appends the values at and below `path`. */
gboolean remote_read(Ctl *ctl, const Lwm2mdPath *path, Lwm2mdRecords *out, GError **error);

void remote_close(Ctl *ctl);
