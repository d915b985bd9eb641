/* A session over TCP or TLS (RFC 8323).
 *
 * libcoap codes the options, but does not carry these sessions. It waits in a nested loop for the
 * peer's CSM, queues without limit for a peer that does not read, and in 4.3.1 resumes a partial
 * TLS write at the wrong place. */
#include "base/clock.h"
#include "transport/channel.h"
#include "transport/frame.h"
#include "transport/pdu.h"
#include "transport/session-private.h"

enum {
    SIGNAL_CSM = CODE(7, 1),
    SIGNAL_PING,
    SIGNAL_PONG,
    SIGNAL_RELEASE,
    SIGNAL_ABORT
};

enum {
    CSM_MAX_MESSAGE_SIZE = 2,
    CSM_BLOCK_WISE = 4,
    PING_CUSTODY = 2
};

/* What a peer takes until it says otherwise: a block of 1024 bytes, and BLOCK_OVERHEAD. */
#define BASE_MESSAGE_SIZE 1152
#define BLOCK_OVERHEAD 128

/* What is allowed for the header and options around a whole body. */
#define BODY_OVERHEAD 512

/* A longer body goes in blocks if the peer takes them, so that each meets its deadline. */
#define LONGEST_WHOLE_BODY 32768

#define LONGEST_REASON 120

typedef struct {
    Session session;
    Channel *channel;
    gpointer poll;
    GByteArray *input; /* what has arrived and is not handled yet */
    Timer stall;       /* runs while the peer takes nothing of what waits */
    gboolean greeted;  /* the peer's CSM has come */
    gsize peer_size;
    gboolean peer_takes_blocks;
    guint pings;        /* not yet answered */
    const Token *token; /* of the request being handled */
} Stream;

static gsize stream_get_own_size(const Stream *stream)
{
    return stream->session.options->max_body + BODY_OVERHEAD;
}

/* While output waits nothing is read or sent, so a peer that does not read costs no memory. */
static void stream_flush(Stream *stream)
{
    gboolean moved = channel_flush(stream->channel);
    gboolean congested = channel_is_congested(stream->channel);

    if (!congested)
        timer_stop(&stream->stall);
    else if (moved || !timer_is_running(&stream->stall))
        timer_start(&stream->stall, link_options_get_patience(stream->session.options));
    if (congested && stream->session.ready)
        g_source_modify_unix_fd(&stream->session.source, stream->poll, G_IO_OUT);
    stream->session.ready = stream->session.ready && !congested;
}

static void stream_stalled(gpointer data)
{
    session_fail(data, LINK_ERROR_NO_ANSWER, "the server has stopped reading");
}

static void stream_signal(Stream *stream, const Frame *frame)
{
    frame_append(channel_get_output(stream->channel), frame);
    stream_flush(stream);
}

static void stream_abort(Stream *stream, const char *fault)
{
    g_autofree char *text = g_strconcat("the server sends ", fault, NULL);
    Message message = MESSAGE(SIGNAL_ABORT);

    message_set_diagnostic(&message, fault);
    frame_append_message(channel_get_output(stream->channel), &message, stream->peer_size);
    channel_flush(stream->channel);
    session_fail(&stream->session, LINK_ERROR_UNREACHABLE, text);
}

static void stream_greet(Stream *stream)
{
    guint8 size[4], body[8];
    gsize used = coap_opt_encode(
        body, sizeof body, CSM_MAX_MESSAGE_SIZE, size,
        coap_encode_var_safe(size, sizeof size, (guint)stream_get_own_size(stream)));

    body[used++] = (CSM_BLOCK_WISE - CSM_MAX_MESSAGE_SIZE) << 4;
    stream_signal(stream, &(Frame){.code = SIGNAL_CSM, .body = body, .size = used});
}

static void stream_set_limits(Stream *stream)
{
    SessionLimits *limits = &stream->session.limits;

    limits->whole = stream->peer_size - MIN(stream->peer_size, BODY_OVERHEAD);
    if (stream->peer_takes_blocks)
        limits->whole = MIN(limits->whole, LONGEST_WHOLE_BODY);
    limits->exponent = BLOCK_MAX_EXPONENT;
    while (limits->exponent > 0 &&
           BLOCK_SIZE(limits->exponent) + BLOCK_OVERHEAD > stream->peer_size)
        limits->exponent--;
}

