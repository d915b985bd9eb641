/* A session over UDP or DTLS, which libcoap carries in a context of its own. */
#include "transport/pdu.h"
#include "transport/security.h"
#include "transport/session-private.h"

#include <dlfcn.h>
#include <errno.h>
#include <sys/epoll.h>

/* Room for a block of 1024 bytes and its options. At 1472 libcoap cuts longer datagrams unseen. */
#define DATAGRAM_MTU 1400

/* The link keeps to one message in flight itself. libcoap's own count can stick, and would then
 * hold back every later message. */
#define UNREACHED_NSTART 1000

/* libcoap counts the repeats of a whole handshake against the limit for one message. */
#define UNREACHED_RETRANSMIT 255

#define NO_MESSAGE (-1)

typedef struct {
    Session session;
    coap_context_t *context;
    coap_session_t *coap;
    Security *security;   /* NULL for plain text */
    coap_pdu_t *response; /* while a request is being handled */
    int in_flight;        /* the id of the confirmable message, or NO_MESSAGE */
    gboolean pinging;
    struct epoll_event readable; /* what libcoap's set says when its socket has a datagram */
    gboolean is_serving;         /* the last thing to wake the session was a request */
} Datagram;

/* The one whose I/O libcoap is doing. A plugin may have contexts of its own. */
static const Datagram *dispatching;

/* libcoap times retransmissions by the wall clock, which may step. This replaces its function. */
__attribute__((visibility("default"))) void coap_ticks(coap_tick_t *ticks)
{
    *ticks = (coap_tick_t)g_get_monotonic_time() / (G_USEC_PER_SEC / COAP_TICKS_PER_SECOND);
}

/* From 4.3.4 on, libcoap takes a local address that was set up with no broadcast address for one,
 * and then drops every request to it. This replaces its function: a server is never a group. */
__attribute__((visibility("default"))) int coap_is_mcast(const coap_address_t *a)
{
    return FALSE;
}

/* After a request, with nothing of ours to retransmit, libcoap has no use for its timer. */
static gboolean datagram_only_serves(const Datagram *datagram)
{
    return datagram->is_serving && datagram->in_flight == NO_MESSAGE;
}

/* libcoap sets its timer after every datagram, with a system call. This wraps its function. */
__attribute__((visibility("default"))) unsigned coap_io_prepare_epoll(coap_context_t *ctx,
                                                                      coap_tick_t now)
{
    static unsigned (*prepare)(coap_context_t *, coap_tick_t);

    if (prepare == NULL)
        prepare = dlsym(RTLD_NEXT, "coap_io_prepare_epoll");
    if (dispatching != NULL && dispatching->context == ctx && datagram_only_serves(dispatching))
        return 0;
    return prepare(ctx, now);
}

/* NULL once the session has failed or is being freed, when nothing more is to be reported. */
static Datagram *datagram_of(const coap_session_t *coap)
{
    Datagram *datagram = coap_get_app_data(coap_session_get_context(coap));

    return datagram->session.over ? NULL : datagram;
}

static void datagram_give_up(Session *session)
{
    const Datagram *datagram = (Datagram *)session;
    g_autoptr(GError) error =
        datagram->security != NULL ? security_explain(datagram->security) : NULL;

    if (error != NULL)
        session_fail(session, error->code, error->message);
    else
        session_fail(session, LINK_ERROR_NO_ANSWER, "no answer");
}

static void datagram_respond(Session *session, const Message *reply)
{
    Datagram *datagram = (Datagram *)session;

    if (!pdu_fill(datagram->response, reply))
        coap_pdu_set_code(datagram->response, COAP_RESPONSE_CODE_INTERNAL_ERROR);
}

static void datagram_on_request(coap_resource_t *resource, coap_session_t *coap,
                                const coap_pdu_t *pdu, const coap_string_t *query,
                                coap_pdu_t *response)
{
    Datagram *datagram = datagram_of(coap);
    ParsedPdu parsed;
    const char *fault = pdu_parse(pdu, &parsed);

    if (datagram == NULL)
        return;
    /* libcoap takes a non-confirmable message with the id of ours for its acknowledgement. */
    if (!parsed.message.confirmable && parsed.message.id == datagram->in_flight) {
        datagram->in_flight = NO_MESSAGE;
        datagram->session.handlers->dropped(datagram->session.data);
    }
    datagram->response = response;
    datagram->is_serving = TRUE;
    if (fault == NULL)
        datagram->session.handlers->request(&parsed.message, datagram->session.data);
    else
        session_refuse(&datagram->session, CODE_BAD_REQUEST, fault);
    datagram->response = NULL;
}

