#include "transport/session.h"

#include "transport/pdu.h"
#include "transport/security.h"

#include <errno.h>
#include <sys/epoll.h>

/* Room for a block of 1024 bytes and its options. At 1472 libcoap cuts longer datagrams unseen. */
#define SESSION_MTU 1400

/* The link keeps to one message in flight itself. libcoap's own count can stick, and would then
 * hold back every later message. */
#define UNREACHED_NSTART 1000

/* libcoap counts the repeats of a whole handshake against the limit for one message. */
#define UNREACHED_RETRANSMIT 255

#define NO_MESSAGE (-1)

struct Session {
    GSource source;
    const LinkOptions *options;
    const SessionHandlers *handlers;
    gpointer data;
    coap_context_t *context;
    coap_session_t *coap;
    Security *security; /* NULL for plain text */
    Endpoint local;
    coap_pdu_t *response; /* while a request is being handled */
    int in_flight;        /* the id of the confirmable message, or NO_MESSAGE */
    gboolean pinging, ready, over;
};

/* libcoap times retransmissions by the wall clock, which may step. This replaces its function. */
__attribute__((visibility("default"))) void coap_ticks(coap_tick_t *ticks)
{
    *ticks = (coap_tick_t)g_get_monotonic_time() / (G_USEC_PER_SEC / COAP_TICKS_PER_SECOND);
}

static void session_log(coap_log_t level, const char *message)
{
    g_debug("libcoap: %.*s", (int)strcspn(message, "\n"), message);
}

/* NULL once the session has failed or is being freed, when nothing more is to be reported. */
static Session *session_of(const coap_session_t *coap)
{
    Session *session = coap_get_app_data(coap_session_get_context(coap));

    return session->over ? NULL : session;
}

static void session_fail(Session *session, LinkError code, const char *text)
{
    g_autoptr(GError) error = g_error_new_literal(LINK_ERROR, code, text);

    session->over = TRUE;
    session->handlers->failed(error, session->data);
}

void session_give_up(Session *session)
{
    g_autoptr(GError) error =
        session->security != NULL ? security_explain(session->security) : NULL;

    if (error != NULL)
        session_fail(session, error->code, error->message);
    else
        session_fail(session, LINK_ERROR_NO_ANSWER, "no answer");
}

void session_respond(Session *session, const Message *reply)
{
    if (!pdu_fill(session->response, reply))
        coap_pdu_set_code(session->response, COAP_RESPONSE_CODE_INTERNAL_ERROR);
}

static void session_on_request(coap_resource_t *resource, coap_session_t *coap,
                               const coap_pdu_t *pdu, const coap_string_t *query,
                               coap_pdu_t *response)
{
    Session *session = session_of(coap);
    ParsedPdu parsed;
    const char *fault = pdu_parse(pdu, &parsed);

    if (session == NULL)
        return;
    /* libcoap takes a non-confirmable message with the id of ours for its acknowledgement. */
    if (!parsed.message.confirmable && parsed.message.id == session->in_flight) {
        session->in_flight = NO_MESSAGE;
        session->handlers->dropped(session->data);
    }
    session->response = response;
    if (fault == NULL) {
        session->handlers->request(&parsed.message, session->data);
    } else {
        Message reply = MESSAGE(CODE_BAD_REQUEST);

        message_set_diagnostic(&reply, fault);
        session_respond(session, &reply);
    }
    session->response = NULL;
}

static coap_response_t session_on_response(coap_session_t *coap, const coap_pdu_t *sent,
                                           const coap_pdu_t *received, const coap_mid_t id)
{
    Session *session = session_of(coap);
    ParsedPdu parsed;

    if (session != NULL && pdu_parse(received, &parsed) == NULL)
        session->handlers->response(&parsed.message, session->data);
    return COAP_RESPONSE_OK;
}

static void session_on_reset(Session *session, int id)
{
    gboolean ours = id == session->in_flight;

    if (ours)
        session->in_flight = NO_MESSAGE;
    if (ours && session->pinging)
        session->handlers->acknowledged(session->data);
    else
        session->handlers->reset(id, session->data);
}

