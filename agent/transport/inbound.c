/* The server's requests: each is handled once and whole, and answered at once or later. */
#include "transport/link-private.h"

#define MAX_UNANSWERED 64

struct Request {
    GList node;
    Link *link;             /* NULL once its session is gone */
    const Message *message; /* only while libcoap waits for the reply */
    Origin origin;
    gboolean confirmable;
    Block block1, block2;
};

static void inbound_remember(Link *link, const Message *request, const Message *reply)
{
    if (link->replies != NULL)
        replies_add(link->replies, request, reply);
}

static void inbound_respond(Link *link, const Message *request, const Message *reply)
{
    session_respond(link->session, reply);
    inbound_remember(link, request, reply);
}

/* Answers what needs no handler. */
static gboolean inbound_answer_block(Link *link, const Origin *origin, const Message *message)
{
    Message reply;

    if (!message->block2.present || message->block2.number == 0 ||
        !blocks_continue_reply(link->blocks, origin, &message->block2, &reply))
        return FALSE;
    inbound_respond(link, message, &reply);
    exchanges_on_fetched(link, origin->resource, !reply.block2.more);
    return TRUE;
}

static void inbound_handle(Link *link, const Origin *origin, const Message *received,
                           const Message *whole)
{
    Request *request = g_new(Request, 1);

    *request = (Request){
        {.data = request}, link, received, *origin, received->confirmable, received->block1,
        received->block2};
    g_queue_push_tail_link(&link->requests, &request->node);
    link->current = request;
    link->handlers->request(request, whole, link->data);
    if (link->current == NULL)
        return;
    link->current->message = NULL;
    link->current = NULL;
    inbound_remember(link, received, NULL);
}

void inbound_on_request(const Message *message, gpointer data)
{
    Link *link = data;
    g_autoptr(GByteArray) body = NULL;
    Origin origin = blocks_identify(message);
    Message whole = *message, reply = MESSAGE(CODE_UNAVAILABLE);
    const Message *earlier;
    gboolean streamed;

    link->last_traffic = clock_now();
    if (link->replies != NULL && replies_find(link->replies, message, &earlier)) {
        if (earlier != NULL)
            session_respond(link->session, earlier);
        return;
    }
    if (inbound_answer_block(link, &origin, message))
        return;
    /* A later block of a reply that has to be made anew starts no observation. */
    if (message->block2.number > 0)
        whole.observe = OPTION_ABSENT;
    streamed = message->block1.number == 0 && link->handlers->streams != NULL &&
               link->handlers->streams(message, link->data);
    if (link->requests.length >= MAX_UNANSWERED) {
        message_set_diagnostic(&reply, G_STRINGIFY(MAX_UNANSWERED) " requests are under way");
        inbound_respond(link, message, &reply);
    } else if (blocks_join_request(link->blocks, &origin, streamed, &whole, &body, &reply)) {
        inbound_handle(link, &origin, message, &whole);
    } else {
        inbound_respond(link, message, &reply);
    }
}

void inbound_disown(Link *link)
{
    GList *node;

    while ((node = g_queue_pop_head_link(&link->requests)) != NULL)
        ((Request *)node->data)->link = NULL;
}

void inbound_cut_reply(Link *link, const Origin *origin, const Block *wanted, Message *reply)
{
    const SessionLimits *limits = session_get_limits(link->session);
    Origin fitted = *origin;

    if (wanted == NULL || !wanted->present) {
        if (origin->exponent == BLOCK_MAX_EXPONENT && reply->size <= limits->whole)
            return;
        fitted.exponent = MIN(origin->exponent, limits->exponent);
    }
    blocks_cut_reply(link->blocks, &fitted, wanted, reply);
}

const Origin *request_get_origin(const Request *request)
{
    return &request->origin;
}

void request_reply(Request *request, const Message *reply)
{
    g_autofree Request *owned = request;
    Link *link = request->link;
    Message message = *reply;

    if (link == NULL)
        return;
    g_queue_unlink(&link->requests, &request->node);
    if (CODE_CLASS(reply->code) == 2) {
        message.block1 = request->block1;
        message.code = request->block1.more ? CODE_CONTINUE : reply->code;
    } else if (request->block1.more) {
        blocks_abandon_request(link->blocks, &request->origin);
    }
    inbound_cut_reply(link, &owned->origin, &request->block2, &message);
    if (link->current == request) {
        link->current = NULL;
        inbound_respond(link, request->message, &message);
        return;
    }
    message.token = request->origin.token;
    message.confirmable = request->confirmable;
    exchanges_reply(link, &message);
}
