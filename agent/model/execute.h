/* Running an executable resource. */
#pragma once

#include "model/task.h"
#include "model/tree.h"

/* Fails with LWM2MD_ERROR_INVALID unless the bytes are a list such as "0='x',1", or none. */
gboolean execute_check_arguments(const char *arguments, gsize size, GError **error);

/* Fails with NOT_FOUND or NOT_ALLOWED unless `path` can be executed. */
gboolean execute_check_target(const Tree *tree, const Lwm2mdPath *path, GError **error);

/* Calls `done` once, before returning unless the owner is slow. */
void execute_resource(Tree *tree, const Lwm2mdPath *path, const char *arguments, gsize size,
                      TaskFunc done, gpointer data);
