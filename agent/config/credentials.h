/* The keys of a server's entry that secure its connection, and the files that they name. */
#pragma once

#include "config/settings.h"

/* For the list of keys that an entry may have. */
#define CREDENTIALS_KEYS "psk", "rpk", "x509", "server-name", "sni"

/* Leaves `*out` NULL for an entry without security. Fails unless that suits `uri`. */
gboolean credentials_read(const Lwm2mdConfig *entry, const char *uri, Credentials **out,
                          GError **error);

/* Tries each key that is in a token, which reading the configuration does not. */
gboolean credentials_check_tokens(const Settings *settings, GError **error);
