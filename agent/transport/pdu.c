#include "transport/pdu.h"

#define PAYLOAD_MARKER 0xff
#define MAX_OPTIONS_SIZE 4096

enum {
    LIST_PATH,
    LIST_QUERY,
    LIST_LOCATION
};

typedef struct {
    ParsedPdu *parsed;
    gsize used;
    guint counts[3];
    gboolean takes_bert;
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

static Block pdu_decode_block(const Parser *parser, guint32 value)
{
    /* Exponent 7, on TCP, counts in blocks of the largest size and carries several. */
    return (Block){TRUE, (value & 8) != 0, value >> 4, MIN(value & 7, BLOCK_MAX_EXPONENT),
                   parser->takes_bert && (value & 7) == 7};
}

static Token pdu_decode_token(const guint8 *bytes, gsize size)
{
    Token token = {.size = (guint8)MIN(size, sizeof token.bytes)};

    if (token.size > 0)
        memcpy(token.bytes, bytes, token.size);
    return token;
}

static const char *pdu_take_option(Parser *parser, coap_option_num_t number, const guint8 *value,
                                   gsize size)
{
    Message *message = &parser->parsed->message;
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
        message->block1 = pdu_decode_block(parser, numeric);
        break;
    case COAP_OPTION_BLOCK2:
        message->block2 = pdu_decode_block(parser, numeric);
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

static void pdu_end_lists(const Parser *parser)
{
    ParsedPdu *parsed = parser->parsed;

    for (gsize list = 0; list < G_N_ELEMENTS(parsed->lists); list++)
        parsed->lists[list][parser->counts[list]] = NULL;
    parsed->message.path = parsed->lists[LIST_PATH];
    parsed->message.query = parsed->lists[LIST_QUERY];
    parsed->message.location = parsed->lists[LIST_LOCATION];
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
            fault = pdu_take_option(&parser, options.number, coap_opt_value(option),
                                    coap_opt_length(option));
    }
    pdu_end_lists(&parser);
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
    return !block->present || pdu_add_number(pdu, number,
                                             block->number << 4 | (block->more ? 8 : 0) |
                                                 (block->bert ? 7 : block->exponent));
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

gboolean pdu_next_option(PduOptions *options)
{
    gsize size = options->left > 0 && *options->rest != PAYLOAD_MARKER
                     ? coap_opt_parse(options->rest, options->left, &options->option)
                     : 0;

    if (size == 0 || options->number + options->option.delta > G_MAXUINT16)
        return FALSE;
    options->number += options->option.delta;
    options->rest += size;
    options->left -= size;
    return TRUE;
}

gboolean pdu_check_body(const guint8 *body, gsize size)
{
    PduOptions options = {body, size};

    while (pdu_next_option(&options))
        continue;
    return options.left == 0 || (options.left > 1 && *options.rest == PAYLOAD_MARKER);
}

/* The critical options that libcoap lets through in a datagram, less those for a proxy. */
static gboolean pdu_may_pass(guint number)
{
    static const guint8 known[] = {
        COAP_OPTION_IF_MATCH, COAP_OPTION_URI_HOST, COAP_OPTION_IF_NONE_MATCH,
        COAP_OPTION_URI_PORT, COAP_OPTION_URI_PATH, COAP_OPTION_URI_QUERY,
        COAP_OPTION_ACCEPT,   COAP_OPTION_BLOCK2,   COAP_OPTION_BLOCK1,
    };

    return number % 2 == 0 ||
           (number <= G_MAXUINT8 && memchr(known, (int)number, sizeof known) != NULL);
}

const char *pdu_parse_body(const guint8 *body, gsize size, ParsedPdu *parsed)
{
    Parser parser = {.parsed = parsed, .takes_bert = TRUE};
    PduOptions options = {body, size};
    const char *fault = NULL;

    parsed->message = MESSAGE(0);
    parsed->has_unknown_option = FALSE;
    while (fault == NULL && pdu_next_option(&options)) {
        parsed->has_unknown_option |= !pdu_may_pass(options.number);
        fault = pdu_take_option(&parser, (coap_option_num_t)options.number, options.option.value,
                                options.option.length);
    }
    pdu_end_lists(&parser);
    parsed->message.payload = options.left > 0 ? options.rest + 1 : (const guint8 *)"";
    parsed->message.size = options.left > 0 ? options.left - 1 : 0;
    return fault;
}

GByteArray *pdu_encode_body(const Message *message)
{
    coap_pdu_t *pdu = coap_pdu_init(COAP_MESSAGE_CON, 0, 0, MAX_OPTIONS_SIZE);
    Message bare = *message;
    GByteArray *body;
    coap_opt_iterator_t options;
    const coap_opt_t *option;

    bare.size = 0;
    if (pdu == NULL || !pdu_fill(pdu, &bare)) {
        coap_delete_pdu(pdu);
        return NULL;
    }
    body = g_byte_array_new();
    if (coap_option_iterator_init(pdu, &options, COAP_OPT_ALL) != NULL) {
        while ((option = coap_option_next(&options)) != NULL)
            g_byte_array_append(body, option, (guint)coap_opt_size(option));
    }
    coap_delete_pdu(pdu);
    if (message->size > 0) {
        g_byte_array_append(body, &(guint8){PAYLOAD_MARKER}, 1);
        g_byte_array_append(body, message->payload, (guint)message->size);
    }
    return body;
}
