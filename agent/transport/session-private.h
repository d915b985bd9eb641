/* What the two kinds of session share: datagram.c for UDP and DTLS, stream.c for TCP and TLS. */
#pragma once

#include "transport/session.h"

/* These do what session.h says under the same names. */
typedef struct {
    gsize size; /* of the structure that starts with a Session */
    gboolean (*open)(Session *session, const Endpoint *remote, guint16 local_port, GError **error);
    void (*close)(Session *session); /* also after `open` has failed */
    void (*give_up)(Session *session);
    int (*send)(Session *session, const Message *message, GError **error);
    void (*respond)(Session *session, const Message *reply);
    GSourceFuncs *source;
} SessionKind;

struct Session {
    GSource source;
    const SessionKind *kind;
    const LinkOptions *options;
    const SessionHandlers *handlers;
    gpointer data;
    Endpoint local;
    SessionLimits limits;
    gboolean ready, over;
};

extern const SessionKind datagram_kind, stream_kind;

void session_fail(Session *session, LinkError code, const char *text);

/* Answers the request being handled with an error. */
void session_refuse(Session *session, guint8 code, const char *diagnostic);
