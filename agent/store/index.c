#include "store/backlog-private.h"
#include "store/file.h"

#include <fcntl.h>

/* Reading a run takes a Place for each of its frames, and a segment may hold 70,000. */
#define MAX_RUN 1024

static guint queue_hash(gconstpointer data)
{
    const BacklogQueue *name = data;

    return g_str_hash(name->key) * 31 + name->server;
}

static gboolean queue_equal(gconstpointer a, gconstpointer b)
{
    const BacklogQueue *left = a, *right = b;

    return left->server == right->server && strcmp(left->key, right->key) == 0;
}

static void queue_free(gpointer data)
{
    Queue *queue = data;

    g_array_unref(queue->runs);
    g_ptr_array_unref(queue->pending);
    g_free(queue);
}

static void run_clear(gpointer data)
{
    g_clear_pointer(&((Run *)data)->places, g_free);
}

void index_init(Backlog *backlog)
{
    backlog->queues = g_hash_table_new_full(queue_hash, queue_equal, queue_free, NULL);
    backlog->servers = g_hash_table_new(NULL, NULL);
}

void index_clear(Backlog *backlog)
{
    g_hash_table_unref(backlog->queues);
    g_hash_table_unref(backlog->servers);
    g_queue_clear_full(&backlog->segments, (GDestroyNotify)segment_free);
}

Queue *index_find(const Backlog *backlog, const BacklogQueue *name)
{
    return g_hash_table_lookup(backlog->queues, name);
}

Queue *index_ensure(Backlog *backlog, const BacklogQueue *name)
{
    Queue *queue = index_find(backlog, name);
    gsize key_size = strlen(name->key) + 1;

    if (queue != NULL)
        return queue;
    queue = g_malloc0(sizeof *queue + key_size);
    queue->name = (BacklogQueue){name->server, memcpy(queue + 1, name->key, key_size)};
    queue->runs = g_array_new(FALSE, FALSE, sizeof(Run));
    g_array_set_clear_func(queue->runs, run_clear);
    queue->pending = g_ptr_array_new_with_free_func(g_free);
    g_hash_table_add(backlog->queues, queue);
    return queue;
}

guint64 index_oldest_serial(const Backlog *backlog)
{
    const GList *oldest = backlog->segments.head;

    return oldest != NULL ? ((const Segment *)oldest->data)->id : G_MAXUINT64;
}

static gboolean index_is_spent(gpointer key, gpointer value, gpointer backlog)
{
    const Queue *queue = key;

    return queue->count == 0 && queue->removed < index_oldest_serial(backlog);
}

void index_prune(Backlog *backlog)
{
    g_hash_table_foreach_remove(backlog->queues, index_is_spent, backlog);
}

void index_prune_queue(Backlog *backlog, Queue *queue)
{
    if (index_is_spent(queue, NULL, backlog))
        g_hash_table_remove(backlog->queues, queue);
}

static void index_count(Backlog *backlog, Queue *queue, gint64 change)
{
    gpointer server = GUINT_TO_POINTER(queue->name.server);
    gsize total = (gsize)(backlog_count_server(backlog, queue->name.server) + (guint64)change);

    queue->count += (guint64)change;
    if (total == 0)
        g_hash_table_remove(backlog->servers, server);
    else
        g_hash_table_insert(backlog->servers, server, GSIZE_TO_POINTER(total));
}

static Run *queue_run(const Queue *queue, guint index)
{
    return index < queue->runs->len ? &g_array_index(queue->runs, Run, index) : NULL;
}

guint32 index_last_offset(const Queue *queue, const Segment *segment)
{
    const Run *last = queue_run(queue, queue->runs->len - 1);

    return last != NULL && last->segment == segment ? last->last_offset : 0;
}

void index_add_frame(Backlog *backlog, Queue *queue, Segment *segment, const Frame *frame,
                     gsize offset)
{
    Run *run = queue_run(queue, queue->runs->len - 1);

    /* Damage breaks a chain, which then goes on as a run of its own. */
    if (run == NULL || run->segment != segment || run->last_offset != frame->previous ||
        run->count == MAX_RUN)
        g_array_append_vals(queue->runs, &(Run){.segment = segment}, 1);
    run = &g_array_index(queue->runs, Run, queue->runs->len - 1);
    run_clear(run);
    run->last_serial = frame->serial;
    run->last_offset = (guint32)offset;
    run->count++;
    segment->live++;
    index_count(backlog, queue, 1);
}

