#include "protocol/sender.h"

#include "model/definition.h"
#include "model/records.h"
#include "protocol/core-objects.h"
#include "protocol/history.h"
#include "protocol/payload.h"
#include "protocol/retry.h"

#define OWN_QUEUE "send"

/* Well within the time that a caller on D-Bus waits. */
#define ANSWER_SECONDS 10

#define MAX_WAITING 256

/* A Send whose caller waits. It reaches the backlog only if it cannot be delivered in time. */
typedef struct {
    Lwm2mdRecords *records;
    gint64 made; /* by clock_now() */
    SenderFunc done;
    gpointer data;
} Parcel;

struct Sender {
    Server *server;
    GQueue parcels;
    GQueue keys;        /* of char *: the queues of the backlog to deliver */
    GHashTable *places; /* owns each of those, and maps it to its link */
    Exchange *exchange;
    guint64 cursor;     /* the last stored sample on its way, or 0 for the first parcel */
    gboolean doubted;   /* what is first in line has been refused once */
    gboolean verifying; /* an Update is to show whether the server still knows the agent */
    gboolean dropping;  /* the last stored samples were refused, which has been logged */
    guint failures;
    Timer work, pause, deadline, wake;
};

static BacklogQueue sender_queue(const Sender *sender, const char *key)
{
    return (BacklogQueue){sender->server->account->id, key};
}

gboolean sender_check(const Sender *sender, GError **error)
{
    if (server_get_version(sender->server) < VERSION(1, 1))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "LwM2M 1.0 has no Send");
    if (server_get_number(sender->server, SERVER_MUTE_SEND, FALSE))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "the server has muted Send");
    return TRUE;
}

void sender_resume(Sender *sender)
{
    if (!timer_is_running(&sender->work))
        timer_start(&sender->work, 0);
}

void sender_adopt(Sender *sender, const char *key)
{
    if (!g_hash_table_contains(sender->places, key)) {
        g_queue_push_tail(&sender->keys, g_strdup(key));
        g_hash_table_insert(sender->places, sender->keys.tail->data, sender->keys.tail);
    }
    sender_resume(sender);
}

static void sender_forget_key(Sender *sender, GList *place)
{
    g_hash_table_remove(sender->places, place->data);
    g_queue_delete_link(&sender->keys, place);
}

void sender_release(Sender *sender, const char *key)
{
    GList *place = g_hash_table_lookup(sender->places, key);

    if (place == NULL)
        return;
    if (place == sender->keys.head && sender->cursor != 0) {
        g_clear_pointer(&sender->exchange, exchange_cancel);
        sender->doubted = FALSE;
    }
    sender_forget_key(sender, place);
    sender_resume(sender);
}

static void parcel_finish(Parcel *parcel, Lwm2mdSendOutcome outcome, const char *detail)
{
    parcel->done(outcome, detail, parcel->data);
    lwm2md_records_free(parcel->records);
    g_free(parcel);
}

static gboolean sender_push(Sender *sender, const Parcel *parcel, GError **error)
{
    Backlog *backlog = sender->server->context->backlog;
    BacklogQueue queue = sender_queue(sender, OWN_QUEUE);
    gint64 made = clock_wall() - (clock_now() - parcel->made);

    for (gsize i = 0; i < lwm2md_records_count(parcel->records); i++) {
        Lwm2mdRecord *record = (Lwm2mdRecord *)lwm2md_records_at(parcel->records, i);

        if (record->time == 0 && backlog_clock_is_set(backlog))
            record->time = made;
    }
    return backlog_push(backlog, &queue, parcel->records, 0, error);
}

/* Moves every parcel into the backlog, and flushes it: their callers are told they are safe. */
static void sender_store_parcels(gpointer data)
{
    Sender *sender = data;
    g_autoptr(GError) unflushed = NULL;
    g_autofree char *detail = NULL;
    GQueue stored = G_QUEUE_INIT;
    Parcel *parcel;

    timer_stop(&sender->deadline);
    if (sender->parcels.length == 0)
        return;
    if (sender->cursor == 0)
        g_clear_pointer(&sender->exchange, exchange_cancel);
    while ((parcel = g_queue_pop_head(&sender->parcels)) != NULL) {
        g_autoptr(GError) error = NULL;

        if (sender_push(sender, parcel, &error))
            g_queue_push_tail(&stored, parcel);
        else
            parcel_finish(parcel, LWM2MD_SEND_REFUSED, error->message);
    }
    if (!backlog_flush(sender->server->context->backlog, &unflushed))
        detail = g_strconcat("in memory only: ", unflushed->message, NULL);
    sender_adopt(sender, OWN_QUEUE);
    server_note_counts(sender->server);
    while ((parcel = g_queue_pop_head(&stored)) != NULL)
        parcel_finish(parcel, LWM2MD_SEND_STORED, detail);
}

