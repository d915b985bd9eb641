/* Trying again for ever: growing pauses with jitter, and each cause logged once. */
#pragma once

#include "config/settings.h"

typedef struct {
    guint failures;
    guint level;      /* how far the pauses have grown */
    char *last_error; /* NULL since the last success */
    GPtrArray *logged;
} Retry;

/* Counts a failure, logs it under `who` unless that has been done since the last success, and
 * returns the pause to make, in microseconds. */
gint64 retry_fail(Retry *retry, const NetworkSettings *network, const char *who, const char *cause);

/* The pause, with jitter, after `level` earlier ones. */
gint64 retry_pause(const NetworkSettings *network, guint level);

/* Makes the pauses start short again, as something has changed. */
void retry_restart(Retry *retry);

/* A pause shorter than the first, so that agents struck together do not all answer together. */
gint64 retry_scatter(const NetworkSettings *network);

/* The time from a Register or an Update to the next Update: early enough for the repeats of
 * `patience` to arrive in time, and with jitter, so that agents that began together drift apart. */
gint64 retry_update_interval(gint64 lifetime, gint64 patience);

/* Forgets the failures, and frees what they took. */
void retry_reset(Retry *retry);
