/* An object's definition written in the configuration itself. */
#pragma once

#include <lwm2md/lwm2md.h>

/* From the keys id, name, version, multiple and resources of an object's entry. */
Lwm2mdDefinition *inline_parse(const Lwm2mdConfig *node, GError **error);
