#include "transport/blocks.h"

#include "base/clock.h"

/* In each direction; the one used longest ago makes room. */
#define MAX_TRANSFERS 4
#define IDLE_SECONDS 247
#define KEPT G_STRINGIFY(MAX_TRANSFERS) " transfers are kept, for " G_STRINGIFY(IDLE_SECONDS) " s"

#define DIGEST_START G_GUINT64_CONSTANT(0xcbf29ce484222325)

typedef struct {
    GQueue *queue;
    Origin origin;
    Timer expiry;
    GByteArray *body; /* NULL for a streamed request */
    guint64 received;
    Message first; /* the options of the first block */
} Transfer;

struct Blocks {
    gsize max_body;
    GQueue requests, replies; /* of Transfer, the latest used first */
    char diagnostic[64];
};

/* FNV-1a. */
static guint64 blocks_digest(guint64 digest, const void *bytes, gsize size)
{
    for (gsize i = 0; i < size; i++)
        digest = (digest ^ ((const guint8 *)bytes)[i]) * G_GUINT64_CONSTANT(0x100000001b3);
    return digest;
}

Origin blocks_identify(const Message *request)
{
    const int head[] = {request->code, request->accept};
    Origin origin = {request->token, blocks_digest(DIGEST_START, head, sizeof head), 0,
                     request->block2.present ? request->block2.exponent : BLOCK_MAX_EXPONENT};

    for (const char *const *segment = request->path; *segment != NULL; segment++)
        origin.resource = blocks_digest(origin.resource, *segment, strlen(*segment) + 1);
    for (const char *const *segment = request->query; *segment != NULL; segment++)
        origin.resource = blocks_digest(origin.resource + 1, *segment, strlen(*segment) + 1);
    if (request->code == METHOD_FETCH && request->size > 0 && !request->block1.present)
        origin.body = blocks_digest(DIGEST_START, request->payload, request->size);
    return origin;
}

static void transfer_free(gpointer data)
{
    Transfer *transfer = data;

    if (transfer == NULL)
        return;
    g_queue_remove(transfer->queue, transfer);
    timer_stop(&transfer->expiry);
    g_clear_pointer(&transfer->body, g_byte_array_unref);
    g_free(transfer);
}

/* A FETCH for a later block may or may not repeat its body. */
static Transfer *transfer_find(GQueue *queue, const Origin *origin)
{
    for (GList *node = queue->head; node != NULL; node = node->next) {
        Transfer *transfer = node->data;

        if (transfer->origin.resource == origin->resource &&
            (origin->body == 0 || transfer->origin.body == 0 ||
             transfer->origin.body == origin->body)) {
            g_queue_unlink(queue, node);
            g_queue_push_head_link(queue, node);
            timer_start(&transfer->expiry, SECONDS(IDLE_SECONDS));
            return transfer;
        }
    }
    return NULL;
}

static Transfer *transfer_new(GQueue *queue, const Origin *origin, const Message *first)
{
    Transfer *transfer = g_new0(Transfer, 1);

    transfer_free(transfer_find(queue, origin));
    if (queue->length == MAX_TRANSFERS)
        transfer_free(g_queue_peek_tail(queue));
    transfer->queue = queue;
    transfer->origin = *origin;
    transfer->first = MESSAGE(first->code);
    transfer->first.format = first->format;
    transfer->first.etag = first->etag;
    transfer->first.size1 = first->size1;
    timer_init(&transfer->expiry, transfer_free, transfer);
    timer_start(&transfer->expiry, SECONDS(IDLE_SECONDS));
    g_queue_push_head(queue, transfer);
    return transfer;
}

Blocks *blocks_new(gsize max_body)
{
    Blocks *blocks = g_new0(Blocks, 1);

    blocks->max_body = max_body;
    return blocks;
}

void blocks_free(Blocks *blocks)
{
    while (blocks->requests.length > 0)
        transfer_free(g_queue_peek_head(&blocks->requests));
    while (blocks->replies.length > 0)
        transfer_free(g_queue_peek_head(&blocks->replies));
    g_free(blocks);
}

static gboolean blocks_refuse(Message *reply, guint8 code, const char *diagnostic)
{
    *reply = MESSAGE(code);
    message_set_diagnostic(reply, diagnostic);
    return FALSE;
}

static gboolean blocks_check_size(Blocks *blocks, guint64 size, Message *reply)
{
    if (size <= blocks->max_body)
        return TRUE;
    g_snprintf(blocks->diagnostic, sizeof blocks->diagnostic, "the body may have %zu bytes at most",
               blocks->max_body);
    blocks_refuse(reply, CODE_TOO_LARGE, blocks->diagnostic);
    reply->size1 = (guint32)blocks->max_body;
    return FALSE;
}

