/* When an observer is due a notification: the rules of pmin, pmax and the thresholds. */
#pragma once

#include "protocol/attributes.h"

/* All watchers of one server. A change finds those it concerns in constant time. */
typedef struct Watchers Watchers;
typedef struct Watcher Watcher;

typedef struct {
    /* The attributes that are in force for `path`, one of the watcher's. */
    Attributes (*attributes)(const Lwm2mdPath *path, gpointer data);
    /* What the observer may see. */
    TreeFilter filter;
    /* A notification is due. `sample` is empty if nothing can be read. May free the watcher. */
    void (*fire)(const Lwm2mdRecords *sample, gpointer data);
} WatcherHandlers;

/* `handlers` and `tree` must outlive the result, and it must outlive its watchers. */
Watchers *watchers_new(Tree *tree, const WatcherHandlers *handlers);
void watchers_free(Watchers *watchers);

/* Has the watchers at, above and below `path` look again at their attributes and values. */
void watchers_reconsider(Watchers *watchers, const Lwm2mdPath *path);

/* Watches `paths`, which are sorted and do not overlap. The periods count from now. `known` is what
 * the observer has been told, or NULL to take the present values for that. */
Watcher *watcher_new(Watchers *watchers, const Lwm2mdPath *paths, gsize count,
                     const Lwm2mdRecords *known, gpointer data);
void watcher_free(Watcher *watcher);

/* The sample last fired, or first known. */
const Lwm2mdRecords *watcher_get_known(const Watcher *watcher);