static void sender_finish_first(Sender *sender, Lwm2mdSendOutcome outcome, const char *detail)
{
    Parcel *parcel = g_queue_pop_head(&sender->parcels);
    const Parcel *next = g_queue_peek_head(&sender->parcels);

    if (next != NULL)
        timer_start_at(&sender->deadline, next->made + SECONDS(ANSWER_SECONDS));
    else
        timer_stop(&sender->deadline);
    parcel_finish(parcel, outcome, detail);
}

/* The server has had its last word on what was on its way. `refusal` is NULL if it took it. */
static void sender_settle(Sender *sender, const char *refusal)
{
    BacklogQueue queue = sender_queue(sender, g_queue_peek_head(&sender->keys));

    sender->doubted = FALSE;
    sender->failures = 0;
    if (sender->cursor == 0) {
        sender_finish_first(sender, refusal != NULL ? LWM2MD_SEND_REFUSED : LWM2MD_SEND_DELIVERED,
                            refusal);
        return;
    }
    if (refusal != NULL && !sender->dropping)
        g_warning("%s: %s; stored values are dropped", sender->server->name, refusal);
    sender->dropping = refusal != NULL;
    backlog_remove(sender->server->context->backlog, &queue, sender->cursor);
    server_note_counts(sender->server);
}

static void sender_answered(const Message *response, const GError *error, gpointer data)
{
    Sender *sender = data;
    const Server *server = sender->server;
    g_autofree char *reply = response != NULL ? message_describe_reply(response) : NULL;
    g_autofree char *refusal =
        g_error_matches(error, LINK_ERROR, LINK_ERROR_PROTOCOL)
            ? g_strconcat("Send failed: ", error->message, NULL)
            : g_strconcat("Send refused with ", reply != NULL ? reply : "a Reset", NULL);

    sender->exchange = NULL;
    sender_resume(sender);
    if (error != NULL && error->code < LINK_ERROR_RESET) {
        sender_store_parcels(sender);
        registration_lost(server->registration, error);
    } else if (response != NULL && CODE_CLASS(response->code) == 5) {
        sender_store_parcels(sender);
        timer_start(&sender->pause, retry_pause(&server->settings->network, sender->failures++));
    } else if (response != NULL && CODE_CLASS(response->code) == 2) {
        sender_settle(sender, NULL);
    } else if (sender->doubted) {
        sender_settle(sender, refusal);
    } else {
        /* A server that has forgotten the agent refuses too, but still wants the values. */
        sender->doubted = sender->verifying = TRUE;
        registration_update(server->registration);
    }
}

/* The payload of the oldest stored samples, or NULL if none can leave now. */
static GString *sender_take_stored(Sender *sender)
{
    while (sender->keys.length > 0 && backlog_clock_is_set(sender->server->context->backlog)) {
        HistoryRequest request = {sender->server,
                                  sender_queue(sender, g_queue_peek_head(&sender->keys)),
                                  .format = FORMAT_SENML_CBOR,
                                  .room = BLOCK_SIZE(BLOCK_MAX_EXPONENT), .with_times = TRUE};
        GString *body = history_take(&request, &sender->cursor);

        if (body != NULL)
            return body;
        sender_forget_key(sender, sender->keys.head);
    }
    return NULL;
}

static GString *sender_take_parcel(Sender *sender)
{
    while (sender->parcels.length > 0) {
        const Parcel *parcel = g_queue_peek_head(&sender->parcels);
        g_autoptr(GError) error = NULL;
        GString *body = server_encode(sender->server, FORMAT_SENML_CBOR, &(Lwm2mdPath){0},
                                      parcel->records, &error);

        if (body != NULL)
            return body;
        sender_finish_first(sender, LWM2MD_SEND_REFUSED, error->message);
    }
    return NULL;
}

