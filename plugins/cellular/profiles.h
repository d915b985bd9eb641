/* NetworkManager's GSM connections, as the service and the connections come and go. */
#pragma once

#include "settings.h"

#include "common/network-manager.h"

#define NM_SETTINGS_PATH NM_PATH "/Settings"
#define NM_SETTINGS NM_SERVICE ".Settings"
#define NM_CONNECTION NM_SETTINGS ".Connection"

typedef struct {
    Lwm2mdProxy *proxy;
    GVariant *settings; /* without secrets */
    const char *uuid;
} Profile;

typedef struct Profiles Profiles;

/* Profiles may be freed before any call of `changed`. */
Profiles *profiles_new(Lwm2mdPlugin *plugin, RemoteChangedFunc changed, gpointer data);
void profiles_free(Profiles *profiles);

gboolean profiles_have_service(const Profiles *profiles);

/* TRUE while NetworkManager runs, and no connection remains to be read. */
gboolean profiles_are_known(const Profiles *profiles);

/* Of Profile. */
const GPtrArray *profiles_list(const Profiles *profiles);

/* Or NULL. */
const Profile *profiles_find(const Profiles *profiles, const char *uuid);

/* The connection at `path` has been added, changed or deleted. */
void profiles_read(Profiles *profiles, const char *path);
