/* Between a Message and libcoap's form of it. */
#pragma once

#include "transport/message.h"

#include <coap3/coap.h>

#define PDU_MAX_SEGMENTS 24

/* A received message, and the room for its lists. */
typedef struct {
    Message message;
    const char *lists[3][PDU_MAX_SEGMENTS + 1];
    char text[1536];
} ParsedPdu;

/* The payload stays in `pdu`. Returns NULL, or what is wrong with the options; the code, id and
 * token are set in either case. */
const char *pdu_parse(const coap_pdu_t *pdu, ParsedPdu *parsed);

/* Adds the code, options and payload to a `pdu` that has its token. FALSE if they do not fit. */
gboolean pdu_fill(coap_pdu_t *pdu, const Message *message);
