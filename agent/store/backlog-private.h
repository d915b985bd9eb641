/* What the files of the backlog share.
 *
 * Each frame names the one before it in its queue, so memory holds only the end of each run: of
 * up to 1,024 frames of one queue in one segment. A run's frames are listed when it is read. */
#pragma once

#include "base/clock.h"
#include "store/backlog.h"
#include "store/segment.h"
#include "store/timeline.h"

typedef struct {
    guint64 serial;
    guint32 offset;
} Place;

typedef struct {
    Segment *segment;
    guint64 last_serial;
    guint32 last_offset;
    guint32 count; /* those not removed, which are the newest */
    Place *places; /* the newest first, or NULL until needed */
} Run;

typedef struct {
    BacklogQueue name;
    guint64 count;
    guint64 removed;    /* the serial of the newest sample removed from disk, or 0 */
    GArray *runs;       /* of Run, the oldest first */
    GPtrArray *pending; /* of Sample, all newer than those on disk */
} Queue;

/* A sample that is only in memory. */
typedef struct {
    GList link;
    Queue *queue;
    guint64 serial;
    gint64 uptime, due;
    gsize size;
    guint8 records[];
} Sample;

struct Backlog {
    Store *store;
    char *directory;
    BacklogLimits limits;
    Timeline timeline;
    GHashTable *queues;  /* a set of Queue, found by name */
    GHashTable *servers; /* Short Server ID to its count of samples */
    guint64 last_serial;

    GQueue segments;    /* the oldest first */
    gboolean recovered; /* what the directory holds is known */
    guint64 segment_bytes, ledger_bytes;
    gboolean ledger_is_due, ledger_is_failing;
    Timer ledger_timer; /* runs while the ledger is out of date */

    GQueue pending; /* of Sample, the oldest first */
    gsize pending_bytes;
    Timer flush_timer;
    gboolean failing;

    guint64 dropped; /* and not yet logged */
    gint64 next_report;
    Timer report_timer;

    void (*clock_func)(gpointer data);
    gpointer clock_data;
    Timer clock_timer;
};

/* backlog.c: takes note of a step of the wall clock. */
void backlog_check_clock(Backlog *backlog);

/* index.c: the queues, and where their samples are. */

void index_init(Backlog *backlog);
void index_clear(Backlog *backlog);
Queue *index_find(const Backlog *backlog, const BacklogQueue *name);
Queue *index_ensure(Backlog *backlog, const BacklogQueue *name);

/* Frees the queues that have no samples, not even removed ones on disk. */
void index_prune(Backlog *backlog);
void index_prune_queue(Backlog *backlog, Queue *queue);

/* The serial below which nothing is on disk. */
guint64 index_oldest_serial(const Backlog *backlog);

/* Where the queue's newest frame in `segment` is, or 0. */
guint32 index_last_offset(const Queue *queue, const Segment *segment);
void index_add_frame(Backlog *backlog, Queue *queue, Segment *segment, const Frame *frame,
                     gsize offset);
void index_add_sample(Backlog *backlog, Sample *sample);

/* Frees the oldest sample that a queue has in memory. */
void index_remove_sample(Backlog *backlog, Queue *queue);

/* Removes a queue's frames up to `cursor`. FALSE if a segment is not as it was written. */
gboolean index_remove_frames(Backlog *backlog, Queue *queue, guint64 cursor);

/* Forgets a segment and its samples, and leaves its file. */
void index_forget_segment(Backlog *backlog, Segment *segment);

/* The first run with a sample after `cursor`, or NULL. */
Run *index_find_run(const Queue *queue, guint64 cursor);

/* That sample's place, or NULL if the segment is not as it was written. */
const Place *index_find_place(Run *run, guint64 cursor);

/* writer.c: from memory to disk, within the limit. backlog_flush() is here too. */

void writer_init(Backlog *backlog);
void writer_clear(Backlog *backlog);

/* The bytes that a sample takes on disk. */
gsize writer_sample_size(const BacklogQueue *name, gsize records_size);

/* Sees to it that what is in memory is written by `due`, or at once if it is too much. */
void writer_schedule(Backlog *backlog, gint64 due);

/* Drops the oldest segments until `room` more bytes fit. */
void writer_make_room(Backlog *backlog, guint64 room);

/* Deletes the segments that have no samples left. */
void writer_release(Backlog *backlog);

/* ledger.c: the document that says what was removed, and when each boot began. */

void ledger_init(Backlog *backlog);
void ledger_load_removals(Backlog *backlog, GVariant *ledger);
void ledger_load_boots(Backlog *backlog, GVariant *ledger);
GVariant *ledger_read(Backlog *backlog);

/* Has it saved after `delay` at the latest. */
void ledger_touch(Backlog *backlog, gint64 delay);
gboolean ledger_save(Backlog *backlog, GError **error);

/* recovery.c: from disk to the index. */

void recovery_start(Backlog *backlog);

/* Reads all segments anew, after one could not be read; not while no file can be opened. */
void recovery_repeat(Backlog *backlog);

/* Succeeds if segments may be written. */
gboolean recovery_prepare(Backlog *backlog, GError **error);
