#include "protocol/history.h"

#include "model/records.h"
#include "protocol/payload.h"

/* Appends what the server may see of `sample`. FALSE if that is none of a sample that has some. */
static gboolean history_append(const HistoryRequest *request, const Lwm2mdRecords *sample,
                               Lwm2mdRecords *batch)
{
    gsize before = lwm2md_records_count(batch);

    for (gsize i = 0; i < lwm2md_records_count(sample); i++) {
        Lwm2mdRecord record = *lwm2md_records_at(sample, i);

        if (!request->with_times)
            record.time = 0;
        if (server_may_read(request->server, &record.path))
            records_add_record(batch, &record);
    }
    return lwm2md_records_count(batch) > before || lwm2md_records_count(sample) == 0;
}

/* The payload of `batch` with `sample` added, or NULL; with `error` if the format is to blame. */
static GString *history_extend(const HistoryRequest *request, const Lwm2mdRecords *sample,
                               Lwm2mdRecords *batch, GError **error)
{
    return history_append(request, sample, batch)
               ? server_encode(request->server, request->format, &request->target, batch, error)
               : NULL;
}

GString *history_encode(const HistoryRequest *request, const Lwm2mdRecords *sample)
{
    g_autoptr(Lwm2mdRecords) batch = lwm2md_records_new();

    return history_extend(request, sample, batch, NULL);
}

GString *history_take(const HistoryRequest *request, guint64 *cursor)
{
    Backlog *backlog = request->server->context->backlog;
    g_autoptr(Lwm2mdRecords) batch = lwm2md_records_new();
    g_autoptr(GString) body = NULL;
    g_autoptr(GError) first_loss = NULL;
    guint64 next = 0;

    while (body == NULL || (request->with_times && body->len < request->room)) {
        g_autoptr(Lwm2mdRecords) sample = backlog_next(backlog, &request->queue, &next);
        GError **loss = body == NULL && first_loss == NULL ? &first_loss : NULL;
        g_autoptr(GString) longer =
            sample != NULL ? history_extend(request, sample, batch, loss) : NULL;

        if (sample == NULL || (body != NULL && (longer == NULL || longer->len > request->room)))
            break;
        if (longer == NULL) {
            backlog_remove(backlog, &request->queue, next);
            lwm2md_records_free(batch);
            batch = lwm2md_records_new();
            continue;
        }
        if (body != NULL)
            g_string_free(body, TRUE);
        body = g_steal_pointer(&longer);
        *cursor = next;
    }
    if (first_loss != NULL)
        g_warning("%s: stored values are dropped: %s", request->server->name, first_loss->message);
    return g_steal_pointer(&body);
}

void history_trim(Backlog *backlog, const BacklogQueue *queue, guint most)
{
    guint64 cursor = 0;

    for (guint64 count = backlog_count(backlog, queue); count > most; count--)
        lwm2md_records_free(backlog_next(backlog, queue, &cursor));
    if (cursor != 0)
        backlog_remove(backlog, queue, cursor);
}