static void stream_on_csm(Stream *stream, const Frame *frame)
{
    PduOptions options = {frame->body, frame->size};

    while (pdu_next_option(&options)) {
        if (options.number % 2 == 1) {
            stream_abort(stream, "a CSM with an unknown critical option");
            return;
        }
        if (options.number == CSM_MAX_MESSAGE_SIZE && options.option.length <= 4)
            stream->peer_size = coap_decode_var_bytes(options.option.value, options.option.length);
        stream->peer_takes_blocks |= options.number == CSM_BLOCK_WISE;
    }
    stream_set_limits(stream);
    stream->greeted = TRUE;
}

static void stream_on_farewell(Stream *stream, const Frame *frame)
{
    g_autoptr(GString) text = g_string_new(NULL);
    PduOptions options = {frame->body, frame->size};

    while (pdu_next_option(&options))
        continue;
    g_string_printf(text, "the server has %s the connection%s",
                    frame->code == SIGNAL_ABORT ? "aborted" : "released",
                    options.left > 1 ? ": " : "");
    for (gsize i = 1; i < MIN(options.left, LONGEST_REASON); i++)
        g_string_append_c(text, g_ascii_isprint(options.rest[i]) ? (char)options.rest[i] : '?');
    session_fail(&stream->session, LINK_ERROR_UNREACHABLE, text->str);
}

static void stream_on_signal(Stream *stream, const Frame *frame)
{
    if (frame->code == SIGNAL_CSM)
        stream_on_csm(stream, frame);
    else if (frame->code == SIGNAL_PING)
        stream_signal(stream, &(Frame){.code = SIGNAL_PONG, .token = frame->token});
    else if (frame->code == SIGNAL_RELEASE || frame->code == SIGNAL_ABORT)
        stream_on_farewell(stream, frame);
    /* Counted, since a server made with libcoap does not return a Ping's token. */
    else if (frame->code == SIGNAL_PONG && stream->pings > 0 && --stream->pings == 0)
        stream->session.handlers->acknowledged(stream->session.data);
}

static void stream_on_message(Stream *stream, const Frame *frame)
{
    Session *session = &stream->session;
    ParsedPdu parsed;
    const char *fault = pdu_parse_body(frame->body, frame->size, &parsed);

    parsed.message.code = frame->code;
    parsed.message.token = frame->token;
    parsed.message.confirmable = TRUE;
    if (CODE_CLASS(frame->code) != 0) {
        if (fault == NULL && !parsed.has_unknown_option)
            session->handlers->response(&parsed.message, session->data);
        return;
    }
    stream->token = &frame->token;
    if (fault != NULL)
        session_refuse(session, CODE_BAD_REQUEST, fault);
    else if (parsed.has_unknown_option)
        session_refuse(session, CODE_BAD_OPTION, "a critical option is unknown");
    else if (frame->code > METHOD_IPATCH)
        session_refuse(session, CODE_NOT_ALLOWED, "the method is unknown");
    else
        session->handlers->request(&parsed.message, session->data);
    stream->token = NULL;
}

static void stream_on_frame(Stream *stream, const guint8 *bytes, gsize size)
{
    Frame frame;

    if (!frame_parse(bytes, size, &frame))
        stream_abort(stream, "a malformed message");
    else if (!stream->greeted && frame.code != 0 && frame.code != SIGNAL_CSM &&
             frame.code != SIGNAL_ABORT)
        stream_abort(stream, "something other than a CSM first");
    else if (CODE_CLASS(frame.code) == CODE_CLASS(SIGNAL_CSM))
        stream_on_signal(stream, &frame);
    else if (frame.code != 0)
        stream_on_message(stream, &frame);
}

static void stream_handle_input(Stream *stream)
{
    GByteArray *input = stream->input;
    gsize used = 0;

    while (used < input->len && !stream->session.over && !channel_is_congested(stream->channel)) {
        guint64 size = frame_measure(input->data + used, input->len - used);

        if (size > stream_get_own_size(stream))
            stream_abort(stream, "a message that is larger than max-body allows");
        if (size == 0 || size > input->len - used || stream->session.over)
            break;
        stream_on_frame(stream, input->data + used, (gsize)size);
        used += (gsize)size;
    }
    if (used == input->len)
        g_free(g_byte_array_steal(input, NULL));
    else if (used > 0)
        g_byte_array_remove_range(input, 0, (guint)used);
}

