/* Trying again for ever: growing pauses with jitter, and each cause logged once. */
#pragma once

#include "config/settings.h"

typedef struct {
    guint failures;
    char *last_error; /* NULL since the last success */
    GPtrArray *logged;
} Retry;

/* Counts a failure, logs it under `who` unless that has been done since the last success, and
 * returns the pause to make, in microseconds. */
gint64 retry_fail(Retry *retry, const NetworkSettings *network, const char *who, const char *cause);

/* A pause shorter than the first, so that agents struck together do not all answer together. */
gint64 retry_scatter(const NetworkSettings *network);

/* Forgets the failures, and frees what they took. */
void retry_reset(Retry *retry);
