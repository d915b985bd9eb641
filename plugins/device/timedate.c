/* The zone is set before the time, as it is the one that can be put back exactly. */
#include "timedate.h"

#include "clock-change.h"
#include "zone.h"

struct Timedate {
    Lwm2mdProxy *proxy;
    Clock *clock;
    Lwm2mdTask *task;     /* in progress */
    ClockChange change;   /* what it does */
    ClockChange reversal; /* what would take the latest change back */
    GError *failure;      /* kept while the zone is put back */
};

static GError *timedate_explain(const char *what, const GError *cause)
{
    Lwm2mdError code = LWM2MD_ERROR_UNAVAILABLE;

    if (strstr(cause->message, "AutomaticTimeSyncEnabled") != NULL)
        code = LWM2MD_ERROR_NOT_ALLOWED;
    else if (strstr(cause->message, "InvalidArgs") != NULL)
        code = LWM2MD_ERROR_INVALID;
    else if (strstr(cause->message, "AccessDenied") != NULL ||
             strstr(cause->message, "InteractiveAuthorizationRequired") != NULL)
        code = LWM2MD_ERROR_FAILED;
    return lwm2md_error_new(code, "timedated did not set the %s: %s", what, cause->message);
}

static void timedate_finish(Timedate *timedate, GError *error)
{
    clock_change_clear(&timedate->change);
    clock_refresh_now(timedate->clock);
    lwm2md_task_finish(g_steal_pointer(&timedate->task), error);
}

static void timedate_set_zone(Timedate *timedate, const char *zone, Lwm2mdProxyReplyFunc done)
{
    lwm2md_proxy_call(timedate->proxy, "SetTimezone", g_variant_new("(sb)", zone, FALSE), NULL,
                      done, timedate);
}

static void timedate_zone_restored(GVariant *reply, const GError *error, gpointer data)
{
    Timedate *timedate = data;

    if (error != NULL)
        g_warning("The time zone could not be put back: %s", error->message);
    timedate_finish(timedate, g_steal_pointer(&timedate->failure));
}

static void timedate_time_set(GVariant *reply, const GError *error, gpointer data)
{
    Timedate *timedate = data;

    if (error != NULL && timedate->reversal.zone != NULL) {
        timedate->failure = timedate_explain("time", error);
        timedate_set_zone(timedate, timedate->reversal.zone, timedate_zone_restored);
        return;
    }
    timedate_finish(timedate, error != NULL ? timedate_explain("time", error) : NULL);
}

static void timedate_set_time(Timedate *timedate)
{
    gint64 time = timedate->change.epoch + g_get_monotonic_time();

    if (timedate->change.sets_time)
        lwm2md_proxy_call(timedate->proxy, "SetTime", g_variant_new("(xbb)", time, FALSE, FALSE),
                          NULL, timedate_time_set, timedate);
    else
        timedate_finish(timedate, NULL);
}

static void timedate_zone_set(GVariant *reply, const GError *error, gpointer data)
{
    if (error != NULL)
        timedate_finish(data, timedate_explain("time zone", error));
    else
        timedate_set_time(data);
}

static void timedate_remember_present(Timedate *timedate)
{
    ClockChange *reversal = &timedate->reversal;

    clock_change_clear(reversal);
    reversal->sets_time = timedate->change.sets_time;
    reversal->epoch = g_get_real_time() - g_get_monotonic_time();
    if (timedate->change.zone != NULL)
        reversal->zone = zone_read_system_name();
    if (reversal->zone != NULL && !g_utf8_validate(reversal->zone, -1, NULL))
        g_clear_pointer(&reversal->zone, g_free);
}

void timedate_validate(const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    g_auto(ClockChange) change = {0};
    GError *error = NULL;

    clock_change_plan(&change, edit->values, &error);
    lwm2md_task_finish(task, error);
}

void timedate_apply(Timedate *timedate, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    GError *error = NULL;

    /* An earlier write may have timed out for its caller, and still be under way. */
    if (timedate->task != NULL) {
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "timedated is busy"));
        return;
    }
    timedate->task = task;
    if (edit->undo) {
        /* The edit's own values are as old as the last read. */
        timedate->change = timedate->reversal;
        timedate->reversal = (ClockChange){0};
    } else if (clock_change_plan(&timedate->change, edit->values, &error)) {
        timedate_remember_present(timedate);
    } else {
        timedate_finish(timedate, error);
        return;
    }
    if (timedate->change.zone != NULL)
        timedate_set_zone(timedate, timedate->change.zone, timedate_zone_set);
    else
        timedate_set_time(timedate);
}

Timedate *timedate_new(Lwm2mdPlugin *plugin, Clock *clock)
{
    Timedate *timedate = g_new0(Timedate, 1);

    timedate->clock = clock;
    timedate->proxy =
        lwm2md_proxy_new(plugin, "org.freedesktop.timedate1", "/org/freedesktop/timedate1",
                         "org.freedesktop.timedate1", LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);
    return timedate;
}

void timedate_free(Timedate *timedate)
{
    if (timedate->task != NULL)
        timedate_finish(timedate,
                        lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "the agent is stopping"));
    lwm2md_proxy_free(timedate->proxy);
    clock_change_clear(&timedate->reversal);
    g_clear_error(&timedate->failure);
    g_free(timedate);
}
