#include "store/backlog-private.h"
#include "store/file.h"

#include <errno.h>
#include <unistd.h>

#define MAX_PENDING ((gsize)128 * 1024)
#define SEGMENTS_PER_LIMIT 16
#define MIN_SEGMENT 4096U
#define MAX_SEGMENT ((guint64)4 * 1024 * 1024)
#define RETRY_INTERVAL SECONDS(10)
#define REPORT_INTERVAL SECONDS(60)

gsize writer_sample_size(const BacklogQueue *name, gsize records_size)
{
    return FRAME_HEAD_SIZE + strlen(name->key) + records_size;
}

static void writer_report(gpointer data)
{
    Backlog *backlog = data;

    timer_stop(&backlog->report_timer);
    if (backlog->dropped == 0)
        return;
    g_message("Dropped the %" G_GUINT64_FORMAT " oldest stored samples: %s", backlog->dropped,
              backlog->failing ? "the disk cannot be written" : "store.max-bytes is reached");
    backlog->dropped = 0;
    backlog->next_report = clock_now() + REPORT_INTERVAL;
}

static void writer_count_dropped(Backlog *backlog, guint64 count)
{
    backlog->dropped += count;
    if (!timer_is_running(&backlog->report_timer))
        timer_start_at(&backlog->report_timer, MAX(backlog->next_report, clock_now()));
}

static void writer_delete(Backlog *backlog, Segment *segment)
{
    if (unlink(segment->path) != 0 && errno != ENOENT)
        g_warning("Cannot remove %s: %s", segment->path, g_strerror(errno));
    index_forget_segment(backlog, segment);
}

void writer_make_room(Backlog *backlog, guint64 room)
{
    Segment *oldest;

    while ((oldest = g_queue_peek_head(&backlog->segments)) != NULL &&
           backlog->segment_bytes + backlog->ledger_bytes + room > backlog->limits.max_bytes) {
        writer_count_dropped(backlog, oldest->live);
        writer_delete(backlog, oldest);
        if (backlog->ledger_bytes > 0)
            ledger_touch(backlog, RETRY_INTERVAL);
    }
}

void writer_release(Backlog *backlog)
{
    for (GList *link = backlog->segments.head; link != NULL;) {
        Segment *segment = link->data;

        link = link->next;
        if (segment->live == 0)
            writer_delete(backlog, segment);
    }
}

static gsize writer_segment_limit(const Backlog *backlog)
{
    guint64 limit = backlog->limits.max_bytes;

    return (gsize)CLAMP(limit / SEGMENTS_PER_LIMIT, MIN(MIN_SEGMENT, limit / 4), MAX_SEGMENT);
}

static Frame writer_describe(const Backlog *backlog, const Sample *sample)
{
    const BacklogQueue *name = &sample->queue->name;

    return (Frame){
        .size = writer_sample_size(name, sample->size),
        .serial = sample->serial,
        .boot = backlog->timeline.current.id,
        .uptime = sample->uptime,
        .boot_time = backlog->timeline.current.time,
        .server = name->server,
        .key = (const guint8 *)name->key,
        .key_size = strlen(name->key),
        .records = sample->records,
        .records_size = sample->size,
    };
}

/* Encodes the oldest samples in memory: as many as fit in `segment`, and at least one. */
static GByteArray *writer_encode(const Backlog *backlog, const Segment *segment)
{
    g_autoptr(GHashTable) offsets = g_hash_table_new(NULL, NULL);
    GByteArray *out = g_byte_array_new();

    if (segment->size == 0)
        header_write(g_byte_array_set_size(out, HEADER_SIZE)->data, SEGMENT_MAGIC);
    for (const GList *link = backlog->pending.head; link != NULL; link = link->next) {
        const Sample *sample = link->data;
        Frame frame = writer_describe(backlog, sample);
        gsize offset = segment->size + out->len;

        if (link->prev != NULL && offset + frame.size > writer_segment_limit(backlog))
            break;
        frame.previous = GPOINTER_TO_UINT(g_hash_table_lookup(offsets, sample->queue));
        if (frame.previous == 0)
            frame.previous = index_last_offset(sample->queue, segment);
        g_hash_table_insert(offsets, sample->queue, GSIZE_TO_POINTER(offset));
        frame_encode(&frame, segment, out);
    }
    return out;
}

/* Moves the samples that `segment` now holds from `offset` on out of memory. */
static void writer_commit(Backlog *backlog, Segment *segment, gsize offset)
{
    while (offset < segment->size) {
        const Sample *sample = g_queue_peek_head(&backlog->pending);
        Frame frame = writer_describe(backlog, sample);

        frame.previous = index_last_offset(sample->queue, segment);
        index_add_frame(backlog, sample->queue, segment, &frame, offset);
        backlog->timeline.current.last_serial = frame.serial;
        backlog->timeline.current.last_uptime = frame.uptime;
        index_remove_sample(backlog, sample->queue);
        offset += frame.size;
    }
}

