#include "protocol/outbox.h"

#include "model/path.h"
#include "model/records.h"
#include "protocol/history.h"
#include "protocol/payload.h"
#include "protocol/sender.h"

/* Under con=0 every so many are confirmable all the same, or a server that is gone or has cancelled
 * would never be noticed. */
#define CONFIRM_EVERY 20

struct Outbox {
    Server *server;
    GQueue line;          /* of Feed: those with something to send, which take turns */
    GHashTable *timeless; /* a set of Feed: those whose history waits for the clock */
    Timer work, wake;
    guint sequence;

    /* What is on its way: */
    Exchange *exchange;
    Feed *sending;
    guint64 cursor;      /* its last stored sample, or 0 */
    Lwm2mdRecords *sent; /* or else the feed's `latest` */
};

static BacklogQueue outbox_queue(const Outbox *outbox, const Feed *feed)
{
    return (BacklogQueue){outbox->server->account->id, feed->key};
}

static guint64 outbox_count_stored(const Outbox *outbox, const Feed *feed)
{
    BacklogQueue queue = outbox_queue(outbox, feed);

    return backlog_count(outbox->server->context->backlog, &queue);
}

static gboolean outbox_carries_times(const Feed *feed)
{
    return (codec_find(feed->format)->flags & CODEC_TIMES) != 0;
}

/* History is held back until it can be given its true times. */
static gboolean outbox_awaits_clock(const Outbox *outbox, const Feed *feed)
{
    return outbox_carries_times(feed) && !backlog_clock_is_set(outbox->server->context->backlog);
}

static void outbox_line_up(Outbox *outbox, Feed *feed)
{
    if (!feed->open || feed->node.data != NULL)
        return;
    feed->node.data = feed;
    g_queue_push_tail_link(&outbox->line, &feed->node);
    outbox_resume(outbox);
}

static void outbox_leave_line(Outbox *outbox, Feed *feed)
{
    if (feed->node.data != NULL)
        g_queue_unlink(&outbox->line, &feed->node);
    feed->node.data = NULL;
}

/* Once for each feed, as its next sample is likely to be as large. */
static void outbox_report_loss(const Outbox *outbox, Feed *feed, const char *verb,
                               const GError *cause)
{
    if (!feed->overflowed)
        g_warning("%s: a value of %s is not %s: %s", outbox->server->name, PATH_TEXT(&feed->target),
                  verb, cause->message);
    feed->overflowed = TRUE;
}

static void outbox_delivered(const Message *response, const GError *error, gpointer data)
{
    Outbox *outbox = data;
    Feed *feed = g_steal_pointer(&outbox->sending);
    g_autoptr(Lwm2mdRecords) sent = g_steal_pointer(&outbox->sent);
    BacklogQueue queue = outbox_queue(outbox, feed);

    outbox->exchange = NULL;
    outbox_resume(outbox);
    if (error != NULL && error->code == LINK_ERROR_PROTOCOL)
        outbox_report_loss(outbox, feed, "sent", error);
    if (error == NULL || error->code == LINK_ERROR_PROTOCOL) {
        if (outbox->cursor != 0)
            backlog_remove(outbox->server->context->backlog, &queue, outbox->cursor);
        if (outbox->cursor != 0 && !feed->is_current)
            server_note_counts(outbox->server);
        outbox_line_up(outbox, feed);
        return;
    }
    feed->is_current = FALSE;
    if (feed->latest == NULL)
        feed->latest = g_steal_pointer(&sent);
    outbox_line_up(outbox, feed);
    if (error->code == LINK_ERROR_RESET)
        feed->rejected(feed);
    else
        registration_lost(outbox->server->registration, error);
}

static HistoryRequest outbox_request(const Outbox *outbox, const Feed *feed)
{
    return (HistoryRequest){outbox->server, outbox_queue(outbox, feed), feed->target, feed->format,
                            BLOCK_SIZE(feed->origin.exponent)};
}

static GString *outbox_take_stored(Outbox *outbox, Feed *feed, gboolean *is_history)
{
    HistoryRequest request = outbox_request(outbox, feed);

    *is_history = !feed->is_current || outbox_count_stored(outbox, feed) > 1;
    request.with_times = *is_history && outbox_carries_times(feed);
    return history_take(&request, &outbox->cursor);
}

static void outbox_send(Outbox *outbox, Feed *feed)
{
    g_autoptr(GString) body = NULL;
    gboolean is_history = FALSE;
    Message notification;

    outbox->cursor = 0;
    if (!outbox_awaits_clock(outbox, feed))
        body = outbox_take_stored(outbox, feed, &is_history);
    if (body == NULL && feed->latest != NULL) {
        g_autoptr(Lwm2mdRecords) latest = g_steal_pointer(&feed->latest);
        HistoryRequest request = outbox_request(outbox, feed);

        is_history = FALSE;
        body = history_encode(&request, latest);
        outbox->sent = body != NULL ? g_steal_pointer(&latest) : NULL;
    }
    if (body == NULL)
        return;
    notification = payload_content(feed->format, body);
    notification.observe = outbox_next_sequence(outbox);
    notification.confirmable =
        feed->confirmable || ++feed->unconfirmed >= CONFIRM_EVERY || is_history;
    if (notification.confirmable)
        feed->unconfirmed = 0;
    outbox->sending = feed;
    outbox->exchange =
        link_notify(outbox->server->link, &feed->origin, &notification, outbox_delivered, outbox);
}

