/* What one server observes.
 *
 * A Register ends the observations. Where the server stores notifications they only fall dormant:
 * sampling goes on, across restarts too, until it observes the same paths again or plainly will
 * not.
 */
#pragma once

#include "protocol/outbox.h"
#include "protocol/watcher.h"

#define MAX_OBSERVATIONS 20000

typedef struct {
    Origin origin;
    const Lwm2mdPath *paths; /* sorted, and not overlapping */
    gsize count;
    gboolean composite;
    int format;
    Attributes attributes; /* those of the request itself */
} ObserveRequest;

/* Takes up the dormant ones of an earlier run. `server` must outlive the result. */
Observations *observations_new(Server *server);
void observations_free(Observations *observations);

/* Starts one whose first answer is `first`, in place of any with the same token. */
gboolean observations_add(Observations *observations, const ObserveRequest *request,
                          const Lwm2mdRecords *first, GError **error);

/* The server cancels one, and wants none of its stored values. */
void observations_cancel(Observations *observations, const Token *token);

/* The server has answered a notification with Reset. Either it cancels that way or it has forgotten
 * the agent; an Update tells which. */
void observations_reject(Observations *observations, const Token *token);

/* The registration that they were made under is over. */
void observations_suspend(Observations *observations);

/* The registration's state has changed. */
void observations_follow_registration(Observations *observations);

/* Attributes at `path` have changed; for the root, the server's own settings. */
void observations_reconsider(Observations *observations, const Lwm2mdPath *path);

/* The number of those that are not dormant. */
guint observations_count(const Observations *observations);
