/* The connections that NetworkManager has on its modems. */
#pragma once

#include "common/network-manager.h"

typedef struct Activity Activity;

Activity *activity_new(Lwm2mdPlugin *plugin, RemoteChangedFunc changed, gpointer data);
void activity_free(Activity *activity);

/* TRUE while NetworkManager runs, and all its modems and their connections have been read. */
gboolean activity_is_known(const Activity *activity);

/* TRUE while a modem is on its way up or down. */
gboolean activity_is_changing(const Activity *activity);

/* The path of the active connection that is made or being made from this profile, or NULL. */
const char *activity_find(const Activity *activity, const char *uuid);

gboolean activity_is_connected(const Activity *activity, const char *uuid);

/* Whether a modem still has the active connection at `path`, in whatever state. */
gboolean activity_has(const Activity *activity, const char *path);
