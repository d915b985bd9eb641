#include "network.h"

#include "base/clock.h"
#include "transport/route.h"
#include "transport/session.h"

struct Session {
    const SessionHandlers *handlers;
    gpointer data;
    Endpoint local;
    SessionLimits limits;
    gboolean over;
    int last_id;
    Message *unseen; /* the latest message, until the server has reacted */
    Token asked;     /* of the agent's latest request */
    guint8 replied;
};

struct Lookup {
    Timer timer;
    LookupFunc done;
    gpointer data;
};

static GQueue sessions;
static Mood current_mood;

static void network_check(const Session *session, const Message *message)
{
    g_assert_cmpuint(message->size, <=, MAX(session->limits.whole, BLOCK_SIZE(BLOCK_MAX_EXPONENT)));
    if (message->size == 0)
        return;
    g_assert_null(memmem(message->payload, message->size, NETWORK_SECRET, strlen(NETWORK_SECRET)));
    if (CODE_CLASS(message->code) >= 4)
        g_assert_true(g_utf8_validate_len((const char *)message->payload, message->size, NULL));
}

Session *session_open(const LinkOptions *options, const Endpoint *remote, guint16 local_port,
                      const SessionHandlers *handlers, gpointer data, GError **error)
{
    Session *session = g_new(Session, 1);

    *session =
        (Session){handlers, data, *remote, {options->address->tcp ? 4096 : 0, BLOCK_MAX_EXPONENT}};
    g_queue_push_tail(&sessions, session);
    return session;
}

void session_free(Session *session)
{
    g_queue_remove(&sessions, session);
    g_clear_pointer(&session->unseen, message_free);
    g_free(session);
}

void session_give_up(Session *session)
{
    g_autoptr(GError) error = g_error_new(LINK_ERROR, LINK_ERROR_UNREACHABLE, "unreachable");

    session->over = TRUE;
    session->handlers->failed(error, session->data);
}

gboolean session_is_ready(const Session *session)
{
    return !session->over;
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
    network_check(session, message);
    g_clear_pointer(&session->unseen, message_free);
    session->unseen = message_copy(message);
    if (message->code != 0 && CODE_CLASS(message->code) == 0)
        session->asked = message->token;
    return ++session->last_id;
}

void session_respond(Session *session, const Message *reply)
{
    g_assert_cmpuint(session->replied, ==, 0);
    g_assert_cmpuint(CODE_CLASS(reply->code), >=, 2);
    network_check(session, reply);
    session->replied = reply->code;
    g_debug("Replied %u.%02u", CODE_CLASS(reply->code), CODE_DETAIL(reply->code));
}

static Session *network_find(guint peer)
{
    Session *session = g_queue_peek_nth(&sessions, peer % MAX(sessions.length, 1));

    return session != NULL && !session->over ? session : NULL;
}

static void network_oblige(Session *session, const Message *request)
{
    static const char *const none[] = {NULL}, *const location[] = {"rd", "1", NULL};
    Message response = MESSAGE(CODE_CHANGED);

    if (request->block1.more)
        response.code = CODE_CONTINUE;
    else if (request->code == METHOD_DELETE)
        response.code = CODE_DELETED;
    else if (request->path != NULL && g_strcmp0(request->path[0], "rd") == 0 &&
             request->path[1] == NULL)
        response.code = CODE_CREATED;
    response.token = request->token;
    response.block1 = request->block1;
    response.path = response.query = none;
    response.location = location;
    response.payload = (const guint8 *)"";
    session->handlers->response(&response, session->data);
}

static void network_react_to(Session *session, const Message *message)
{
    if (current_mood == MOOD_UNREACHABLE)
        session_give_up(session);
    else if (current_mood == MOOD_REJECTING)
        session->handlers->reset(session->last_id, session->data);
    if (current_mood == MOOD_OBLIGING && message->code != 0 && CODE_CLASS(message->code) == 0)
        network_oblige(session, message);
    if (current_mood <= MOOD_ACKNOWLEDGING && message->confirmable)
        session->handlers->acknowledged(session->data);
}

void network_set_mood(Mood mood)
{
    current_mood = mood;
}

gboolean network_react(void)
{
    gboolean any = FALSE;

    for (const GList *node = sessions.head; node != NULL; node = node->next) {
        Session *session = node->data;
        g_autoptr(Message) message = g_steal_pointer(&session->unseen);

        any |= message != NULL;
        if (message != NULL && !session->over)
            network_react_to(session, message);
    }
    return any;
}

guint8 network_request(guint peer, const Message *request)
{
    Session *session = network_find(peer);

    if (session == NULL)
        return 0;
    session->replied = 0;
    session->handlers->request(request, session->data);
    return session->replied;
}

void network_respond(guint peer, const Message *response)
{
    Session *session = network_find(peer);
    Message answer = *response;

    if (session == NULL)
        return;
    answer.token = session->asked;
    session->handlers->response(&answer, session->data);
}

Route route_find(const Endpoint *remote)
{
    return (Route){.exists = TRUE};
}

gboolean route_equal(const Route *a, const Route *b)
{
    return a->exists == b->exists;
}

RouteWatch *route_watch_new(void (*changed)(gpointer data), gpointer data)
{
    return NULL;
}

void route_watch_free(RouteWatch *watch)
{
}

/* The rest of resolver.c is needed, so the linker redirects just these two. */
Lookup *__wrap_lookup_start(const char *host, guint16 port, LookupFunc done, gpointer data);
void __wrap_lookup_cancel(Lookup *lookup);

static void network_resolve(gpointer data)
{
    g_autofree Lookup *lookup = data;
    g_autoptr(GArray) endpoints = g_array_new(FALSE, FALSE, sizeof(Endpoint));
    Endpoint endpoint = {.v4 = {AF_INET}};

    g_array_append_val(endpoints, endpoint);
    lookup->done(endpoints, NULL, lookup->data);
}

Lookup *__wrap_lookup_start(const char *host, guint16 port, LookupFunc done, gpointer data)
{
    Lookup *lookup = g_new(Lookup, 1);

    *lookup = (Lookup){.done = done, .data = data};
    timer_init(&lookup->timer, network_resolve, lookup);
    timer_start(&lookup->timer, 0);
    return lookup;
}

void __wrap_lookup_cancel(Lookup *lookup)
{
    timer_stop(&lookup->timer);
    g_free(lookup);
}
