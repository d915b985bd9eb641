#include "store/timeline.h"

#include "base/clock.h"

#include <glib-unix.h>
#include <lwm2md/plugin.h>
#include <sys/timerfd.h>
#include <unistd.h>

#define BOOT_ID_FILE "/proc/sys/kernel/random/boot_id"

/* 2020-01-01. A clock that shows less was never set. */
#define EARLIEST_TIME SECONDS(1577836800)

/* Two clocks cannot be read at one instant, so a smaller difference is no step. */
#define TOLERANCE SECONDS(0.25)

/* Over 2,000 years, which is more than the kernel's clocks hold. Sums of such times still fit. */
#define MAX_SPAN ((gint64)1 << 56)

static gint64 timeline_read(clockid_t clock)
{
    struct timespec now = {0};

    clock_gettime(clock, &now);
    return (gint64)now.tv_sec * G_USEC_PER_SEC + now.tv_nsec / 1000;
}

gint64 timeline_uptime(void)
{
    static gint64 slept;
    /* In this order, a delay between the two can only make it too small. */
    gint64 with_sleep = timeline_read(CLOCK_BOOTTIME);
    gint64 measured = with_sleep - timeline_read(CLOCK_MONOTONIC);

    if (measured > slept + TOLERANCE)
        slept = measured;
    return clock_now() + slept;
}

static gboolean timeline_wall_is_set(void)
{
    return clock_wall() >= EARLIEST_TIME;
}

gboolean boot_is_possible(const Boot *boot)
{
    return boot->time >= -MAX_SPAN && boot->time <= MAX_SPAN && boot->last_uptime >= 0 &&
           boot->last_uptime <= MAX_SPAN && boot->last_serial <= MAX_SERIAL;
}

static gboolean boot_is_dated(const Boot *boot)
{
    return boot->time + boot->last_uptime >= EARLIEST_TIME;
}

static guint64 timeline_read_boot_id(void)
{
    g_autofree char *text = lwm2md_system_read(BOOT_ID_FILE);
    g_autofree char *digest = NULL;

    /* A redirected root need not have one. */
    if (text == NULL && !g_file_get_contents(BOOT_ID_FILE, &text, NULL, NULL))
        text = g_uuid_string_random();
    digest = g_compute_checksum_for_string(G_CHECKSUM_SHA256, g_strstrip(text), -1);
    digest[16] = '\0';
    return g_ascii_strtoull(digest, NULL, 16);
}

/* The timer is never meant to expire: the kernel cancels it when the clock is set. */
static gboolean timeline_arm(int fd)
{
    struct itimerspec never = {
        .it_value.tv_sec = (time_t)(sizeof(time_t) > 4 ? G_MAXINT64 / 2000000000 : G_MAXINT32)};

    return timerfd_settime(fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, NULL) == 0 ||
           errno == ECANCELED;
}

static gboolean timeline_on_step(int fd, GIOCondition condition, gpointer data)
{
    Timeline *timeline = data;
    guint64 expirations;

    if (read(fd, &expirations, sizeof expirations) < 0 && errno == ECANCELED)
        timeline_arm(fd);
    timeline->stepped(timeline->data);
    return G_SOURCE_CONTINUE;
}

void timeline_init(Timeline *timeline, void (*stepped)(gpointer data), gpointer data)
{
    *timeline = (Timeline){
        .earlier = g_array_new(FALSE, FALSE, sizeof(Boot)),
        .current = {.id = timeline_read_boot_id(), .time = clock_wall() - timeline_uptime()},
        .clock_is_set = timeline_wall_is_set(),
        .fd = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC),
        .stepped = stepped,
        .data = data,
    };
    if (timeline->fd >= 0 && timeline_arm(timeline->fd))
        timeline->source = g_unix_fd_add(timeline->fd, G_IO_IN, timeline_on_step, timeline);
    else
        g_warning("Cannot watch the wall clock: %s", g_strerror(errno));
}

void timeline_clear(Timeline *timeline)
{
    g_clear_handle_id(&timeline->source, g_source_remove);
    if (timeline->fd >= 0)
        close(timeline->fd);
    g_array_unref(timeline->earlier);
}

gboolean timeline_check(Timeline *timeline)
{
    gint64 uptime = timeline_uptime();
    gint64 time = clock_wall() - uptime;

    timeline->clock_is_set = timeline_wall_is_set();
    if (ABS(time - timeline->current.time) <= TOLERANCE)
        return FALSE;
    /* A clock that has lost its time tells nothing new. */
    if (!timeline->clock_is_set && timeline->current.time + uptime >= EARLIEST_TIME)
        return FALSE;
    timeline->current.time = time;
    return TRUE;
}

void timeline_learn(Timeline *timeline, const Boot *boot)
{
    Boot *known = boot->id == timeline->current.id ? &timeline->current : NULL;

    for (guint i = timeline->earlier->len; known == NULL && i > 0; i--) {
        if (g_array_index(timeline->earlier, Boot, i - 1).id == boot->id)
            known = &g_array_index(timeline->earlier, Boot, i - 1);
    }
    if (known == NULL)
        g_array_append_vals(timeline->earlier, boot, 1);
    else if (boot->last_serial >= known->last_serial)
        *known = *boot;
}

void timeline_forget_before(Timeline *timeline, guint64 serial)
{
    for (guint i = timeline->earlier->len; i > 0; i--) {
        if (g_array_index(timeline->earlier, Boot, i - 1).last_serial < serial)
            g_array_remove_index(timeline->earlier, i - 1);
    }
}

gint64 timeline_resolve(const Timeline *timeline, guint64 boot, gint64 uptime)
{
    gint64 time = timeline->current.time;

    for (guint i = timeline->earlier->len; boot != timeline->current.id && i > 0; i--) {
        const Boot *earlier = &g_array_index(timeline->earlier, Boot, i - 1);

        /* A boot that never knew the time is taken to have ended as the next began. */
        time = boot_is_dated(earlier) ? earlier->time : MAX(time - earlier->last_uptime, -MAX_SPAN);
        if (earlier->id == boot)
            break;
    }
    return MAX(time + uptime, 1); /* 0 would mean a current value */
}