static void outbox_work(gpointer data)
{
    Outbox *outbox = data;
    const Server *server = outbox->server;

    if (registration_get_state(server->registration) != REGISTRATION_ASLEEP)
        timer_stop(&outbox->wake);
    else if (outbox->line.length > 0 && !timer_is_running(&outbox->wake))
        timer_start(&outbox->wake, SECONDS(server->options->queue_delay));
    while (server_is_online(server) && outbox->exchange == NULL && outbox->line.length > 0) {
        Feed *feed = g_queue_peek_head(&outbox->line);

        outbox_leave_line(outbox, feed);
        outbox_send(outbox, feed);
        if (outbox->exchange != NULL)
            return;
        if (outbox_awaits_clock(outbox, feed) && outbox_count_stored(outbox, feed) > 0)
            g_hash_table_add(outbox->timeless, feed);
        feed->drained(feed);
    }
}

static void outbox_wake(gpointer data)
{
    registration_update(((const Outbox *)data)->server->registration);
}

void outbox_resume(Outbox *outbox)
{
    if (!timer_is_running(&outbox->work))
        timer_start(&outbox->work, 0);
}

void outbox_clock_was_set(Outbox *outbox)
{
    g_autoptr(GList) feeds = g_hash_table_get_keys(outbox->timeless);

    g_hash_table_remove_all(outbox->timeless);
    for (const GList *link = feeds; link != NULL; link = link->next)
        outbox_line_up(outbox, link->data);
}

static gboolean outbox_store(Outbox *outbox, Feed *feed, const Lwm2mdRecords *sample)
{
    const Server *server = outbox->server;
    Backlog *backlog = server->context->backlog;
    BacklogQueue queue = outbox_queue(outbox, feed);
    gboolean leaves_now = feed->open && server_is_online(server);
    g_autoptr(GError) error = NULL;

    if (!server->defaults.storing || feed->most_stored == 0 ||
        (leaves_now && outbox_awaits_clock(outbox, feed)))
        return FALSE;
    feed->is_current = leaves_now && backlog_count(backlog, &queue) == 0;
    /* One that is acknowledged in the usual time is spared the disk. */
    if (!backlog_push(backlog, &queue, sample,
                      feed->is_current ? SECONDS(server->settings->network.ack_timeout) : 0,
                      &error)) {
        outbox_report_loss(outbox, feed, "stored", error);
        return FALSE;
    }
    history_trim(backlog, &queue, feed->most_stored);
    if (!feed->is_current)
        server_note_counts(outbox->server);
    return TRUE;
}

void outbox_post(Outbox *outbox, Feed *feed, const Lwm2mdRecords *sample)
{
    g_clear_pointer(&feed->latest, lwm2md_records_free);
    if (!outbox_store(outbox, feed, sample) && feed->open)
        feed->latest = records_copy(sample);
    outbox_line_up(outbox, feed);
}

void outbox_open_feed(Outbox *outbox, Feed *feed, const Lwm2mdRecords *current)
{
    feed->open = TRUE;
    feed->is_current = FALSE;
    sender_release(outbox->server->sender, feed->key);
    if (outbox_count_stored(outbox, feed) == 0)
        return;
    if (current != NULL && !outbox_carries_times(feed))
        outbox_post(outbox, feed, current);
    outbox_line_up(outbox, feed);
}

void outbox_close_feed(Outbox *outbox, Feed *feed)
{
    feed->open = FALSE;
    outbox_leave_line(outbox, feed);
    g_hash_table_remove(outbox->timeless, feed);
    g_clear_pointer(&feed->latest, lwm2md_records_free);
    if (outbox->sending != feed)
        return;
    outbox->sending = NULL;
    g_clear_pointer(&outbox->exchange, exchange_cancel);
    g_clear_pointer(&outbox->sent, lwm2md_records_free);
    outbox_resume(outbox);
}

gboolean outbox_is_busy_with(const Outbox *outbox, const Feed *feed)
{
    return feed->node.data != NULL || outbox->sending == feed;
}

void outbox_drop_stored(Outbox *outbox, const Feed *feed)
{
    BacklogQueue queue = outbox_queue(outbox, feed);

    backlog_remove(outbox->server->context->backlog, &queue, G_MAXUINT64);
}

void outbox_send_farewell(Outbox *outbox, const Feed *feed, const GError *cause)
{
    Message notification = payload_failure(cause);

    notification.confirmable = TRUE;
    link_notify(outbox->server->link, &feed->origin, &notification, NULL, NULL);
}

int outbox_next_sequence(Outbox *outbox)
{
    return (int)(++outbox->sequence & 0xffffff);
}

Outbox *outbox_new(Server *server)
{
    Outbox *outbox = g_new0(Outbox, 1);

    outbox->server = server;
    outbox->timeless = g_hash_table_new(NULL, NULL);
    timer_init(&outbox->work, outbox_work, outbox);
    timer_init(&outbox->wake, outbox_wake, outbox);
    return outbox;
}

void outbox_free(Outbox *outbox)
{
    timer_stop(&outbox->work);
    timer_stop(&outbox->wake);
    g_hash_table_unref(outbox->timeless);
    g_free(outbox);
}
