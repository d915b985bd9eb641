#include "model/records.h"
#include "store/backlog-private.h"
#include "store/bytes.h"

/* Removals are noted on disk together, this long after the first. */
#define REMOVAL_DELAY SECONDS(5)

/* Offsets in a segment have 32 bits. */
#define MAX_SAMPLE ((guint64)1 << 30)

void backlog_check_clock(Backlog *backlog)
{
    gboolean was_set = backlog->timeline.clock_is_set;

    if (timeline_check(&backlog->timeline) && backlog->segments.length > 0)
        ledger_touch(backlog, 0);
    if (!was_set && backlog->timeline.clock_is_set)
        timer_start(&backlog->clock_timer, 0);
}

static void backlog_on_step(gpointer data)
{
    backlog_check_clock(data);
}

static void backlog_on_clock_set(gpointer data)
{
    Backlog *backlog = data;

    if (backlog->clock_func != NULL)
        backlog->clock_func(backlog->clock_data);
}

gboolean backlog_clock_is_set(const Backlog *backlog)
{
    /* A clock replaced in user space moves unannounced, so each question is a chance to notice. */
    backlog->timeline.stepped(backlog->timeline.data);
    return backlog->timeline.clock_is_set;
}

void backlog_watch_clock(Backlog *backlog, void (*func)(gpointer data), gpointer data)
{
    backlog->clock_func = func;
    backlog->clock_data = data;
}

Backlog *backlog_new(Store *store, const BacklogLimits *limits)
{
    Backlog *backlog = g_new0(Backlog, 1);

    backlog->store = store;
    backlog->directory = g_build_filename(store_get_directory(store), "backlog", NULL);
    timer_init(&backlog->clock_timer, backlog_on_clock_set, backlog);
    timeline_init(&backlog->timeline, backlog_on_step, backlog);
    index_init(backlog);
    writer_init(backlog);
    ledger_init(backlog);
    recovery_start(backlog);
    backlog_set_limits(backlog, limits);
    return backlog;
}

void backlog_set_limits(Backlog *backlog, const BacklogLimits *limits)
{
    gboolean is_sooner = limits->flush_interval < backlog->limits.flush_interval;

    backlog->limits = *limits;
    backlog_check_clock(backlog);
    writer_make_room(backlog, 0);
    if (is_sooner)
        backlog_flush(backlog, NULL);
}

void backlog_free(Backlog *backlog)
{
    if (backlog == NULL)
        return;
    backlog_flush(backlog, NULL);
    writer_clear(backlog);
    timer_stop(&backlog->ledger_timer);
    timer_stop(&backlog->clock_timer);
    timeline_clear(&backlog->timeline);
    index_clear(backlog);
    g_free(backlog->directory);
    g_free(backlog);
}

gboolean backlog_push(Backlog *backlog, const BacklogQueue *queue, const Lwm2mdRecords *sample,
                      gint64 grace, GError **error)
{
    g_autoptr(GByteArray) packed = g_byte_array_sized_new(64);
    guint64 size, limit = MIN(backlog->limits.max_bytes, MAX_SAMPLE);
    Sample *kept;

    pack_records(sample, packed);
    size = HEADER_SIZE + writer_sample_size(queue, packed->len);
    if (size > limit)
        return lwm2md_fail(error, LWM2MD_ERROR_TOO_LARGE,
                           "A sample of %" G_GUINT64_FORMAT
                           " bytes does not fit in store.max-bytes (%" G_GUINT64_FORMAT ")",
                           size, limit);
    backlog_check_clock(backlog);
    kept = g_malloc0(sizeof *kept + packed->len);
    kept->queue = index_ensure(backlog, queue);
    kept->serial = ++backlog->last_serial;
    kept->uptime = timeline_uptime();
    kept->due = clock_now() + MAX(grace, backlog->limits.flush_interval);
    kept->size = packed->len;
    memcpy(kept->records, packed->data, packed->len);
    index_add_sample(backlog, kept);
    writer_schedule(backlog, kept->due);
    return TRUE;
}

static Lwm2mdRecords *backlog_unpack(const Backlog *backlog, const Frame *frame)
{
    g_autoptr(Lwm2mdRecords) records = unpack_records(frame->records, frame->records_size);
    gint64 time = timeline_resolve(&backlog->timeline, frame->boot, frame->uptime);
    Lwm2mdRecords *dated = lwm2md_records_new();

    for (gsize i = 0; records != NULL && i < lwm2md_records_count(records); i++) {
        Lwm2mdRecord record = *lwm2md_records_at(records, i);

        if (record.time == 0)
            record.time = time;
        records_add_record(dated, &record);
    }
    return dated;
}

