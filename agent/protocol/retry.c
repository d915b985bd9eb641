#include "protocol/retry.h"

#include "base/clock.h"

#include <math.h>

/* A server can vary its diagnostic text without end. */
#define MAX_LOGGED_CAUSES 16

/* The share of its interval by which an Update may come early. */
#define UPDATE_SCATTER 0.2

gint64 retry_pause(const NetworkSettings *network, guint level)
{
    double longest = MIN(ldexp(network->retry_min, (int)MIN(level, 32)), network->retry_max);

    return SECONDS(g_random_double_range(longest / 2, longest));
}

gint64 retry_fail(Retry *retry, const NetworkSettings *network, const char *who, const char *cause)
{
    if (retry->logged == NULL)
        retry->logged = g_ptr_array_new_with_free_func(g_free);
    if (retry->logged->len < MAX_LOGGED_CAUSES &&
        !g_ptr_array_find_with_equal_func(retry->logged, cause, g_str_equal, NULL)) {
        g_ptr_array_add(retry->logged, g_strdup(cause));
        g_warning("%s: %s; trying again", who, cause);
    }
    g_free(retry->last_error);
    retry->last_error = g_strdup(cause);
    retry->failures++;
    return retry_pause(network, retry->level++);
}

void retry_restart(Retry *retry)
{
    retry->level = 0;
}

gint64 retry_scatter(const NetworkSettings *network)
{
    return SECONDS(g_random_double_range(0, network->retry_min));
}

gint64 retry_update_interval(gint64 lifetime, gint64 patience)
{
    gint64 latest = MAX(lifetime / 2, lifetime - patience);

    return latest - (gint64)g_random_double_range(0, (double)latest * UPDATE_SCATTER);
}

void retry_reset(Retry *retry)
{
    g_clear_pointer(&retry->last_error, g_free);
    g_clear_pointer(&retry->logged, g_ptr_array_unref);
    retry->failures = retry->level = 0;
}
