#include "protocol/schedule.h"

#include "protocol/core-objects.h"

#include <math.h>

/* The specification's, for those that are missing beside one that is set. */
#define DEFAULT_RETRY_COUNT 5
#define DEFAULT_RETRY_TIMER 60
#define DEFAULT_SEQUENCE_DELAY 86400
#define DEFAULT_SEQUENCE_COUNT 1

/* As a delay, this says that there is no further sequence. */
#define NO_MORE_SEQUENCES G_MAXUINT32

#define JITTER 0.1

static gboolean schedule_is_set(const Server *server)
{
    for (int resource = SERVER_RETRY_COUNT; resource <= SERVER_SEQUENCE_COUNT; resource++) {
        if (server_get_number(server, (guint16)resource, -1) >= 0)
            return TRUE;
    }
    return FALSE;
}

static guint64 schedule_get_count(const Server *server, guint16 resource, gint64 fallback)
{
    return (guint64)MAX(server_get_number(server, resource, fallback), 1);
}

static guint64 schedule_count_attempts(const Server *server)
{
    gboolean once = server_get_number(server, SERVER_SEQUENCE_DELAY, 0) == NO_MORE_SEQUENCES;

    return schedule_get_count(server, SERVER_RETRY_COUNT, DEFAULT_RETRY_COUNT) *
           (once ? 1 : schedule_get_count(server, SERVER_SEQUENCE_COUNT, DEFAULT_SEQUENCE_COUNT));
}

gboolean schedule_has_failed(const Server *server, gint64 usual)
{
    guint64 limit = schedule_is_set(server) ? schedule_count_attempts(server) : (guint64)usual;

    return limit > 0 && registration_get_failures(server->registration) >= limit;
}

gint64 schedule_get_pause(const Server *server, guint failures)
{
    guint64 attempt =
        failures % schedule_get_count(server, SERVER_RETRY_COUNT, DEFAULT_RETRY_COUNT);
    double seconds =
        (double)server_get_number(server, SERVER_SEQUENCE_DELAY, DEFAULT_SEQUENCE_DELAY);

    /* Past the last sequence the agent's own pauses take over, since it never gives up. */
    if (!schedule_is_set(server) || failures >= schedule_count_attempts(server))
        return -1;
    if (attempt > 0)
        seconds = ldexp((double)server_get_number(server, SERVER_RETRY_TIMER, DEFAULT_RETRY_TIMER),
                        (int)MIN(attempt - 1, 32));
    seconds = CLAMP(seconds, server->settings->network.retry_min, G_MAXUINT32);
    return SECONDS(seconds * g_random_double_range(1, 1 + JITTER));
}

gint64 schedule_get_delay(const Server *server)
{
    return SECONDS(server_get_number(server, SERVER_INITIAL_DELAY, 0));
}

gboolean schedule_may_start(const Server *server, const GPtrArray *servers)
{
    gint64 order = server_get_number(server, SERVER_PRIORITY, -1);

    for (guint i = 0; i < servers->len; i++) {
        const Server *other = servers->pdata[i];

        if (server_get_number(other, SERVER_PRIORITY, G_MAXINT64) >= order || other->has_registered)
            continue;
        if (server_get_number(other, SERVER_FAILURE_BLOCK, FALSE) || !schedule_has_failed(other, 1))
            return FALSE;
    }
    return TRUE;
}