static void session_on_nack(coap_session_t *coap, const coap_pdu_t *sent,
                            const coap_nack_reason_t reason, const coap_mid_t id)
{
    Session *session = session_of(coap);

    if (session == NULL)
        return;
    if (reason == COAP_NACK_RST)
        session_on_reset(session, id);
    else if (reason == COAP_NACK_TOO_MANY_RETRIES)
        session_fail(session, LINK_ERROR_NO_ANSWER, "no answer");
    else if (reason == COAP_NACK_TLS_FAILED)
        session_give_up(session);
    else if (reason == COAP_NACK_ICMP_ISSUE)
        session_fail(session, LINK_ERROR_UNREACHABLE, "nothing listens at that port");
    else
        session_fail(session, LINK_ERROR_UNREACHABLE, "the message could not be delivered");
}

static gboolean session_is_established(const Session *session)
{
    return coap_session_get_state(session->coap) == COAP_SESSION_STATE_ESTABLISHED &&
           (session->security == NULL || security_is_established(session->security));
}

/* A handshake keeps to smaller datagrams, which pass any path whole. */
static void session_become_ready(Session *session)
{
    coap_session_set_mtu(session->coap, SESSION_MTU);
    coap_session_set_max_retransmit(session->coap, (guint16)session->options->max_retransmit);
    session->ready = TRUE;
}

static void session_notice_end(Session *session)
{
    gboolean ended = coap_session_get_state(session->coap) == COAP_SESSION_STATE_NONE;

    if (security_has_failed(session->security) || (ended && session->ready))
        session_give_up(session);
    else if (ended) /* ICMP, which libcoap 4.3.1 does not report during a handshake */
        session_fail(session, LINK_ERROR_UNREACHABLE, "nothing listens at that port");
}

/* libcoap has no callback for any of these, so they are looked for after its I/O. */
static void session_notice_progress(Session *session)
{
    if (!session->over && session->security != NULL)
        session_notice_end(session);
    if (!session->over && !session->ready && session_is_established(session)) {
        session_become_ready(session);
        session->handlers->ready(session->data);
    }
    if (!session->over && session->in_flight != NO_MESSAGE && coap_can_exit(session->context)) {
        session->in_flight = NO_MESSAGE;
        session->handlers->acknowledged(session->data);
    }
}

static gboolean session_dispatch(GSource *source, GSourceFunc callback, gpointer data)
{
    Session *session = (Session *)source;
    struct epoll_event events[2];
    int count = epoll_wait(coap_context_get_coap_fd(session->context), events, 2, 0);

    coap_io_do_epoll(session->context, events, (gsize)MAX(count, 0));
    session_notice_progress(session);
    return G_SOURCE_CONTINUE;
}

static void session_serve(coap_context_t *context, coap_resource_t *resource)
{
    for (int method = METHOD_GET; method <= METHOD_IPATCH; method++)
        coap_register_request_handler(resource, (coap_request_t)method, session_on_request);
    coap_add_resource(context, resource);
}

static coap_context_t *session_new_context(Session *session)
{
    static gboolean started;
    coap_context_t *context;

    if (!started) {
        coap_startup();
        coap_set_log_handler(session_log);
        started = TRUE;
    }
    context = coap_new_context(NULL);
    if (context == NULL)
        return NULL;
    coap_set_app_data(context, session);
    coap_register_response_handler(context, session_on_response);
    coap_register_nack_handler(context, session_on_nack);
    session_serve(context, coap_resource_unknown_init2(session_on_request, 0));
    /* Without a resource of this name, libcoap would answer for it. */
    session_serve(context, coap_resource_init(coap_make_str_const(".well-known/core"), 0));
    return context;
}

static coap_session_t *session_connect(Session *session, const Endpoint *remote, guint16 port)
{
    coap_address_t server, local;

    coap_address_init(&server);
    server.size = endpoint_size(remote);
    memcpy(&server.addr, remote, server.size);
    coap_address_init(&local);
    local.size = server.size;
    local.addr.sa.sa_family = remote->any.sa_family;
    coap_address_set_port(&local, port);
    if (session->security != NULL)
        return security_connect(session->security, session->context, port != 0 ? &local : NULL,
                                &server, COAP_PROTO_DTLS);
    return coap_new_client_session(session->context, port != 0 ? &local : NULL, &server,
                                   COAP_PROTO_UDP);
}

