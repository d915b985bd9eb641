/* Turns the uptime of a sample into a time of day.
 *
 * A sample's time is its uptime plus the time at which its boot began. Setting the wall clock
 * changes only the second, so it puts all samples of that boot right at once. */
#pragma once

#include <glib.h>

typedef struct {
    guint64 id;
    gint64 time;         /* the wall clock at uptime 0, as last known */
    gint64 last_uptime;  /* of its newest sample on disk */
    guint64 last_serial; /* likewise, or 0 */
} Boot;

/* No counter gets this far. Anything beyond it on disk is damage, and might wrap around. */
#define MAX_SERIAL ((guint64)1 << 62)

/* FALSE if it has a number that no clock or counter can have given. */
gboolean boot_is_possible(const Boot *boot);

typedef struct {
    GArray *earlier; /* of Boot, the oldest first */
    Boot current;
    gboolean clock_is_set;
    int fd;
    guint source;
    void (*stepped)(gpointer data);
    gpointer data;
} Timeline;

/* `stepped` is called from the loop when the kernel reports that the wall clock was set. */
void timeline_init(Timeline *timeline, void (*stepped)(gpointer data), gpointer data);
void timeline_clear(Timeline *timeline);

/* Microseconds since the machine started, sleep included. */
gint64 timeline_uptime(void);

/* Looks at the clocks. TRUE if that changed the current boot's time. */
gboolean timeline_check(Timeline *timeline);

/* Takes in what the disk says about a boot, unless something newer is known. */
void timeline_learn(Timeline *timeline, const Boot *boot);

/* Forgets the boots that have no sample from `serial` on. */
void timeline_forget_before(Timeline *timeline, guint64 serial);

gint64 timeline_resolve(const Timeline *timeline, guint64 boot, gint64 uptime);
