/* A management server's request, from its arrival to its reply. */
#pragma once

#include "protocol/server.h"

enum {
    OBSERVE_START,
    OBSERVE_CANCEL
};

typedef struct {
    Server *server;
    Request *request;
    Lwm2mdPath path;
    GArray *paths; /* those of a composite read, whose `path` is the root */
    int accept;
    Attributes *observing; /* those of the request, if it is an Observe */
} Operation;

/* Each kind of operation is a function of this type. One that returns TRUE has taken `operation`,
 * and ends it with a reply. One that returns FALSE has done nothing. */
typedef gboolean (*OperationFunc)(Operation *operation, const Message *message, GError **error);

Operation *operation_new(Server *server, Request *request);

/* Each ends the operation. The second answers with `error`, or if that is NULL with `code`. */
void operation_reply(Operation *operation, const Message *reply);
void operation_finish(Operation *operation, guint8 code, const GError *error);

static inline Tree *operation_get_tree(const Operation *operation)
{
    return operation->server->context->tree;
}

/* reading.c */
gboolean operation_read(Operation *operation, const Message *message, GError **error);
gboolean operation_discover(Operation *operation, const Message *message, GError **error);

/* observing.c. The second notes whether a Read is an Observe; the third, for an Observe, starts
 * the observation and marks `reply` as its first answer. */
gboolean operation_write_attributes(Operation *operation, const Message *message, GError **error);
gboolean operation_prepare_observe(Operation *operation, const Message *message, GError **error);
gboolean operation_start_observing(Operation *operation, const Lwm2mdRecords *first, Message *reply,
                                   GError **error);

/* composite.c. The second asks for the right to write each of `records`. */
gboolean operation_read_composite(Operation *operation, const Message *message, GError **error);
gboolean operation_check_composite_write(const Operation *operation, const Lwm2mdRecords *records,
                                         GError **error);

/* streaming.c */
gboolean operation_is_streamed(const Server *server, const Message *message);
gboolean operation_write_part(Operation *operation, const Message *message, GError **error);

/* writing.c */
gboolean operation_write(Operation *operation, const Message *message, GError **error);
gboolean operation_create(Operation *operation, const Message *message, GError **error);
gboolean operation_delete(Operation *operation, const Message *message, GError **error);
gboolean operation_execute(Operation *operation, const Message *message, GError **error);

/* dispatch.c: works out which operation a request is, and runs it. */
void operation_dispatch(Server *server, Request *request, const Message *message);