static void session_configure(Session *session)
{
    const coap_address_t *local = coap_session_get_addr_local(session->coap);
    gint64 timeout = session->options->ack_timeout / 1000;
    coap_tick_t now;

    memcpy(&session->local, &local->addr, MIN(local->size, sizeof session->local));
    coap_session_set_nstart(session->coap, UNREACHED_NSTART);
    coap_session_set_ack_timeout(
        session->coap, (coap_fixed_point_t){(guint16)(timeout / 1000), (guint16)(timeout % 1000)});
    coap_session_set_max_retransmit(session->coap, UNREACHED_RETRANSMIT);
    if (session_is_established(session))
        session_become_ready(session);
    coap_ticks(&now);
    coap_io_prepare_epoll(session->context, now);
}

Session *session_open(const LinkOptions *options, const Endpoint *remote, guint16 local_port,
                      const SessionHandlers *handlers, gpointer data, GError **error)
{
    static GSourceFuncs funcs = {.dispatch = session_dispatch};
    Session *session = (Session *)g_source_new(&funcs, sizeof(Session));

    session->options = options;
    session->handlers = handlers;
    session->data = data;
    session->in_flight = NO_MESSAGE;
    if (options->credentials != NULL) {
        session->security = security_new(options, error);
        if (session->security == NULL) {
            session_free(session);
            return NULL;
        }
    }
    session->context = session_new_context(session);
    if (session->context != NULL && local_port != 0)
        session->coap = session_connect(session, remote, local_port);
    if (session->context != NULL && session->coap == NULL)
        session->coap = session_connect(session, remote, 0);
    if (session->coap == NULL) {
        g_set_error(error, LINK_ERROR, LINK_ERROR_UNREACHABLE, "cannot open a socket: %s",
                    g_strerror(errno));
        session_free(session);
        return NULL;
    }
    session_configure(session);
    g_source_add_unix_fd(&session->source, coap_context_get_coap_fd(session->context), G_IO_IN);
    /* It never does recurse; this spares GLib three system calls around each dispatch. */
    g_source_set_can_recurse(&session->source, TRUE);
    g_source_attach(&session->source, NULL);
    return session;
}

void session_free(Session *session)
{
    session->over = TRUE;
    if (g_source_get_context(&session->source) != NULL)
        g_source_destroy(&session->source);
    g_clear_pointer(&session->coap, coap_session_release);
    g_clear_pointer(&session->context, coap_free_context);
    g_clear_pointer(&session->security, security_free);
    g_source_unref(&session->source);
}

gboolean session_is_ready(const Session *session)
{
    return session->ready && !session->over;
}

const Endpoint *session_get_local(const Session *session)
{
    return &session->local;
}

int session_send(Session *session, const Message *message, GError **error)
{
    int id = coap_new_message_id(session->coap);
    coap_pdu_t *pdu = coap_pdu_init(message->confirmable ? COAP_MESSAGE_CON : COAP_MESSAGE_NON, 0,
                                    id, coap_session_max_pdu_size(session->coap));

    if (pdu == NULL || !coap_add_token(pdu, message->token.size, message->token.bytes) ||
        !pdu_fill(pdu, message)) {
        coap_delete_pdu(pdu);
        g_set_error(error, LINK_ERROR, LINK_ERROR_PROTOCOL, "the message does not fit a datagram");
        return -1;
    }
    if (coap_send(session->coap, pdu) == COAP_INVALID_MID) {
        g_set_error(error, LINK_ERROR, LINK_ERROR_UNREACHABLE, "cannot send: %s",
                    g_strerror(errno));
        return -1;
    }
    if (message->confirmable) {
        session->in_flight = id;
        session->pinging = message->code == 0;
    }
    return id;
}
