/* What a link sends: one confirmable message at a time, each with a deadline of its own. */
#include "transport/link-private.h"

#include <sys/random.h>

#define TOKEN_SIZE 8

/* How many acknowledgement timeouts a large notification waits for each next block to be asked. */
#define FETCH_TIMEOUTS 5

typedef enum {
    KIND_REQUEST,
    KIND_NOTIFICATION,
    KIND_REPLY,
    KIND_PING
} Kind;

struct Exchange {
    GList node;
    GQueue *queue; /* that it is in, or NULL while in flight */
    Link *link;
    Kind kind;
    guint flags;
    Message *message;
    Origin origin;
    ExchangeFunc done;
    gpointer data;
    int id;
    Timer deadline;
    Block block1;     /* the part of the request's body being sent */
    Block block2;     /* the part of the response to ask for */
    GByteArray *body; /* the response's earlier parts */
    gboolean awaits_fetch;
    Message *response;
    GError *error;
};

static void exchange_move(Exchange *exchange, GQueue *queue)
{
    if (exchange->queue != NULL)
        g_queue_unlink(exchange->queue, &exchange->node);
    if (exchange->link->in_flight == exchange)
        exchange->link->in_flight = NULL;
    exchange->queue = queue;
    if (queue != NULL)
        g_queue_push_tail_link(queue, &exchange->node);
    link_schedule(exchange->link);
}

static void exchange_free(Exchange *exchange)
{
    exchange_move(exchange, NULL);
    timer_stop(&exchange->deadline);
    exchange->link->replying -= exchange->kind == KIND_REPLY;
    g_clear_pointer(&exchange->body, g_byte_array_unref);
    g_clear_pointer(&exchange->response, message_free);
    g_clear_error(&exchange->error);
    message_free(exchange->message);
    g_free(exchange);
}

/* Takes `error`. */
static void exchange_finish(Exchange *exchange, GError *error)
{
    exchange->error = error;
    timer_stop(&exchange->deadline);
    exchange_move(exchange, &exchange->link->finished);
}

/* Puts it first in line. */
static void exchange_repeat(Exchange *exchange)
{
    timer_stop(&exchange->deadline);
    exchange_move(exchange, NULL);
    exchange->queue = &exchange->link->unsent;
    g_queue_push_head_link(exchange->queue, &exchange->node);
}

/* A server is free not to want the rest of a notification. It has it only if it is still there. */
static void exchange_become_ping(Exchange *exchange)
{
    message_free(exchange->message);
    exchange->message = message_copy(&MESSAGE(0));
    exchange->message->confirmable = TRUE;
    exchange->kind = KIND_PING;
    exchange->awaits_fetch = FALSE;
    exchange_repeat(exchange);
}

static void exchange_expired(gpointer data)
{
    Exchange *exchange = data;
    g_autoptr(GError) error = g_error_new_literal(LINK_ERROR, LINK_ERROR_NO_ANSWER, "no answer");

    if (exchange->kind == KIND_NOTIFICATION && exchange->queue != NULL)
        exchange_become_ping(exchange);
    else
        link_fail(exchange->link, error);
}

static Exchange *exchange_new(Link *link, Kind kind, const Message *message, ExchangeFunc done,
                              gpointer data)
{
    Exchange *exchange = g_new0(Exchange, 1);

    exchange->node.data = exchange;
    exchange->link = link;
    exchange->kind = kind;
    exchange->message = message_copy(message);
    exchange->message->confirmable = kind != KIND_NOTIFICATION || message->confirmable;
    exchange->done = done;
    exchange->data = data;
    exchange->block1.exponent = BLOCK_MAX_EXPONENT;
    timer_init(&exchange->deadline, exchange_expired, exchange);
    exchange_move(exchange, &link->unsent);
    return exchange;
}

Exchange *link_request(Link *link, const Message *request, guint flags, ExchangeFunc done,
                       gpointer data)
{
    Exchange *exchange = exchange_new(link, KIND_REQUEST, request, done, data);

    exchange->flags = flags;
    return exchange;
}

Exchange *link_notify(Link *link, const Origin *origin, const Message *notification,
                      ExchangeFunc done, gpointer data)
{
    Exchange *exchange = exchange_new(link, KIND_NOTIFICATION, notification, done, data);

    exchange->origin = *origin;
    exchange->message->token = origin->token;
    return exchange;
}

Exchange *link_ping(Link *link, ExchangeFunc done, gpointer data)
{
    return exchange_new(link, KIND_PING, &MESSAGE(0), done, data);
}

void exchanges_reply(Link *link, const Message *reply)
{
    exchange_new(link, KIND_REPLY, reply, NULL, NULL)->message->confirmable = reply->confirmable;
    link->replying++;
}

void exchange_cancel(Exchange *exchange)
{
    if (exchange->queue != NULL) {
        exchange_free(exchange);
        return;
    }
    /* libcoap goes on repeating it, so it keeps its place until that is over. */
    exchange->done = NULL;
    exchange->flags = 0;
}

