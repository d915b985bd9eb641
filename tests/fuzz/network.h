/* Servers in memory. network.c stands in for transport/session.h, the routes and the resolver, so
 * the real links run and no socket is ever opened. */
#pragma once

#include "transport/message.h"

/* A key that no message from the agent may hold. */
#define NETWORK_SECRET "k3y-0f-th3-d3v1c3"
#define NETWORK_SECRET_HEX "6b33792d30662d7468332d643376316333"

/* What the servers do with the agent's messages. */
typedef enum {
    MOOD_OBLIGING, /* requests succeed, and all else is acknowledged */
    MOOD_ACKNOWLEDGING,
    MOOD_SILENT,
    MOOD_REJECTING,
    MOOD_UNREACHABLE,
    MOOD_COUNT,
} Mood;

void network_set_mood(Mood mood);

/* Has the servers react to one message each. FALSE if none was waiting. */
gboolean network_react(void);

/* `peer` picks among the open sessions. Returns the code of an immediate reply, or 0. */
guint8 network_request(guint peer, const Message *request);

/* Answers the latest request that the agent sent to `peer`. */
void network_respond(guint peer, const Message *response);