static Lwm2mdRecords *backlog_next_on_disk(const Backlog *backlog, Run *run, guint64 *cursor)
{
    const Place *place = index_find_place(run, *cursor);
    Frame frame;
    g_autofree guint8 *data =
        place != NULL ? segment_read(run->segment, place->offset, &frame) : NULL;

    if (data == NULL)
        return NULL;
    *cursor = frame.serial;
    return backlog_unpack(backlog, &frame);
}

static Lwm2mdRecords *backlog_next_in_memory(const Backlog *backlog, const Queue *queue,
                                             guint64 *cursor)
{
    guint low = 0, high = queue->pending->len;
    const Sample *sample;

    while (low < high) {
        guint middle = low + (high - low) / 2;

        sample = queue->pending->pdata[middle];
        if (sample->serial <= *cursor)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == queue->pending->len)
        return NULL;
    sample = queue->pending->pdata[low];
    *cursor = sample->serial;
    return backlog_unpack(backlog, &(Frame){.boot = backlog->timeline.current.id,
                                            .uptime = sample->uptime,
                                            .records = sample->records,
                                            .records_size = sample->size});
}

Lwm2mdRecords *backlog_next(Backlog *backlog, const BacklogQueue *queue, guint64 *cursor)
{
    const Queue *found = index_find(backlog, queue);

    backlog_check_clock(backlog);
    for (guint attempt = 0; found != NULL && attempt < 2; attempt++) {
        Run *run = index_find_run(found, *cursor);
        Lwm2mdRecords *sample;

        if (run == NULL)
            return backlog_next_in_memory(backlog, found, cursor);
        sample = backlog_next_on_disk(backlog, run, cursor);
        if (sample != NULL)
            return sample;
        recovery_repeat(backlog);
    }
    return NULL;
}

static void backlog_remove_from(Backlog *backlog, Queue *queue, guint64 cursor)
{
    guint64 removed = queue->removed;

    if (!index_remove_frames(backlog, queue, cursor))
        recovery_repeat(backlog);
    while (queue->pending->len > 0 && ((Sample *)queue->pending->pdata[0])->serial <= cursor)
        index_remove_sample(backlog, queue);
    if (queue->removed == removed)
        return;
    writer_release(backlog);
    ledger_touch(backlog, backlog->segments.length > 0 ? REMOVAL_DELAY : 0);
}

void backlog_remove(Backlog *backlog, const BacklogQueue *queue, guint64 cursor)
{
    Queue *found = index_find(backlog, queue);

    backlog_check_clock(backlog);
    if (found == NULL)
        return;
    backlog_remove_from(backlog, found, cursor);
    index_prune_queue(backlog, found);
}

void backlog_remove_server(Backlog *backlog, guint16 server)
{
    g_autoptr(GList) queues = g_hash_table_get_keys(backlog->queues);

    for (GList *link = queues; link != NULL; link = link->next) {
        Queue *queue = link->data;

        if (server == 0 || queue->name.server == server)
            backlog_remove_from(backlog, queue, G_MAXUINT64);
    }
    index_prune(backlog);
    /* The Short Server ID may be another server's next, which must never get these. */
    ledger_save(backlog, NULL);
}

guint64 backlog_count(const Backlog *backlog, const BacklogQueue *queue)
{
    const Queue *found = index_find(backlog, queue);

    return found != NULL ? found->count : 0;
}

guint64 backlog_count_server(const Backlog *backlog, guint16 server)
{
    return GPOINTER_TO_SIZE(g_hash_table_lookup(backlog->servers, GUINT_TO_POINTER(server)));
}

char **backlog_list_keys(const Backlog *backlog, guint16 server)
{
    g_autoptr(GStrvBuilder) keys = g_strv_builder_new();
    g_autoptr(GList) queues = g_hash_table_get_keys(backlog->queues);

    for (const GList *link = queues; link != NULL; link = link->next) {
        const Queue *queue = link->data;

        if (queue->name.server == server && queue->count > 0)
            g_strv_builder_add(keys, queue->name.key);
    }
    return g_strv_builder_end(keys);
}

GArray *backlog_list_servers(const Backlog *backlog)
{
    GArray *list = g_array_new(FALSE, FALSE, sizeof(guint16));
    g_autoptr(GList) servers = g_hash_table_get_keys(backlog->servers);

    for (const GList *link = servers; link != NULL; link = link->next) {
        guint16 server = (guint16)GPOINTER_TO_UINT(link->data);

        g_array_append_val(list, server);
    }
    return list;
}
