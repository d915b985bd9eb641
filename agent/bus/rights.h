/* What of the tree a local caller gets to see. */
#pragma once

#include "bus/request.h"
#include "model/tree.h"

/* `spec` is NULL above resources. */
gboolean rights_show(Trust trust, const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec);

/* Parses a caller's path. Fails with LWM2MD_ERROR_UNAUTHORIZED if it is kept from that caller. */
gboolean rights_parse_path(const Tree *tree, Trust trust, const char *text, Lwm2mdPath *path,
                           GError **error);

/* The same for the first of a method's arguments. */
gboolean rights_parse_target(const Tree *tree, const Request *request, GVariant *arguments,
                             Lwm2mdPath *path, GError **error);
