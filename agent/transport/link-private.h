/* What the parts of a link share: link.c connects, exchange.c sends, inbound.c serves. */
#pragma once

#include "base/clock.h"
#include "transport/blocks.h"
#include "transport/replies.h"
#include "transport/route.h"
#include "transport/session.h"

/* Counted, so that a callback may free it. */
struct Link {
    LinkOptions options;
    const LinkHandlers *handlers; /* NULL once freed */
    gpointer data;
    Timer work; /* everything that libcoap's callbacks put off */
    gint64 last_traffic;

    /* link.c */
    Lookup *lookup;
    GArray *endpoints;
    guint candidate, untried; /* the endpoint in use, and how many others this attempt has left */
    Session *session;
    Timer connect_deadline;
    gboolean heard; /* the server has answered in this session */
    gboolean known; /* the server knows us by `local`, at `remote` */
    Endpoint local, remote;
    Route route; /* to the address last tried */
    gboolean listening;
    char *peer;
    GError *failure;

    /* exchange.c */
    GQueue unsent, unanswered, finished; /* of Exchange */
    Exchange *in_flight;
    struct {
        int id;
        Token token;
    } unconfirmed[16]; /* the latest notifications that asked for no acknowledgement */
    guint unconfirmed_count;
    GArray *rejected; /* of Token */
    guint replying;

    /* inbound.c */
    GQueue requests;  /* of Request, not yet answered */
    Request *current; /* the one that libcoap waits for */
    Replies *replies; /* NULL on TCP, where nothing is repeated */
    Blocks *blocks;
};

/* link.c */
void link_schedule(Link *link);
void link_fail(Link *link, const GError *error);

/* How long to wait now: less than the link's patience while other addresses remain to be tried. */
gint64 link_get_deadline(const Link *link);

/* exchange.c */
void exchanges_on_response(const Message *response, gpointer data);
void exchanges_on_acknowledged(gpointer data);
void exchanges_on_dropped(gpointer data);
void exchanges_on_reset(int id, gpointer data);
void exchanges_on_fetched(Link *link, guint64 resource, gboolean last);
void exchanges_reply(Link *link, const Message *reply);
void exchanges_send(Link *link);
void exchanges_refuse_first(Link *link);
void exchanges_report(Link *link);
gboolean exchanges_introduce(const Link *link);
void exchanges_fail(Link *link, const GError *error);
void exchanges_clear(Link *link);

/* inbound.c */
void inbound_on_request(const Message *message, gpointer data);
void inbound_disown(Link *link);

/* blocks_cut_reply(), unless the session takes `reply` whole and the server has named no size. */
void inbound_cut_reply(Link *link, const Origin *origin, const Block *wanted, Message *reply);
