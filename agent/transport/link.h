/* The connection to one server: whole messages both ways, whatever their size.
 *
 * A link finds the server's addresses, tries them in turn, keeps one confirmable message in flight,
 * splits and joins blocks, and answers repeated requests from memory. It connects when it first has
 * something to send. No callback is made from within a function here. */
#pragma once

#include "base/address.h"
#include "keys/credentials.h"
#include "transport/message.h"

#define LINK_ERROR (link_error_quark())
GQuark link_error_quark(void);

/* Those from MOVED on leave the link as it was. */
typedef enum {
    LINK_ERROR_NO_ANSWER,
    LINK_ERROR_UNREACHABLE,
    LINK_ERROR_SECURITY, /* one side does not believe the other */
    LINK_ERROR_MOVED,    /* the server would not know the sender: see LINK_INTRODUCE */
    LINK_ERROR_RESET,    /* the server rejects this one message; the link is sound */
    LINK_ERROR_PROTOCOL, /* likewise about this one exchange */
} LinkError;

typedef struct {
    const Address *address;
    const Credentials *credentials; /* NULL for plain text */
    gint64 ack_timeout;             /* microseconds */
    guint max_retransmit;
    gsize max_body;
    guint16 local_port; /* or 0 for any */
} LinkOptions;

/* What link_get_patience() says of a link with these options. */
gint64 link_options_get_patience(const LinkOptions *options);

typedef struct Link Link;

/* A request from the server. Answer it exactly once, at once or later, even if the link is gone. */
typedef struct Request Request;

/* What later notifications need to know of the request that they answer. */
typedef struct {
    Token token;
    guint64 resource, body; /* digests */
    guint8 exponent;        /* of the block size that the server wants */
} Origin;

typedef struct {
    /* `message` lasts only for the call, in which the link must be neither closed nor freed. */
    void (*request)(Request *request, const Message *message, gpointer data);
    /* Optional. Asked about the first block of a body: TRUE has each block passed to `request` as
     * it comes, in order and with no limit on the whole. */
    gboolean (*streams)(const Message *message, gpointer data);
    /* Optional. The server no longer answers. Every exchange has been told before. */
    void (*lost)(const GError *error, gpointer data);
    /* Optional. The server rejects a notification that was not confirmable. */
    void (*rejected)(const Token *token, gpointer data);
} LinkHandlers;

/* `handlers`, and what `options` points to, must outlive the link. */
Link *link_new(const LinkOptions *options, const LinkHandlers *handlers, gpointer data);

/* Drops every exchange without its callback. */
void link_free(Link *link);

/* Connects although there is nothing to send, so that the server can begin. */
void link_listen(Link *link);

/* Call it when the network has changed. If the way to the server is no longer the same, the link
 * fails. TRUE then, and also if a link that is not connected has a new chance. */
gboolean link_follow_route(Link *link);

/* The numeric address that the link last connected to, or NULL. */
const char *link_get_peer(const Link *link);

/* When a message last came or went, by clock_now(). */
gint64 link_get_last_traffic(const Link *link);

/* How long the server may take to acknowledge a message: CoAP's MAX_TRANSMIT_WAIT. */
gint64 link_get_patience(const Link *link);

/* TRUE while the reply to a slow request has not been acknowledged. */
gboolean link_is_replying(const Link *link);

/* Something sent and not yet answered. Valid until its callback, to cancel with. */
typedef struct Exchange Exchange;

/* `error` is NULL for success. `response` is set for a request that was answered, with any code. */
typedef void (*ExchangeFunc)(const Message *response, const GError *error, gpointer data);

typedef enum {
    /* The request says who is sending, so it may go from a new address or session. Any other
     * fails with LINK_ERROR_MOVED once the one that the server knows is gone. */
    LINK_INTRODUCE = 1 << 0,
} LinkFlags;

/* Sends a confirmable request. The response is whole,
 * unless `request` itself asks for a block. */
Exchange *link_request(Link *link, const Message *request, guint flags, ExchangeFunc done,
                       gpointer data);

/* Sends a notification. It has succeeded once it is acknowledged and its blocks have been fetched,
 * or a server that does not fetch them has answered a ping; one that is not confirmable, once it
 * has left. On TCP, the answer to a ping that follows it is the acknowledgement. `done` may be
 * NULL. */
Exchange *link_notify(Link *link, const Origin *origin, const Message *notification,
                      ExchangeFunc done, gpointer data);

/* Asks for a sign of life. */
Exchange *link_ping(Link *link, ExchangeFunc done, gpointer data);

/* Its callback is not made, and it is not sent if it has not left yet. */
void exchange_cancel(Exchange *exchange);

const Origin *request_get_origin(const Request *request);

/* Ends `request`. The reply needs no token. */
void request_reply(Request *request, const Message *reply);
