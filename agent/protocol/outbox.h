/* Getting notifications to one server: one at a time, in order, and stored until acknowledged. */
#pragma once

#include "protocol/server.h"

/* The samples of one observation. Its owner fills in the first part. */
typedef struct Feed {
    char *key; /* of its queue in the backlog */
    Lwm2mdPath target;
    gboolean composite;
    Origin origin;
    int format;
    gboolean confirmable;
    guint most_stored;
    void (*rejected)(struct Feed *feed); /* the server has answered with Reset */
    void (*drained)(struct Feed *feed);  /* all that can be sent has been; may free the feed */
    gpointer data;

    gboolean open;
    GList node;            /* in the outbox's line if its `data` is set */
    Lwm2mdRecords *latest; /* waits to be sent, and is not stored */
    gboolean is_current;   /* its one stored sample was taken just now, and needs no time */
    gboolean overflowed;   /* a sample was too large to store or send, and the log has said so */
    guint unconfirmed;     /* how many have left since the last confirmable one */
} Feed;

/* `server` must outlive the result, and that its open feeds. */
Outbox *outbox_new(Server *server);
void outbox_free(Outbox *outbox);

/* Starts sending what `feed` has stored. If that must go without its times, `current` (or NULL)
 * is put after it, so that the server ends up with the present value. */
void outbox_open_feed(Outbox *outbox, Feed *feed, const Lwm2mdRecords *current);

/* Stops sending. What is stored stays, and more can be posted. */
void outbox_close_feed(Outbox *outbox, Feed *feed);

/* TRUE while a call of the feed's `drained` is to come. */
gboolean outbox_is_busy_with(const Outbox *outbox, const Feed *feed);

void outbox_drop_stored(Outbox *outbox, const Feed *feed);

/* Stores `sample` if the server wants that, and sends it when its turn comes. */
void outbox_post(Outbox *outbox, Feed *feed, const Lwm2mdRecords *sample);

/* Tells the server that the observation has ended, and why. */
void outbox_send_farewell(Outbox *outbox, const Feed *feed, const GError *cause);

/* The Observe option for the next answer or notification. */
int outbox_next_sequence(Outbox *outbox);

/* The registration's state has changed. */
void outbox_resume(Outbox *outbox);

/* History that waited for its true times can now leave. */
void outbox_clock_was_set(Outbox *outbox);