static void sender_post(Sender *sender)
{
    g_auto(GStrv) path = NULL;
    g_autoptr(GString) body = NULL;
    Message request;

    sender->cursor = 0;
    body = sender_take_stored(sender);
    if (body == NULL)
        body = sender_take_parcel(sender);
    if (body == NULL)
        return;
    path = address_path_to(sender->server->account->address, "dp");
    request = payload_content(FORMAT_SENML_CBOR, body);
    request.code = METHOD_POST;
    request.path = (const char *const *)path;
    sender->exchange = link_request(sender->server->link, &request, 0, sender_answered, sender);
}

static void sender_work(gpointer data)
{
    Sender *sender = data;
    const Server *server = sender->server;
    RegistrationState state = registration_get_state(server->registration);
    g_autoptr(GError) error = NULL;

    if (state != REGISTRATION_ASLEEP)
        timer_stop(&sender->wake);
    if (sender->exchange != NULL || (sender->parcels.length == 0 && sender->keys.length == 0))
        return;
    if (!sender_check(sender, &error)) {
        while (sender->parcels.length > 0)
            sender_finish_first(sender, LWM2MD_SEND_REFUSED, error->message);
        return;
    }
    /* Stored values wait for the clock, whose setting resumes the sender. */
    if (state == REGISTRATION_ASLEEP && !timer_is_running(&sender->wake) &&
        (sender->parcels.length > 0 || backlog_clock_is_set(server->context->backlog)))
        timer_start(&sender->wake, SECONDS(server->options->queue_delay));
    if (state == REGISTRATION_ONLINE && !sender->verifying && !timer_is_running(&sender->pause))
        sender_post(sender);
    else if (registration_get_failures(server->registration) > 0 ||
             state == REGISTRATION_DISABLED || timer_is_running(&sender->pause) ||
             (state == REGISTRATION_ASLEEP && server->options->queue_delay > 0))
        sender_store_parcels(sender);
}

static void sender_wake(gpointer data)
{
    registration_update(((const Sender *)data)->server->registration);
}

void sender_follow_registration(Sender *sender)
{
    /* Only a refusal right after an Update that succeeded is taken as meant. */
    if (registration_get_state(sender->server->registration) == REGISTRATION_ONLINE)
        sender->verifying = FALSE;
    else
        sender->doubted = FALSE;
    sender_resume(sender);
}

/* What the server may read of `records`, or NULL if that is nothing. */
static Lwm2mdRecords *sender_select(const Sender *sender, const Lwm2mdRecords *records)
{
    g_autoptr(Lwm2mdRecords) allowed = lwm2md_records_new();

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (server_may_read(sender->server, &record->path))
            records_add_record(allowed, record);
    }
    return lwm2md_records_count(allowed) > 0 ? g_steal_pointer(&allowed) : NULL;
}

void sender_send(Sender *sender, const Lwm2mdRecords *records, SenderFunc done, gpointer data)
{
    g_autoptr(GError) error = NULL;
    Parcel parcel = {NULL, clock_now(), done, data};

    if (sender_check(sender, &error))
        parcel.records = sender_select(sender, records);
    if (parcel.records == NULL) {
        done(LWM2MD_SEND_REFUSED, error != NULL ? error->message : "the server may read none of it",
             data);
        return;
    }
    g_queue_push_tail(&sender->parcels, g_memdup2(&parcel, sizeof parcel));
    if (sender->parcels.length == 1)
        timer_start(&sender->deadline, SECONDS(ANSWER_SECONDS));
    if (sender->parcels.length >= MAX_WAITING)
        sender_store_parcels(sender);
    sender_resume(sender);
}

Sender *sender_new(Server *server)
{
    Sender *sender = g_new0(Sender, 1);
    BacklogQueue queue = {server->account->id, OWN_QUEUE};

    sender->server = server;
    sender->places = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    timer_init(&sender->work, sender_work, sender);
    timer_init(&sender->pause, sender_work, sender);
    timer_init(&sender->deadline, sender_store_parcels, sender);
    timer_init(&sender->wake, sender_wake, sender);
    if (backlog_count(server->context->backlog, &queue) > 0)
        sender_adopt(sender, OWN_QUEUE);
    return sender;
}

void sender_free(Sender *sender)
{
    sender_store_parcels(sender);
    g_clear_pointer(&sender->exchange, exchange_cancel);
    timer_stop(&sender->work);
    timer_stop(&sender->pause);
    timer_stop(&sender->wake);
    g_queue_clear(&sender->keys);
    g_hash_table_unref(sender->places);
    g_free(sender);
}