static gboolean stream_advance(Stream *stream, GError **error)
{
    if (!channel_is_established(stream->channel)) {
        if (!channel_establish(stream->channel, error))
            return FALSE;
        if (channel_is_established(stream->channel))
            stream_greet(stream);
        return TRUE;
    }
    if (channel_is_congested(stream->channel))
        stream_flush(stream);
    else if (!channel_read(stream->channel, stream->input, error))
        return FALSE;
    stream_handle_input(stream);
    return TRUE;
}

static gboolean stream_dispatch(GSource *source, GSourceFunc callback, gpointer data)
{
    Stream *stream = (Stream *)source;
    Session *session = &stream->session;
    g_autoptr(GError) error = NULL;

    if (!session->over && !stream_advance(stream, &error))
        session_fail(session, error->code, error->message);
    if (session->over)
        return G_SOURCE_REMOVE;
    if (session->ready)
        return G_SOURCE_CONTINUE;
    g_source_modify_unix_fd(source, stream->poll, channel_get_needs(stream->channel));
    session->ready = stream->greeted && !channel_is_congested(stream->channel);
    if (session->ready)
        session->handlers->ready(session->data);
    return G_SOURCE_CONTINUE;
}

static gboolean stream_open(Session *session, const Endpoint *remote, guint16 local_port,
                            GError **error)
{
    Stream *stream = (Stream *)session;
    int fd;

    timer_init(&stream->stall, stream_stalled, stream);
    stream->input = g_byte_array_new();
    stream->peer_size = BASE_MESSAGE_SIZE;
    stream->channel = channel_open(session->options, remote, local_port, error);
    if (stream->channel == NULL)
        return FALSE;
    fd = channel_get_fd(stream->channel);
    getsockname(fd, &session->local.any, &(socklen_t){sizeof session->local});
    stream->poll = g_source_add_unix_fd(&session->source, fd, channel_get_needs(stream->channel));
    return TRUE;
}

static void stream_close(Session *session)
{
    Stream *stream = (Stream *)session;

    timer_stop(&stream->stall);
    g_clear_pointer(&stream->channel, channel_free);
    g_byte_array_unref(stream->input);
}

static void stream_give_up(Session *session)
{
    const Channel *channel = ((Stream *)session)->channel;

    session_fail(session, LINK_ERROR_NO_ANSWER,
                 channel_is_established(channel)
                     ? "the server takes the connection, but sends no CSM"
                     : channel_explain_delay(channel));
}

/* A Ping stands in for the acknowledgement. Custody asks that what went before is handled first. */
static int stream_send(Session *session, const Message *message, GError **error)
{
    static const guint8 custody[] = {PING_CUSTODY << 4};
    Stream *stream = (Stream *)session;
    GByteArray *output = channel_get_output(stream->channel);
    gboolean fits = message->code == 0 || frame_append_message(output, message, stream->peer_size);

    if (fits && message->confirmable) {
        frame_append(output, &(Frame){.code = SIGNAL_PING,
                                      .body = custody,
                                      .size = CODE_CLASS(message->code) != 0 ? sizeof custody : 0});
        stream->pings++;
    }
    stream_flush(stream);
    if (!fits)
        g_set_error(error, LINK_ERROR, LINK_ERROR_PROTOCOL,
                    "the message is larger than the %zu bytes that the server takes",
                    stream->peer_size);
    return fits ? 0 : -1;
}

static void stream_respond(Session *session, const Message *reply)
{
    Stream *stream = (Stream *)session;
    GByteArray *output = channel_get_output(stream->channel);
    Message message = *reply;

    message.token = *stream->token;
    if (!frame_append_message(output, &message, stream->peer_size))
        frame_append(output, &(Frame){.code = CODE_INTERNAL_ERROR, .token = message.token});
    stream_flush(stream);
}

static GSourceFuncs stream_source = {.dispatch = stream_dispatch};

const SessionKind stream_kind = {
    sizeof(Stream), stream_open,    stream_close,   stream_give_up,
    stream_send,    stream_respond, &stream_source,
};