/* Cuts `message` down to the part of the request that is due. */
static void exchange_prepare_request(Exchange *exchange, Message *message)
{
    Token *token = &exchange->message->token;
    Block *block = &exchange->block1;
    const SessionLimits *limits = session_get_limits(exchange->link->session);
    gsize offset = (gsize)block_offset(block), room;

    if (offset == 0)
        block->exponent = MIN(block->exponent, limits->exponent);
    room = BLOCK_SIZE(block->exponent);
    /* On TCP the response is proof enough, once this address is known to be the right one. */
    message->confirmable = !exchange->link->options.address->tcp || !exchange->link->heard;
    /* Without DTLS, only an unguessable token keeps a stranger from answering. Early in a boot the
     * kernel may have no randomness yet. */
    token->size = TOKEN_SIZE;
    if (getrandom(token->bytes, TOKEN_SIZE, GRND_NONBLOCK) != TOKEN_SIZE) {
        for (int i = 0; i < TOKEN_SIZE; i++)
            token->bytes[i] = (guint8)g_random_int();
    }
    message->token = *token;
    if (exchange->block2.present) {
        message->block2 = exchange->block2;
        message->size = 0;
    } else if (message->size > room &&
               (message->size > limits->whole || block->exponent < limits->exponent)) {
        block->present = TRUE;
        block->more = message->size - offset > room;
        message->block1 = *block;
        message->size1 = offset == 0 ? (guint32)message->size : 0;
        message->payload += offset;
        message->size = MIN(room, message->size - offset);
    }
}

static void exchange_await_fetch(Exchange *exchange)
{
    exchange_move(exchange, &exchange->link->unanswered);
    timer_start(&exchange->deadline, FETCH_TIMEOUTS * exchange->link->options.ack_timeout);
}

static void exchange_arrived(Exchange *exchange)
{
    if (exchange->kind == KIND_REQUEST) {
        exchange_move(exchange, &exchange->link->unanswered);
        timer_start(&exchange->deadline, link_get_deadline(exchange->link));
    } else if (exchange->awaits_fetch) {
        exchange_await_fetch(exchange);
    } else {
        exchange_finish(exchange, NULL);
    }
}

static void exchange_send(Exchange *exchange)
{
    Link *link = exchange->link;
    Message message = *exchange->message;
    g_autoptr(GError) error = NULL;

    if (exchange->kind == KIND_REQUEST)
        exchange_prepare_request(exchange, &message);
    if (exchange->kind == KIND_NOTIFICATION) {
        inbound_cut_reply(link, &exchange->origin, NULL, &message);
        exchange->awaits_fetch = message.block2.more;
    }
    exchange->id = session_send(link->session, &message, &error);
    link->last_traffic = clock_now();
    if (g_error_matches(error, LINK_ERROR, LINK_ERROR_PROTOCOL)) {
        exchange_finish(exchange, g_steal_pointer(&error));
    } else if (error != NULL) {
        link_fail(link, error);
    } else if (message.confirmable) {
        exchange_move(exchange, NULL);
        link->in_flight = exchange;
        timer_start(&exchange->deadline, link_get_deadline(link));
    } else {
        guint slot = link->unconfirmed_count++ % G_N_ELEMENTS(link->unconfirmed);

        link->unconfirmed[slot].id = exchange->id;
        link->unconfirmed[slot].token = message.token;
        exchange_arrived(exchange);
    }
}

void exchanges_refuse_first(Link *link)
{
    exchange_finish(
        g_queue_peek_head(&link->unsent),
        g_error_new_literal(LINK_ERROR, LINK_ERROR_MOVED, "the connection has changed"));
}

void exchanges_send(Link *link)
{
    while (session_is_ready(link->session) && link->failure == NULL && link->in_flight == NULL &&
           link->unsent.length > 0) {
        Exchange *exchange = g_queue_peek_head(&link->unsent);

        if (exchange->flags & LINK_INTRODUCE)
            link->known = TRUE;
        if (link->known || exchange->kind == KIND_REPLY)
            exchange_send(exchange);
        else
            exchanges_refuse_first(link);
    }
}

/* TRUE if `response` asks for the request's next block, or for smaller ones. */
static gboolean exchange_continue_request(Exchange *exchange, const Message *response)
{
    Block *block = &exchange->block1;
    guint64 next = block_offset(block) + BLOCK_SIZE(block->exponent);
    gboolean smaller = response->block1.present && response->block1.exponent < block->exponent;

    if (response->code == CODE_TOO_LARGE && smaller && block->number == 0)
        next = 0;
    else if (!block->more || CODE_CLASS(response->code) != 2 || !response->block1.present)
        return FALSE;
    if (smaller)
        block->exponent = response->block1.exponent;
    block->number = (guint32)(next / BLOCK_SIZE(block->exponent));
    return TRUE;
}

