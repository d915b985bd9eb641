/* Changes of profiles, which are undone unless the agent reaches a server after them.
 *
 * A trial is two lists of steps: those still to take, and those that bring back the state in which
 * the trial began. Both are on disk before a step is taken. To undo is to make the second list the
 * first. */
#pragma once

#include "steps.h"

typedef struct Trial Trial;

/* Takes up a stored trial. `timeout` is in seconds; with 0 a change that has been made is kept.
 * `changed` is called when there may be something for trial_advance() to do. */
Trial *trial_new(const Site *site, guint timeout, RemoteChangedFunc changed, gpointer data);
void trial_free(Trial *trial);

/* Stores the steps of a change to one profile, and those that undo it. They start once the reply
 * has left. A change during a trial joins it. A failure has no effect. */
gboolean trial_add(Trial *trial, const char *uuid, const GPtrArray *steps, const GPtrArray *undo,
                   GError **error);

/* Undoes the changes on trial, if there are any. */
void trial_undo(Trial *trial, const char *reason);

/* To be called after any change of the site. */
void trial_advance(Trial *trial);

/* Those that the site does not show yet. */
const GPtrArray *trial_get_steps(const Trial *trial);
