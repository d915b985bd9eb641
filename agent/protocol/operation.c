#include "protocol/operation.h"

#include "protocol/payload.h"

Operation *operation_new(Server *server, Request *request)
{
    Operation *operation = g_new(Operation, 1);

    *operation = (Operation){server_ref(server), request};
    return operation;
}

static void operation_free(Operation *operation)
{
    g_free(operation->observing);
    g_clear_pointer(&operation->paths, g_array_unref);
    server_unref(operation->server);
    g_free(operation);
}

void operation_reply(Operation *operation, const Message *reply)
{
    request_reply(operation->request, reply);
    operation_free(operation);
}

void operation_finish(Operation *operation, guint8 code, const GError *error)
{
    payload_reply(operation->request, code, error);
    operation_free(operation);
}
