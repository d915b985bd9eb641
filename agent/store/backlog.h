/* Samples that wait to reach a server: queues in the state directory, within one size limit.
 *
 * A sample is a list of records taken at one moment. New ones stay in memory until a flush, so
 * those that are removed before it never touch the disk. Memory does not grow with what is on disk,
 * and a backlog with nothing to flush neither wakes nor writes. */
#pragma once

#include "store/store.h"

typedef struct Backlog Backlog;

typedef struct {
    guint64 max_bytes; /* past it the oldest samples of all queues go, and are counted in the log */
    gint64 flush_interval; /* microseconds; 0 writes each sample at once */
} BacklogLimits;

/* Takes up what an earlier run left. `store` must outlive it. */
Backlog *backlog_new(Store *store, const BacklogLimits *limits);
void backlog_set_limits(Backlog *backlog, const BacklogLimits *limits);

/* Flushes first. */
void backlog_free(Backlog *backlog);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Backlog, backlog_free)

/* A queue is named by a Short Server ID and a key of any length, and exists while it has samples.
 * Finding one takes constant time: a server may have 20,000. */
typedef struct {
    guint16 server;
    const char *key;
} BacklogQueue;

/* Appends a sample taken now. `grace` is for one that is about to be sent: it alone causes no flush
 * for so many microseconds. Fails only if the sample is larger than the limit. While the disk
 * cannot be written, which is logged once, a bounded number of the newest stay in memory. */
gboolean backlog_push(Backlog *backlog, const BacklogQueue *queue, const Lwm2mdRecords *sample,
                      gint64 grace, GError **error);

/* Writes out what is in memory, and returns once that would outlast a power cut. */
gboolean backlog_flush(Backlog *backlog, GError **error);

/* The oldest sample after `*cursor` (0: the oldest of all), or NULL. Moves `*cursor` onto it; a
 * queue's cursors only grow. Reading on from any recent cursor takes constant time. While the
 * process can open no file the result is NULL too, and the samples stay.
 *
 * A record that came with no time has that of the push. If the wall clock was not set then, or has
 * been stepped since, the time is what the clock would have said had it been right. */
Lwm2mdRecords *backlog_next(Backlog *backlog, const BacklogQueue *queue, guint64 *cursor);

/* Removes the samples up to and including `cursor`; G_MAXUINT64 removes all. After a crash, the
 * last ones removed may be there again. */
void backlog_remove(Backlog *backlog, const BacklogQueue *queue, guint64 cursor);

/* Removes all of a server's queues, or every server's for 0. */
void backlog_remove_server(Backlog *backlog, guint16 server);

/* The samples in one queue, and in all of a server's. Both take constant time. */
guint64 backlog_count(const Backlog *backlog, const BacklogQueue *queue);
guint64 backlog_count_server(const Backlog *backlog, guint16 server);

/* The keys of a server's queues, and the servers (of guint16) that have any. Free each. */
char **backlog_list_keys(const Backlog *backlog, guint16 server);
GArray *backlog_list_servers(const Backlog *backlog);

/* FALSE while the wall clock is plainly wrong, so that no time can be given. `func` (or NULL) is
 * called from the loop when that ends. */
gboolean backlog_clock_is_set(const Backlog *backlog);
void backlog_watch_clock(Backlog *backlog, void (*func)(gpointer data), gpointer data);
