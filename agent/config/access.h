/* The `access:` list. */
#pragma once

#include "config/settings.h"

/* An array of AccessSettings, empty for an absent node. */
GPtrArray *access_settings_read(const Lwm2mdConfig *list, GError **error);
