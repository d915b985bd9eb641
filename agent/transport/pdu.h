/* Between a Message and libcoap's form of it, or the bytes of its options and payload. */
#pragma once

#include "transport/message.h"

#include <coap3/coap.h>

#define PDU_MAX_SEGMENTS 24

/* A received message, and the room for its lists. */
typedef struct {
    Message message;
    const char *lists[3][PDU_MAX_SEGMENTS + 1];
    char text[1536];
    gboolean has_unknown_option; /* a critical one; set by pdu_parse_body() alone */
} ParsedPdu;

/* The payload stays in `pdu`. Returns NULL, or what is wrong with the options; the code, id and
 * token are set in either case. */
const char *pdu_parse(const coap_pdu_t *pdu, ParsedPdu *parsed);

/* Adds the code, options and payload to a `pdu` that has its token. FALSE if they do not fit. */
gboolean pdu_fill(coap_pdu_t *pdu, const Message *message);

/* A walk through a body, which is the options and the payload as they are on the wire. Start one
 * with the first two members. */
typedef struct {
    const guint8 *rest; /* after the last option: nothing, or the payload with its marker */
    gsize left;
    guint number;
    coap_option_t option;
} PduOptions;

/* FALSE at the end of the options, and at one that is malformed. */
gboolean pdu_next_option(PduOptions *options);

gboolean pdu_check_body(const guint8 *body, gsize size);

/* Like pdu_parse(), for a body from a stream that has passed the check. Sets no code or token. */
const char *pdu_parse_body(const guint8 *body, gsize size, ParsedPdu *parsed);

/* NULL if the options are too long. */
GByteArray *pdu_encode_body(const Message *message);