static void exchange_take_block(Exchange *exchange, const Message *response)
{
    Message whole = *response;

    if (exchange->body == NULL)
        exchange->body = g_byte_array_new();
    if (block_offset(&response->block2) != exchange->body->len ||
        (response->block2.more && response->size == 0) ||
        exchange->body->len + response->size > exchange->link->options.max_body) {
        exchange_finish(exchange, g_error_new(LINK_ERROR, LINK_ERROR_PROTOCOL,
                                              "the response is out of order, or over %zu bytes",
                                              exchange->link->options.max_body));
        return;
    }
    g_byte_array_append(exchange->body, response->payload, (guint)response->size);
    if (response->block2.more) {
        exchange->block2 = (Block){
            TRUE, FALSE, (guint32)(exchange->body->len / BLOCK_SIZE(response->block2.exponent)),
            response->block2.exponent};
        exchange_repeat(exchange);
        return;
    }
    whole.payload = exchange->body->data;
    whole.size = exchange->body->len;
    exchange->response = message_copy(&whole);
    exchange_finish(exchange, NULL);
}

static gboolean exchange_is_answered_by(const Exchange *exchange, const Message *response)
{
    return exchange != NULL && exchange->kind == KIND_REQUEST &&
           token_equal(&exchange->message->token, &response->token);
}

void exchanges_on_response(const Message *response, gpointer data)
{
    Link *link = data;
    Exchange *exchange = link->in_flight;

    for (const GList *node = link->unanswered.head;
         node != NULL && !exchange_is_answered_by(exchange, response); node = node->next)
        exchange = node->data;
    if (!exchange_is_answered_by(exchange, response))
        return;
    link->heard = TRUE;
    link->last_traffic = clock_now();
    if (exchange->done != NULL && exchange_continue_request(exchange, response)) {
        exchange_repeat(exchange);
    } else if (exchange->done != NULL && response->block2.present &&
               !exchange->message->block2.present) {
        exchange->block1.more = FALSE;
        exchange_take_block(exchange, response);
    } else {
        exchange->response = message_copy(response);
        exchange_finish(exchange, NULL);
    }
}

void exchanges_on_acknowledged(gpointer data)
{
    Link *link = data;

    link->heard = TRUE;
    link->last_traffic = clock_now();
    if (link->in_flight != NULL)
        exchange_arrived(link->in_flight);
}

void exchanges_on_dropped(gpointer data)
{
    Link *link = data;

    if (link->in_flight != NULL)
        exchange_repeat(link->in_flight);
}

void exchanges_on_reset(int id, gpointer data)
{
    Link *link = data;

    if (link->in_flight != NULL && link->in_flight->id == id) {
        link->heard = TRUE;
        exchange_finish(link->in_flight, g_error_new_literal(LINK_ERROR, LINK_ERROR_RESET,
                                                             "the server rejects the message"));
        return;
    }
    for (guint i = 0; i < MIN(link->unconfirmed_count, G_N_ELEMENTS(link->unconfirmed)); i++) {
        if (link->unconfirmed[i].id == id) {
            link->unconfirmed[i].id = -1;
            g_array_append_val(link->rejected, link->unconfirmed[i].token);
            link_schedule(link);
        }
    }
}

void exchanges_on_fetched(Link *link, guint64 resource, gboolean last)
{
    if (last && link->in_flight != NULL && link->in_flight->origin.resource == resource)
        link->in_flight->awaits_fetch = FALSE;
    for (const GList *node = link->unanswered.head; node != NULL; node = node->next) {
        Exchange *exchange = node->data;

        if (exchange->kind != KIND_NOTIFICATION || exchange->origin.resource != resource)
            continue;
        if (last)
            exchange_finish(exchange, NULL);
        else
            exchange_await_fetch(exchange);
        return;
    }
}

void exchanges_report(Link *link)
{
    while (link->handlers != NULL && link->finished.length > 0) {
        Exchange *exchange = g_queue_peek_head(&link->finished);

        exchange_move(exchange, NULL);
        if (exchange->done != NULL)
            exchange->done(exchange->response, exchange->error, exchange->data);
        exchange_free(exchange);
    }
    while (link->handlers != NULL && link->rejected->len > 0) {
        Token token = g_array_index(link->rejected, Token, 0);

        g_array_remove_index(link->rejected, 0);
        if (link->handlers->rejected != NULL)
            link->handlers->rejected(&token, link->data);
    }
}

gboolean exchanges_introduce(const Link *link)
{
    const Exchange *first = link->in_flight;

    if (first == NULL && link->unsent.head != NULL)
        first = link->unsent.head->data;
    return first != NULL && (first->flags & LINK_INTRODUCE);
}

void exchanges_fail(Link *link, const GError *error)
{
    while (link->unanswered.length > 0)
        exchange_finish(g_queue_peek_head(&link->unanswered), g_error_copy(error));
    if (link->in_flight != NULL)
        exchange_finish(link->in_flight, g_error_copy(error));
    while (link->unsent.length > 0)
        exchange_finish(g_queue_peek_head(&link->unsent), g_error_copy(error));
}

void exchanges_clear(Link *link)
{
    GQueue *queues[] = {&link->unsent, &link->unanswered, &link->finished};

    if (link->in_flight != NULL)
        exchange_free(link->in_flight);
    for (gsize i = 0; i < G_N_ELEMENTS(queues); i++) {
        while (queues[i]->length > 0)
            exchange_free(g_queue_peek_head(queues[i]));
    }
}
