/* YAML -> a tree of nodes, within limits. */
#pragma once

#include "config/node.h"

#define PARSER_MAX_DEPTH 32
#define PARSER_MAX_ALIASED_NODES 100000

/* The one document in `bytes`, as a mapping: an empty one if there are only comments. Aliases and
 * `<<` keys are resolved. `file` is the name for messages and for relative file names. */
Lwm2mdConfig *parser_parse(const char *file, const char *bytes, gsize size, GError **error);
