/* Keeping the core objects across restarts, and reconciling them with the configuration.
 *
 * The later change wins. What the file said (the seed) is stored beside what servers made of it,
 * so a key that has been edited since is told from one that has only been overwritten. */
#pragma once

#include "model/tree.h"
#include "store/store.h"

typedef struct State State;

/* Fills the core objects of `tree`. Takes `seed`. The other arguments must outlive the result. */
State *state_new(Tree *tree, Store *store, Lwm2mdRecords *seed);
void state_free(State *state);

/* Carries out what has been edited since the last seed. Takes `seed`. */
void state_reseed(State *state, Lwm2mdRecords *seed);

/* Returns once the core objects, as they are now, are on disk. */
gboolean state_save(State *state, GError **error);

/* Makes the core objects what the configuration says. A failure changes nothing. */
gboolean state_reset(State *state, GError **error);
