/* Getting accounts from the bootstrap server, whenever the agent has none that work.
 *
 * The server's changes are made in the tree as they come. They reach the disk together at Finish,
 * and are all taken back if that fails or never comes. */
#pragma once

#include "protocol/roster.h"
#include "protocol/state.h"

typedef struct Bootstrap Bootstrap;

/* `changed` is called when its status has changed. The other arguments must outlive the result. */
Bootstrap *bootstrap_new(const Context *context, Roster *roster, State *state,
                         void (*changed)(gpointer data), gpointer data);

/* Takes back a bootstrap that is half done. */
void bootstrap_free(Bootstrap *bootstrap);

/* The management servers' states have changed, which may call for a bootstrap or end the need. */
void bootstrap_review(Bootstrap *bootstrap);

/* Bootstraps although accounts work. Fails with NOT_ALLOWED if there is no bootstrap account. */
gboolean bootstrap_trigger(Bootstrap *bootstrap, GError **error);

/* The network has changed, or for `surely` something else that may have been in the way. */
void bootstrap_hasten(Bootstrap *bootstrap, gboolean surely);

/* TRUE between the server's first change and its Finish. */
gboolean bootstrap_is_running(const Bootstrap *bootstrap);

/* FALSE if there is no bootstrap account. */
gboolean bootstrap_get_status(const Bootstrap *bootstrap, UplinkServer *status);

/* TRUE if the server has made changes, and has been told neither that they stand nor that they do
 * not. A successor is then to note the interruption, and refuses that bootstrap's Finish. */
gboolean bootstrap_is_unfinished(const Bootstrap *bootstrap);
void bootstrap_note_interruption(Bootstrap *bootstrap);
