/* Getting and keeping a session with one of the server's addresses. */
#include "transport/link-private.h"

#define RESOLVE_SECONDS 60

/* An address gets this many acknowledgement timeouts while others remain: time for two repeats. */
#define TRIAL_TIMEOUTS 5

G_DEFINE_QUARK(LinkError, link_error)

void link_schedule(Link *link)
{
    if (link->handlers != NULL && !timer_is_running(&link->work))
        timer_start(&link->work, 0);
}

void link_fail(Link *link, const GError *error)
{
    if (link->failure == NULL)
        link->failure = g_error_copy(error);
    link_schedule(link);
}

static void link_fail_with(Link *link, LinkError code, const char *text)
{
    g_autoptr(GError) error = g_error_new_literal(LINK_ERROR, code, text);

    link_fail(link, error);
}

gint64 link_options_get_patience(const LinkOptions *options)
{
    return options->ack_timeout * ((G_GINT64_CONSTANT(2) << options->max_retransmit) - 1) * 3 / 2;
}

gint64 link_get_patience(const Link *link)
{
    return link_options_get_patience(&link->options);
}

gint64 link_get_deadline(const Link *link)
{
    gint64 full = link_get_patience(link) + link->options.ack_timeout;

    return !link->heard && link->untried > 0 ? MIN(full, TRIAL_TIMEOUTS * link->options.ack_timeout)
                                             : full;
}

static void link_on_ready(gpointer data)
{
    Link *link = data;

    timer_stop(&link->connect_deadline);
    link_schedule(link);
}

static void link_on_failed(const GError *error, gpointer data)
{
    link_fail(data, error);
}

static void link_connect_expired(gpointer data)
{
    Link *link = data;

    if (link->session != NULL)
        session_give_up(link->session);
    else
        link_fail_with(link, LINK_ERROR_UNREACHABLE, "no answer from the name server");
}

/* TRUE if the server takes `local` for the sender that it knows. */
static gboolean link_continues(const Link *link, const Endpoint *remote, const Endpoint *local)
{
    return link->known && endpoint_same_host(remote, &link->remote) &&
           endpoint_same_host(local, &link->local) &&
           endpoint_get_port(local) == endpoint_get_port(&link->local);
}

static void link_connect(Link *link)
{
    static const SessionHandlers handlers = {
        link_on_ready,
        link_on_failed,
        inbound_on_request,
        exchanges_on_response,
        exchanges_on_acknowledged,
        exchanges_on_dropped,
        exchanges_on_reset,
    };
    const Endpoint *remote = &g_array_index(link->endpoints, Endpoint, link->candidate);
    g_autoptr(GError) error = NULL;

    link->heard = FALSE;
    /* To the server, each secure session and each connection is another client. */
    if (link->options.credentials != NULL || link->options.address->tcp)
        link->known = FALSE;
    link->route = route_find(remote);
    if (!link->route.exists) {
        link_fail_with(link, LINK_ERROR_UNREACHABLE, "no route to the server");
        return;
    }
    link->session =
        session_open(&link->options, remote,
                     link->known ? endpoint_get_port(&link->local) : link->options.local_port,
                     &handlers, link, &error);
    if (link->session == NULL) {
        link_fail(link, error);
        return;
    }
    link->known = link_continues(link, remote, session_get_local(link->session));
    link->local = *session_get_local(link->session);
    link->remote = *remote;
    g_free(link->peer);
    link->peer = endpoint_host_text(remote);
    if (!session_is_ready(link->session))
        timer_start(&link->connect_deadline, link_get_deadline(link));
    link_schedule(link);
}

static void link_resolved(GArray *endpoints, const GError *error, gpointer data)
{
    Link *link = data;

    link->lookup = NULL;
    timer_stop(&link->connect_deadline);
    g_clear_pointer(&link->endpoints, g_array_unref);
    if (endpoints == NULL) {
        link_fail_with(link, LINK_ERROR_UNREACHABLE, error->message);
        return;
    }
    link->endpoints = g_array_copy(endpoints);
    link->candidate = 0;
    /* The address tried last comes first, so that each in turn is last and gets the full wait. */
    for (guint i = 0; i < endpoints->len; i++) {
        if (endpoint_same_host(&g_array_index(endpoints, Endpoint, i), &link->remote))
            link->candidate = i;
    }
    link->untried = endpoints->len - 1;
    link_connect(link);
}

