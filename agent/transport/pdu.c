#include "transport/pdu.h"

enum {
    LIST_PATH,
    LIST_QUERY,
    LIST_LOCATION
};

typedef struct {
    ParsedPdu *parsed;
    gsize used;
    guint counts[3];
} Parser;

static const char *pdu_take_segment(Parser *parser, int list, const guint8 *value, gsize size)
{
    char *text = parser->parsed->text + parser->used;

    if (parser->counts[list] == PDU_MAX_SEGMENTS ||
        size >= sizeof parser->parsed->text - parser->used)
        return "the path or query is too long";
    if (memchr(value, '\0', size) != NULL)
        return "the path or query holds a NUL";
    memcpy(text, value, size);
    text[size] = '\0';
    parser->used += size + 1;
    parser->parsed->lists[list][parser->counts[list]++] = text;
    return NULL;
}

static Block pdu_decode_block(guint32 value)
{
    /* Exponent 7, on TCP, counts in blocks of the largest size and carries several. */
    return (Block){TRUE, (value & 8) != 0, value >> 4, MIN(value & 7, BLOCK_MAX_EXPONENT)};
}

static Token pdu_decode_token(const guint8 *bytes, gsize size)
{
    Token token = {.size = (guint8)MIN(size, sizeof token.bytes)};

    if (token.size > 0)
        memcpy(token.bytes, bytes, token.size);
    return token;
}

static const char *pdu_take_option(Parser *parser, coap_option_num_t number,
                                   const coap_opt_t *option)
{
    Message *message = &parser->parsed->message;
    const guint8 *value = coap_opt_value(option);
    gsize size = coap_opt_length(option);
    guint32 numeric = size <= 4 ? coap_decode_var_bytes(value, size) : 0;

    switch (number) {
    case COAP_OPTION_URI_PATH:
        return pdu_take_segment(parser, LIST_PATH, value, size);
    case COAP_OPTION_URI_QUERY:
        return pdu_take_segment(parser, LIST_QUERY, value, size);
    case COAP_OPTION_LOCATION_PATH:
        return pdu_take_segment(parser, LIST_LOCATION, value, size);
    case COAP_OPTION_CONTENT_FORMAT:
        message->format = (int)(numeric & 0xffff);
        break;
    case COAP_OPTION_ACCEPT:
        message->accept = (int)(numeric & 0xffff);
        break;
    case COAP_OPTION_OBSERVE:
        message->observe = (int)(numeric & 0xffffff);
        break;
    case COAP_OPTION_BLOCK1:
        message->block1 = pdu_decode_block(numeric);
        break;
    case COAP_OPTION_BLOCK2:
        message->block2 = pdu_decode_block(numeric);
        break;
    case COAP_OPTION_SIZE1:
        message->size1 = numeric;
        break;
    case COAP_OPTION_SIZE2:
        message->size2 = numeric;
        break;
    case COAP_OPTION_ETAG:
        message->etag = pdu_decode_token(value, size);
        break;
    default:
        break;
    }
    return NULL;
}

const char *pdu_parse(const coap_pdu_t *pdu, ParsedPdu *parsed)
{
    Message *message = &parsed->message;
    coap_bin_const_t token = coap_pdu_get_token(pdu);
    Parser parser = {.parsed = parsed};
    const char *fault = NULL;
    coap_opt_iterator_t options;
    const coap_opt_t *option;

    *message = MESSAGE((guint8)coap_pdu_get_code(pdu));
    message->id = coap_pdu_get_mid(pdu);
    message->confirmable = coap_pdu_get_type(pdu) == COAP_MESSAGE_CON;
    message->token = pdu_decode_token(token.s, token.length);
    if (coap_option_iterator_init(pdu, &options, COAP_OPT_ALL) != NULL) {
        while (fault == NULL && (option = coap_option_next(&options)) != NULL)
            fault = pdu_take_option(&parser, options.number, option);
    }
    for (gsize list = 0; list < G_N_ELEMENTS(parsed->lists); list++)
        parsed->lists[list][parser.counts[list]] = NULL;
    message->path = parsed->lists[LIST_PATH];
    message->query = parsed->lists[LIST_QUERY];
    message->location = parsed->lists[LIST_LOCATION];
    if (!coap_get_data(pdu, &message->size, &message->payload))
        message->payload = (const guint8 *)"";
    return fault;
}

static gboolean pdu_add_number(coap_pdu_t *pdu, coap_option_num_t number, gint64 value)
{
    guint8 bytes[4];

    return value == OPTION_ABSENT ||
           coap_add_option(pdu, number, coap_encode_var_safe(bytes, sizeof bytes, (guint)value),
                           bytes) > 0;
}

static gboolean pdu_add_block(coap_pdu_t *pdu, coap_option_num_t number, const Block *block)
{
    return !block->present ||
           pdu_add_number(pdu, number,
                          block->number << 4 | (block->more ? 8 : 0) | block->exponent);
}

static gboolean pdu_add_list(coap_pdu_t *pdu, coap_option_num_t number, const char *const *list)
{
    for (; list != NULL && *list != NULL; list++) {
        if (coap_add_option(pdu, number, strlen(*list), (const guint8 *)*list) == 0)
            return FALSE;
    }
    return TRUE;
}

gboolean pdu_fill(coap_pdu_t *pdu, const Message *message)
{
    coap_pdu_set_code(pdu, message->code);
    return (message->etag.size == 0 ||
            coap_add_option(pdu, COAP_OPTION_ETAG, message->etag.size, message->etag.bytes) > 0) &&
           pdu_add_number(pdu, COAP_OPTION_OBSERVE, message->observe) &&
           pdu_add_list(pdu, COAP_OPTION_LOCATION_PATH, message->location) &&
           pdu_add_list(pdu, COAP_OPTION_URI_PATH, message->path) &&
           pdu_add_number(pdu, COAP_OPTION_CONTENT_FORMAT, message->format) &&
           pdu_add_list(pdu, COAP_OPTION_URI_QUERY, message->query) &&
           pdu_add_number(pdu, COAP_OPTION_ACCEPT, message->accept) &&
           pdu_add_block(pdu, COAP_OPTION_BLOCK2, &message->block2) &&
           pdu_add_block(pdu, COAP_OPTION_BLOCK1, &message->block1) &&
           (message->size2 == 0 || pdu_add_number(pdu, COAP_OPTION_SIZE2, message->size2)) &&
           (message->size1 == 0 || pdu_add_number(pdu, COAP_OPTION_SIZE1, message->size1)) &&
           (message->size == 0 || coap_add_data(pdu, message->size, message->payload));
}
