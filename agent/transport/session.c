#include "transport/session-private.h"

#include <coap3/coap.h>

static void session_log(coap_log_t level, const char *message)
{
    g_debug("libcoap: %.*s", (int)strcspn(message, "\n"), message);
}

static void session_start_library(void)
{
    static gboolean started;

    if (started)
        return;
    coap_startup();
    coap_set_log_handler(session_log);
    started = TRUE;
}

Session *session_open(const LinkOptions *options, const Endpoint *remote, guint16 local_port,
                      const SessionHandlers *handlers, gpointer data, GError **error)
{
    const SessionKind *kind = options->address->tcp ? &stream_kind : &datagram_kind;
    Session *session = (Session *)g_source_new(kind->source, (guint)kind->size);

    session_start_library();
    session->kind = kind;
    session->options = options;
    session->handlers = handlers;
    session->data = data;
    session->limits.exponent = BLOCK_MAX_EXPONENT;
    if (!kind->open(session, remote, local_port, error)) {
        session_free(session);
        return NULL;
    }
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
    session->kind->close(session);
    g_source_unref(&session->source);
}

void session_fail(Session *session, LinkError code, const char *text)
{
    g_autoptr(GError) error = g_error_new_literal(LINK_ERROR, code, text);

    session->over = TRUE;
    session->handlers->failed(error, session->data);
}

void session_give_up(Session *session)
{
    session->kind->give_up(session);
}

gboolean session_is_ready(const Session *session)
{
    return session->ready && !session->over;
}

const Endpoint *session_get_local(const Session *session)
{
    return &session->local;
}

const SessionLimits *session_get_limits(const Session *session)
{
    return &session->limits;
}

int session_send(Session *session, const Message *message, GError **error)
{
    return session->kind->send(session, message, error);
}

void session_respond(Session *session, const Message *reply)
{
    session->kind->respond(session, reply);
}

void session_refuse(Session *session, guint8 code, const char *diagnostic)
{
    Message reply = MESSAGE(code);

    message_set_diagnostic(&reply, diagnostic);
    session_respond(session, &reply);
}