static gsize sample_weight(const Sample *sample)
{
    return writer_sample_size(&sample->queue->name, sample->size);
}

void index_add_sample(Backlog *backlog, Sample *sample)
{
    sample->link.data = sample;
    g_queue_push_tail_link(&backlog->pending, &sample->link);
    g_ptr_array_add(sample->queue->pending, sample);
    backlog->pending_bytes += sample_weight(sample);
    index_count(backlog, sample->queue, 1);
}

void index_remove_sample(Backlog *backlog, Queue *queue)
{
    Sample *sample = queue->pending->pdata[0];

    g_queue_unlink(&backlog->pending, &sample->link);
    backlog->pending_bytes -= sample_weight(sample);
    g_ptr_array_remove_index(queue->pending, 0);
    index_count(backlog, queue, -1);
    if (backlog->pending.length == 0)
        timer_stop(&backlog->flush_timer);
}

static gboolean run_list_places(Run *run)
{
    g_auto(Descriptor) fd = open(run->segment->path, O_RDONLY | O_CLOEXEC);
    g_autofree Place *places = g_new(Place, run->count);
    guint32 offset = run->last_offset;
    Frame frame;

    for (guint32 i = 0; i < run->count; i++) {
        if (fd < 0 || !segment_peek(run->segment, fd, offset, &frame) ||
            (i == 0 ? frame.serial != run->last_serial : frame.serial >= places[i - 1].serial))
            return FALSE;
        places[i] = (Place){frame.serial, offset};
        offset = frame.previous;
    }
    run->places = g_steal_pointer(&places);
    return TRUE;
}

const Place *index_find_place(Run *run, guint64 cursor)
{
    guint32 low = 0, high = run->count;

    if (run->places == NULL && !run_list_places(run))
        return NULL;
    while (high - low > 1) {
        guint32 middle = low + (high - low) / 2;

        if (run->places[middle].serial > cursor)
            low = middle;
        else
            high = middle;
    }
    return &run->places[low];
}

Run *index_find_run(const Queue *queue, guint64 cursor)
{
    Run *run;

    for (guint i = 0; (run = queue_run(queue, i)) != NULL && run->last_serial <= cursor; i++)
        run_clear(run);
    return run;
}

static void index_shorten_run(Backlog *backlog, Queue *queue, guint index, guint32 count)
{
    Run *run = &g_array_index(queue->runs, Run, index);

    run->segment->live -= count;
    run->count -= count;
    index_count(backlog, queue, -(gint64)count);
    if (run->count == 0)
        g_array_remove_index(queue->runs, index);
}

gboolean index_remove_frames(Backlog *backlog, Queue *queue, guint64 cursor)
{
    const Place *kept;
    Run *run;

    while ((run = queue_run(queue, 0)) != NULL && run->last_serial <= cursor) {
        queue->removed = run->last_serial;
        index_shorten_run(backlog, queue, 0, run->count);
    }
    if (run == NULL || cursor < run->segment->id)
        return TRUE;
    queue->removed = MAX(queue->removed, cursor);
    kept = index_find_place(run, cursor);
    if (kept == NULL)
        return FALSE;
    index_shorten_run(backlog, queue, 0, run->count - 1 - (guint32)(kept - run->places));
    return TRUE;
}

void index_forget_segment(Backlog *backlog, Segment *segment)
{
    GHashTableIter iter;
    gpointer data;

    g_hash_table_iter_init(&iter, backlog->queues);
    while (segment->live > 0 && g_hash_table_iter_next(&iter, &data, NULL)) {
        Queue *queue = data;

        for (guint i = queue->runs->len; i > 0; i--) {
            const Run *run = &g_array_index(queue->runs, Run, i - 1);

            if (run->segment == segment)
                index_shorten_run(backlog, queue, i - 1, run->count);
        }
    }
    backlog->segment_bytes -= segment->size;
    g_queue_remove(&backlog->segments, segment);
    segment_free(segment);
}
