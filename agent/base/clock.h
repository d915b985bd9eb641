/* The agent's clocks and timers. All timers share one GSource, so thousands cost the loop nothing,
 * and a test can replace time itself. */
#pragma once

#include <glib.h>

#define SECONDS(count) ((gint64)((count) * (double)G_USEC_PER_SEC))

typedef void (*TimerFunc)(gpointer data);

/* Embed one, set it up with timer_init(), and stop it before its memory goes. */
typedef struct {
    TimerFunc func;
    gpointer data;
    gint64 due;
    guint64 order;
    guint slot; /* its place in the heap plus one, or 0 when stopped */
} Timer;

void timer_init(Timer *timer, TimerFunc func, gpointer data);

/* Makes it fire once, from the loop, in place of any earlier setting. Times are microseconds.
 * Timers that are due together fire in the order they were started. */
void timer_start(Timer *timer, gint64 delay);
void timer_start_at(Timer *timer, gint64 due);
void timer_stop(Timer *timer);
gboolean timer_is_running(const Timer *timer);

/* Monotonic microseconds, for every period. */
gint64 clock_now(void);

/* Microseconds since 1970, for time stamps alone. */
gint64 clock_wall(void);

/* For tests: from here on, time moves only through the two functions below. */
void clock_freeze(gint64 wall);

/* Moves both clocks on, firing each timer at its own time. */
void clock_advance(gint64 interval);

/* Steps the wall clock alone. */
void clock_step_wall(gint64 interval);