static void link_disconnect(Link *link)
{
    timer_stop(&link->connect_deadline);
    g_clear_pointer(&link->lookup, lookup_cancel);
    g_clear_pointer(&link->session, session_free);
    inbound_disown(link);
}

static void link_handle_failure(Link *link)
{
    g_autoptr(GError) error = g_steal_pointer(&link->failure);

    link_disconnect(link);
    if (!link->heard && link->untried > 0 && (link->listening || exchanges_introduce(link))) {
        link->untried--;
        link->candidate = (link->candidate + 1) % link->endpoints->len;
        exchanges_on_dropped(link);
        link_connect(link);
        return;
    }
    /* Staying with the address that the server knows us at would leave the others untried. */
    if (link->endpoints != NULL && link->endpoints->len > 1)
        link->known = FALSE;
    link->untried = 0;
    link->listening = FALSE;
    exchanges_fail(link, error);
    exchanges_report(link);
    if (link->handlers != NULL && link->handlers->lost != NULL)
        link->handlers->lost(error, link->data);
}

static void link_clear(gpointer data)
{
    Link *link = data;

    g_clear_pointer(&link->endpoints, g_array_unref);
    g_clear_error(&link->failure);
    g_array_unref(link->rejected);
    g_clear_pointer(&link->replies, replies_free);
    blocks_free(link->blocks);
    g_free(link->peer);
}

static void link_work(gpointer data)
{
    Link *link = g_rc_box_acquire(data);

    exchanges_report(link);
    if (link->handlers != NULL && link->failure != NULL) {
        link_handle_failure(link);
    } else if (link->session != NULL) {
        exchanges_send(link);
    } else if (link->unsent.length > 0 && !link->known && !exchanges_introduce(link)) {
        /* Connecting would be in vain, and for this message only one address would be tried. */
        exchanges_refuse_first(link);
    } else if (link->handlers != NULL && (link->unsent.length > 0 || link->listening) &&
               link->lookup == NULL) {
        link->lookup = lookup_start(link->options.address->host, link->options.address->port,
                                    link_resolved, link);
        timer_start(&link->connect_deadline, SECONDS(RESOLVE_SECONDS));
    }
    g_rc_box_release_full(link, link_clear);
}

Link *link_new(const LinkOptions *options, const LinkHandlers *handlers, gpointer data)
{
    Link *link = g_rc_box_new0(Link);

    link->options = *options;
    link->handlers = handlers;
    link->data = data;
    link->rejected = g_array_new(FALSE, FALSE, sizeof(Token));
    link->replies = options->address->tcp ? NULL : replies_new();
    link->blocks = blocks_new(options->max_body);
    timer_init(&link->work, link_work, link);
    timer_init(&link->connect_deadline, link_connect_expired, link);
    return link;
}

void link_free(Link *link)
{
    link->handlers = NULL;
    link_disconnect(link);
    exchanges_clear(link);
    timer_stop(&link->work);
    g_rc_box_release_full(link, link_clear);
}

void link_listen(Link *link)
{
    link->listening = TRUE;
    link_schedule(link);
}

gboolean link_follow_route(Link *link)
{
    Route before = link->route;

    /* The name server, or another of the addresses, may have come within reach. */
    if (link->endpoints == NULL || (link->session == NULL && link->endpoints->len > 1))
        return link->session == NULL;
    link->route = route_find(&g_array_index(link->endpoints, Endpoint, link->candidate));
    if (route_equal(&link->route, &before))
        return FALSE;
    if (link->session != NULL)
        link_fail_with(link, LINK_ERROR_UNREACHABLE,
                       link->route.exists ? "the route to the server has changed"
                                          : "no route to the server");
    return TRUE;
}

const char *link_get_peer(const Link *link)
{
    return link->peer;
}

gint64 link_get_last_traffic(const Link *link)
{
    return link->last_traffic;
}

gboolean link_is_replying(const Link *link)
{
    return link->replying > 0;
}
