#include "transport/replies.h"

#include "base/clock.h"

/* CoAP's EXCHANGE_LIFETIME, after which a message id may be used again. */
#define LIFETIME_SECONDS 247

/* Reads have a ring of their own, so that a flood of them cannot push out an Execute. They have the
 * large replies, and running one twice does no harm. */
#define READS 8
#define CHANGES 256

typedef struct {
    int id;
    Token token;
    gint64 seen;
    Message *reply;
} Entry;

typedef struct {
    Entry *entries;
    guint count, next, capacity;
} Ring;

struct Replies {
    Ring rings[2];
};

static gsize replies_ring_of(const Message *request)
{
    return request->code != METHOD_GET && request->code != METHOD_FETCH;
}

Replies *replies_new(void)
{
    Replies *replies = g_new0(Replies, 1);

    replies->rings[0].capacity = READS;
    replies->rings[1].capacity = CHANGES;
    return replies;
}

void replies_free(Replies *replies)
{
    for (gsize ring = 0; ring < G_N_ELEMENTS(replies->rings); ring++) {
        for (guint i = 0; i < replies->rings[ring].count; i++)
            g_clear_pointer(&replies->rings[ring].entries[i].reply, message_free);
        g_free(replies->rings[ring].entries);
    }
    g_free(replies);
}

gboolean replies_find(const Replies *replies, const Message *request, const Message **reply)
{
    const Ring *ring = &replies->rings[replies_ring_of(request)];

    for (guint i = 0; i < ring->count; i++) {
        const Entry *entry = &ring->entries[i];

        if (entry->id == request->id && token_equal(&entry->token, &request->token) &&
            clock_now() - entry->seen < SECONDS(LIFETIME_SECONDS)) {
            *reply = entry->reply;
            return TRUE;
        }
    }
    return FALSE;
}

void replies_add(Replies *replies, const Message *request, const Message *reply)
{
    Ring *ring = &replies->rings[replies_ring_of(request)];

    if (ring->count < ring->capacity)
        ring->entries = g_renew(Entry, ring->entries, ++ring->count);
    else
        g_clear_pointer(&ring->entries[ring->next].reply, message_free);
    ring->entries[ring->next] = (Entry){request->id, request->token, clock_now(),
                                        reply != NULL ? message_copy(reply) : NULL};
    ring->next = (ring->next + 1) % ring->capacity;
}
