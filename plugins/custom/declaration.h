/* The plugin's section of the configuration, read into objects that are not served yet. */
#pragma once

#include "custom.h"

/* An array of Custom, or NULL. It has no effect beyond reading the definition files. */
GPtrArray *declaration_parse_all(const Lwm2mdConfig *config, GError **error);

/* The source of a resource, or NULL. */
Source *declaration_find(const Custom *custom, guint16 instance, guint16 resource);
