/* The main file and its conf.d, as one tree. */
#pragma once

#include "config/node.h"

/* Reads `file`, then lays each .yaml file of the conf.d beside it over it, in the order of their
 * names. A missing `file` counts as empty unless it is `required`. */
Lwm2mdConfig *document_load(const char *file, gboolean required, GError **error);