static gboolean blocks_check_block(Blocks *blocks, const Transfer *transfer, const Message *request,
                                   Message *reply)
{
    const Block *block = &request->block1;

    if (transfer == NULL)
        return blocks_refuse(reply, CODE_INCOMPLETE, "an earlier block is missing; " KEPT);
    if (block_offset(block) != transfer->received)
        return blocks_refuse(reply, CODE_INCOMPLETE, "an earlier block is missing");
    if (request->format != transfer->first.format && request->format != OPTION_ABSENT)
        return blocks_refuse(reply, CODE_INCOMPLETE, "the blocks differ in their format");
    if (block->more && (request->size == 0 || request->size % BLOCK_SIZE(block->exponent) != 0))
        return blocks_refuse(reply, CODE_BAD_REQUEST, "the block is not of the size that it names");
    return transfer->body == NULL ||
           blocks_check_size(blocks, MAX(transfer->received + request->size, request->size1),
                             reply);
}

gboolean blocks_join_request(Blocks *blocks, const Origin *origin, gboolean streamed,
                             Message *request, GByteArray **body, Message *reply)
{
    Transfer *transfer;

    if (!request->block1.present)
        return streamed || blocks_check_size(blocks, request->size, reply);
    if (request->block1.number == 0)
        transfer_new(&blocks->requests, origin, request)->body =
            streamed ? NULL : g_byte_array_new();
    transfer = transfer_find(&blocks->requests, origin);
    if (!blocks_check_block(blocks, transfer, request, reply)) {
        transfer_free(transfer);
        return FALSE;
    }
    transfer->received += request->size;
    request->format = transfer->first.format;
    request->size1 = transfer->first.size1;
    if (transfer->body != NULL) {
        g_byte_array_append(transfer->body, request->payload, (guint)request->size);
        if (request->block1.more) {
            *reply = MESSAGE(CODE_CONTINUE);
            reply->block1 = request->block1;
            return FALSE;
        }
        *body = g_steal_pointer(&transfer->body);
        request->payload = (*body)->len > 0 ? (*body)->data : request->payload;
        request->size = (*body)->len;
        request->block1 = (Block){0};
    }
    if (!request->block1.more)
        transfer_free(transfer);
    return TRUE;
}

void blocks_abandon_request(Blocks *blocks, const Origin *origin)
{
    transfer_free(transfer_find(&blocks->requests, origin));
}

static void blocks_slice(Message *reply, guint32 number, guint8 exponent)
{
    Block block = {TRUE, FALSE, number, exponent};
    guint64 offset = block_offset(&block);

    if (offset > 0 && offset >= reply->size) {
        blocks_refuse(reply, CODE_BAD_OPTION, "the block is past the end");
        return;
    }
    block.more = reply->size - offset > BLOCK_SIZE(exponent);
    reply->block2 = block;
    reply->size2 = number == 0 ? (guint32)reply->size : 0;
    reply->size = MIN(reply->size - (gsize)offset, BLOCK_SIZE(exponent));
    if (offset > 0)
        reply->payload += offset;
}

void blocks_cut_reply(Blocks *blocks, const Origin *origin, const Block *wanted, Message *reply)
{
    gboolean asked = wanted != NULL && wanted->present;

    if (reply->code != CODE_CONTENT || (!asked && reply->size <= BLOCK_SIZE(origin->exponent)))
        return;
    if (reply->size > BLOCK_SIZE(origin->exponent)) {
        guint64 digest = blocks_digest(DIGEST_START, reply->payload, reply->size);

        /* By content, so that blocks still fit together when the reply had to be made anew. */
        reply->etag.size = sizeof digest;
        memcpy(reply->etag.bytes, &digest, sizeof digest);
        transfer_new(&blocks->replies, origin, reply)->body = g_byte_array_append(
            g_byte_array_sized_new((guint)reply->size), reply->payload, (guint)reply->size);
    }
    blocks_slice(reply, asked ? wanted->number : 0, origin->exponent);
}

gboolean blocks_continue_reply(Blocks *blocks, const Origin *origin, const Block *wanted,
                               Message *reply)
{
    Transfer *transfer = transfer_find(&blocks->replies, origin);

    if (transfer == NULL)
        return FALSE;
    *reply = transfer->first;
    reply->payload = transfer->body->data;
    reply->size = transfer->body->len;
    blocks_slice(reply, wanted->number, wanted->exponent);
    if (reply->code == CODE_CONTENT && !reply->block2.more)
        timer_start(&transfer->expiry, 0);
    return TRUE;
}