static coap_response_t datagram_on_response(coap_session_t *coap, const coap_pdu_t *sent,
                                            const coap_pdu_t *received, const coap_mid_t id)
{
    Datagram *datagram = datagram_of(coap);
    ParsedPdu parsed;

    if (datagram != NULL && pdu_parse(received, &parsed) == NULL)
        datagram->session.handlers->response(&parsed.message, datagram->session.data);
    return COAP_RESPONSE_OK;
}

static void datagram_on_reset(Datagram *datagram, int id)
{
    gboolean ours = id == datagram->in_flight;

    if (ours)
        datagram->in_flight = NO_MESSAGE;
    if (ours && datagram->pinging)
        datagram->session.handlers->acknowledged(datagram->session.data);
    else
        datagram->session.handlers->reset(id, datagram->session.data);
}

static void datagram_on_nack(coap_session_t *coap, const coap_pdu_t *sent,
                             const coap_nack_reason_t reason, const coap_mid_t id)
{
    Datagram *datagram = datagram_of(coap);

    if (datagram == NULL)
        return;
    if (reason == COAP_NACK_RST)
        datagram_on_reset(datagram, id);
    else if (reason == COAP_NACK_TOO_MANY_RETRIES)
        session_fail(&datagram->session, LINK_ERROR_NO_ANSWER, "no answer");
    else if (reason == COAP_NACK_TLS_FAILED)
        datagram_give_up(&datagram->session);
    else if (reason == COAP_NACK_ICMP_ISSUE)
        session_fail(&datagram->session, LINK_ERROR_UNREACHABLE, "nothing listens at that port");
    else
        session_fail(&datagram->session, LINK_ERROR_UNREACHABLE,
                     "the message could not be delivered");
}

static gboolean datagram_is_established(const Datagram *datagram)
{
    return coap_session_get_state(datagram->coap) == COAP_SESSION_STATE_ESTABLISHED &&
           (datagram->security == NULL || security_is_established(datagram->security));
}

/* A handshake keeps to smaller datagrams, which pass any path whole. */
static void datagram_become_ready(Datagram *datagram)
{
    coap_session_set_mtu(datagram->coap, DATAGRAM_MTU);
    coap_session_set_max_retransmit(datagram->coap,
                                    (guint16)datagram->session.options->max_retransmit);
    datagram->session.ready = TRUE;
}

static void datagram_notice_end(Datagram *datagram)
{
    gboolean ended = coap_session_get_state(datagram->coap) == COAP_SESSION_STATE_NONE;

    if (security_has_failed(datagram->security) || (ended && datagram->session.ready))
        datagram_give_up(&datagram->session);
    else if (ended) /* ICMP, which libcoap 4.3.1 does not report during a handshake */
        session_fail(&datagram->session, LINK_ERROR_UNREACHABLE, "nothing listens at that port");
}

/* libcoap has no callback for any of these, so they are looked for after its I/O. */
static void datagram_notice_progress(Datagram *datagram)
{
    if (!datagram->session.over && datagram->security != NULL)
        datagram_notice_end(datagram);
    if (!datagram->session.over && !datagram->session.ready && datagram_is_established(datagram)) {
        datagram_become_ready(datagram);
        datagram->session.handlers->ready(datagram->session.data);
    }
    if (!datagram->session.over && datagram->in_flight != NO_MESSAGE &&
        coap_can_exit(datagram->context)) {
        datagram->in_flight = NO_MESSAGE;
        datagram->session.handlers->acknowledged(datagram->session.data);
    }
}

/* libcoap's set has its socket and its timer, and need not be asked which woke the loop while the
 * timer rests. A wrong guess reads nothing, and the next turn asks. */
static gsize datagram_get_events(Datagram *datagram, struct epoll_event events[2])
{
    int count;

    if (datagram_only_serves(datagram) && datagram->readable.data.ptr != NULL) {
        events[0] = datagram->readable;
        return 1;
    }
    count = epoll_wait(coap_context_get_coap_fd(datagram->context), events, 2, 0);
    if (count == 1 && events[0].events == EPOLLIN && events[0].data.ptr != NULL)
        datagram->readable = events[0];
    return (gsize)MAX(count, 0);
}

static gboolean datagram_dispatch(GSource *source, GSourceFunc callback, gpointer data)
{
    Datagram *datagram = (Datagram *)source;
    struct epoll_event events[2];
    gsize count = datagram_get_events(datagram, events);

    datagram->is_serving = FALSE;
    dispatching = datagram;
    coap_io_do_epoll(datagram->context, events, count);
    dispatching = NULL;
    datagram_notice_progress(datagram);
    return G_SOURCE_CONTINUE;
}

static void datagram_serve(coap_context_t *context, coap_resource_t *resource)
{
    for (int method = METHOD_GET; method <= METHOD_IPATCH; method++)
        coap_register_request_handler(resource, (coap_request_t)method, datagram_on_request);
    coap_add_resource(context, resource);
}

