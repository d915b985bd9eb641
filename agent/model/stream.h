/* Writing a resource piece by piece, for values that are never held. */
#pragma once

#include "model/task.h"
#include "model/tree.h"

/* TRUE if the owner of the resource at `path` takes it in parts. */
gboolean stream_is_offered(const Tree *tree, const Lwm2mdPath *path);

/* Calls `done` once, before returning unless the owner is slow. Offset 0 starts a new value. Any
 * other part must continue what the same `writer` began. */
void stream_write(Tree *tree, const Lwm2mdPath *path, guint writer, const Lwm2mdPart *part,
                  TaskFunc done, gpointer data);
