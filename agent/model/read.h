/* Reading the tree, with its live resources brought up to date first. */
#pragma once

#include "model/tree.h"

/* Exactly one of `records` and `error` is set. Both are borrowed. */
typedef void (*ReadFunc)(const Lwm2mdRecords *records, const GError *error, gpointer data);

/* Calls `done` once, before returning unless a source is slow. `filter` (or NULL) shares `data`.
 *
 * Fails with NOT_FOUND for what is absent or has no value, NOT_ALLOWED for a resource without the
 * Read operation, and with a live resource's own error if that resource is the target. In an
 * instance or object such resources are left out. A target that the filter hides is absent. */
void read_path(Tree *tree, const Lwm2mdPath *path, TreeFilter filter, ReadFunc done, gpointer data);

/* Reads several paths into one sorted list without repeats, leaving out what cannot be read. */
void read_paths(Tree *tree, const Lwm2mdPath *paths, gsize count, TreeFilter filter, ReadFunc done,
                gpointer data);