/* The segment that the oldest sample in memory goes to. A new one is empty, and in no list. */
static Segment *writer_choose_segment(Backlog *backlog)
{
    const Sample *first = g_queue_peek_head(&backlog->pending);
    gsize size = writer_sample_size(&first->queue->name, first->size);
    gsize limit = writer_segment_limit(backlog);
    Segment *last;

    /* Room comes first, as making it may take the last segment too. */
    writer_make_room(backlog, HEADER_SIZE + MAX(size, MIN(backlog->pending_bytes, limit)));
    last = g_queue_peek_tail(&backlog->segments);
    if (last != NULL && !last->sealed && last->size + size <= limit)
        return last;
    return segment_new(backlog->directory, first->serial);
}

static gboolean writer_write_some(Backlog *backlog, GError **error)
{
    Segment *segment = writer_choose_segment(backlog);
    g_autoptr(GByteArray) bytes = writer_encode(backlog, segment);
    gsize start = segment->size;

    if (!segment_append(segment, bytes, error)) {
        if (start == 0)
            segment_free(segment);
        return FALSE;
    }
    if (start == 0)
        g_queue_push_tail(&backlog->segments, segment);
    backlog->segment_bytes += bytes->len;
    writer_commit(backlog, segment, MAX(start, HEADER_SIZE));
    return TRUE;
}

static gboolean writer_write(Backlog *backlog, GError **error)
{
    gboolean written = backlog->pending.length == 0 || recovery_prepare(backlog, error);

    while (written && backlog->pending.length > 0)
        written = writer_write_some(backlog, error);
    writer_make_room(backlog, 0);
    return written;
}

/* Writes the samples in memory. A failure is logged once, and tried again later. */
static gboolean writer_flush(Backlog *backlog, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (backlog->pending.length == 0)
        return TRUE;
    if (writer_write(backlog, &cause)) {
        if (backlog->failing)
            g_message("Samples can be stored on disk again");
        backlog->failing = FALSE;
        return TRUE;
    }
    if (!backlog->failing)
        g_warning("%s; keeping the newest samples in memory", cause->message);
    backlog->failing = TRUE;
    timer_start(&backlog->flush_timer, RETRY_INTERVAL);
    g_propagate_error(error, g_steal_pointer(&cause));
    return FALSE;
}

gboolean backlog_flush(Backlog *backlog, GError **error)
{
    gboolean written;

    backlog_check_clock(backlog);
    written = writer_flush(backlog, error);
    return ledger_save(backlog, written ? error : NULL) && written;
}

static void writer_on_due(gpointer data)
{
    Backlog *backlog = data;
    gint64 due = G_MAXINT64;

    backlog_check_clock(backlog);
    /* The sample that set the timer may be gone. */
    for (const GList *link = backlog->pending.head; link != NULL; link = link->next)
        due = MIN(due, ((const Sample *)link->data)->due);
    if (due <= clock_now() || backlog->failing)
        writer_flush(backlog, NULL);
    else
        timer_start_at(&backlog->flush_timer, due);
}

static gboolean writer_holds_too_much(const Backlog *backlog)
{
    return backlog->pending_bytes > MIN(MAX_PENDING, backlog->limits.max_bytes);
}

void writer_schedule(Backlog *backlog, gint64 due)
{
    Timer *timer = &backlog->flush_timer;

    if (backlog->failing && timer_is_running(timer))
        due = timer->due;
    else if (due <= clock_now() || writer_holds_too_much(backlog))
        due = writer_flush(backlog, NULL) ? due : timer->due;
    while (writer_holds_too_much(backlog) && backlog->pending.length > 1) {
        Queue *queue = ((Sample *)g_queue_peek_head(&backlog->pending))->queue;

        index_remove_sample(backlog, queue);
        index_prune_queue(backlog, queue);
        writer_count_dropped(backlog, 1);
    }
    if (backlog->pending.length > 0 && (!timer_is_running(timer) || due < timer->due))
        timer_start_at(timer, due);
}

void writer_init(Backlog *backlog)
{
    timer_init(&backlog->flush_timer, writer_on_due, backlog);
    timer_init(&backlog->report_timer, writer_report, backlog);
}

void writer_clear(Backlog *backlog)
{
    backlog->dropped += backlog->pending.length;
    writer_report(backlog);
    timer_stop(&backlog->flush_timer);
}