static coap_context_t *datagram_new_context(Datagram *datagram)
{
    coap_context_t *context = coap_new_context(NULL);

    if (context == NULL)
        return NULL;
    coap_set_app_data(context, datagram);
    coap_register_response_handler(context, datagram_on_response);
    coap_register_nack_handler(context, datagram_on_nack);
    datagram_serve(context, coap_resource_unknown_init2(datagram_on_request, 0));
    /* Without a resource of this name, libcoap would answer for it. */
    datagram_serve(context, coap_resource_init(coap_make_str_const(".well-known/core"), 0));
    return context;
}

static coap_session_t *datagram_connect(Datagram *datagram, const Endpoint *remote, guint16 port)
{
    coap_address_t server, local;

    coap_address_init(&server);
    server.size = endpoint_size(remote);
    memcpy(&server.addr, remote, server.size);
    coap_address_init(&local);
    local.size = server.size;
    local.addr.sa.sa_family = remote->any.sa_family;
    coap_address_set_port(&local, port);
    if (datagram->security != NULL)
        return security_connect(datagram->security, datagram->context, port != 0 ? &local : NULL,
                                &server);
    return coap_new_client_session(datagram->context, port != 0 ? &local : NULL, &server,
                                   COAP_PROTO_UDP);
}

static void datagram_configure(Datagram *datagram)
{
    const coap_address_t *local = coap_session_get_addr_local(datagram->coap);
    gint64 timeout = datagram->session.options->ack_timeout / 1000;
    coap_tick_t now;

    memcpy(&datagram->session.local, &local->addr,
           MIN(local->size, sizeof datagram->session.local));
    coap_session_set_nstart(datagram->coap, UNREACHED_NSTART);
    coap_session_set_ack_timeout(
        datagram->coap, (coap_fixed_point_t){(guint16)(timeout / 1000), (guint16)(timeout % 1000)});
    coap_session_set_max_retransmit(datagram->coap, UNREACHED_RETRANSMIT);
    if (datagram_is_established(datagram))
        datagram_become_ready(datagram);
    coap_ticks(&now);
    coap_io_prepare_epoll(datagram->context, now);
}

static gboolean datagram_open(Session *session, const Endpoint *remote, guint16 local_port,
                              GError **error)
{
    Datagram *datagram = (Datagram *)session;

    datagram->in_flight = NO_MESSAGE;
    if (session->options->credentials != NULL) {
        datagram->security = security_new(session->options, error);
        if (datagram->security == NULL)
            return FALSE;
    }
    datagram->context = datagram_new_context(datagram);
    if (datagram->context != NULL && local_port != 0)
        datagram->coap = datagram_connect(datagram, remote, local_port);
    if (datagram->context != NULL && datagram->coap == NULL)
        datagram->coap = datagram_connect(datagram, remote, 0);
    if (datagram->coap == NULL) {
        g_set_error(error, LINK_ERROR, LINK_ERROR_UNREACHABLE, "cannot open a socket: %s",
                    g_strerror(errno));
        return FALSE;
    }
    datagram_configure(datagram);
    g_source_add_unix_fd(&session->source, coap_context_get_coap_fd(datagram->context), G_IO_IN);
    return TRUE;
}

static void datagram_close(Session *session)
{
    Datagram *datagram = (Datagram *)session;

    g_clear_pointer(&datagram->coap, coap_session_release);
    g_clear_pointer(&datagram->context, coap_free_context);
    g_clear_pointer(&datagram->security, security_free);
}

static int datagram_send(Session *session, const Message *message, GError **error)
{
    Datagram *datagram = (Datagram *)session;
    int id = coap_new_message_id(datagram->coap);
    coap_pdu_t *pdu = coap_pdu_init(message->confirmable ? COAP_MESSAGE_CON : COAP_MESSAGE_NON, 0,
                                    id, coap_session_max_pdu_size(datagram->coap));

    if (pdu == NULL || !coap_add_token(pdu, message->token.size, message->token.bytes) ||
        !pdu_fill(pdu, message)) {
        coap_delete_pdu(pdu);
        g_set_error(error, LINK_ERROR, LINK_ERROR_PROTOCOL, "the message does not fit a datagram");
        return -1;
    }
    if (coap_send(datagram->coap, pdu) == COAP_INVALID_MID) {
        g_set_error(error, LINK_ERROR, LINK_ERROR_UNREACHABLE, "cannot send: %s",
                    g_strerror(errno));
        return -1;
    }
    if (message->confirmable) {
        datagram->in_flight = id;
        datagram->pinging = message->code == 0;
    }
    return id;
}

static GSourceFuncs datagram_source = {.dispatch = datagram_dispatch};

const SessionKind datagram_kind = {
    sizeof(Datagram), datagram_open,    datagram_close,   datagram_give_up,
    datagram_send,    datagram_respond, &datagram_source,
};
