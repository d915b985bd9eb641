/* The keys of a server's entry that secure its connection, and the files that they name. */
#pragma once

#include "keys/credentials.h"

#include <lwm2md/config.h>

/* For the list of keys that an entry may have. */
#define CREDENTIALS_KEYS "psk", "rpk", "x509", "server-name", "sni"

/* Leaves `*out` NULL for an entry without security. Fails unless that suits `uri`. */
gboolean credentials_read(const Lwm2mdConfig *entry, const char *uri, Credentials **out,
                          GError **error);
