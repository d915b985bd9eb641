/* One session to one address, on the GLib loop: over UDP or TCP, as the options' address says. */
#pragma once

#include "transport/link.h"
#include "transport/resolver.h"

typedef struct Session Session;

/* How much the peer takes at once. */
typedef struct {
    gsize whole;     /* a body up to this size needs no blocks, although it is larger than one */
    guint8 exponent; /* of the largest block */
} SessionLimits;

/* These are called from within the session's I/O: they take note, and neither send nor free. */
typedef struct {
    /* The session can now send, for the first time or after a congestion. */
    void (*ready)(gpointer data);
    /* The session is of no more use. */
    void (*failed)(const GError *error, gpointer data);
    /* May call session_respond(). Otherwise an empty acknowledgement leaves, or on TCP nothing. */
    void (*request)(const Message *request, gpointer data);
    void (*response)(const Message *response, gpointer data);
    /* The confirmable message in flight has arrived. */
    void (*acknowledged)(gpointer data);
    /* The library has forgotten the message in flight, which must be sent again. */
    void (*dropped)(gpointer data);
    /* The peer rejects the message with this id. */
    void (*reset)(int id, gpointer data);
} SessionHandlers;

/* `local_port` is a wish, or 0. `options` and `handlers` must outlive the session. */
Session *session_open(const LinkOptions *options, const Endpoint *remote, guint16 local_port,
                      const SessionHandlers *handlers, gpointer data, GError **error);
void session_free(Session *session);

/* Fails a session that has not become ready in time, with what is known of the cause. */
void session_give_up(Session *session);

gboolean session_is_ready(const Session *session);
const Endpoint *session_get_local(const Session *session);
const SessionLimits *session_get_limits(const Session *session);

/* Returns the message's id, or -1. Only one confirmable message may be in flight. One with code 0
 * is a ping, whose answer counts as its acknowledgement. On TCP every id is 0, and a confirmable
 * message is followed by a ping. */
int session_send(Session *session, const Message *message, GError **error);

/* Answers the request being handled. */
void session_respond(Session *session, const Message *reply);
