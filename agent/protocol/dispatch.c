/* Telling the operations apart. */
#include "base/log.h"
#include "model/path.h"
#include "protocol/core-objects.h"
#include "protocol/observations.h"
#include "protocol/operation.h"
#include "protocol/payload.h"

typedef struct {
    const char *name;
    OperationFunc run;
    Right right;
} Kind;

static const Kind kind_read = {"Read", operation_read, RIGHT_READ};
static const Kind kind_discover = {"Discover", operation_discover, RIGHT_READ};
static const Kind kind_attributes = {"Write-Attributes", operation_write_attributes, RIGHT_READ};
static const Kind kind_write = {"Write", operation_write, RIGHT_WRITE};
static const Kind kind_write_part = {"Write", operation_write_part, RIGHT_WRITE};
static const Kind kind_create = {"Create", operation_create, RIGHT_CREATE};
static const Kind kind_delete = {"Delete", operation_delete, RIGHT_DELETE};
static const Kind kind_execute = {"Execute", operation_execute, RIGHT_EXECUTE};
static const Kind kind_delete_item = {"Delete", operation_delete, RIGHT_WRITE};
static const Kind kind_read_composite = {"Read-Composite", operation_read_composite, RIGHT_READ};
static const Kind kind_write_composite = {"Write-Composite", operation_write, RIGHT_WRITE};

/* On a resource, POST adds to a list or else is an Execute. */
static const Kind *dispatch_classify_post(const Operation *operation, const Message *message)
{
    const Lwm2mdPath *path = &operation->path;
    const Lwm2mdResourceSpec *spec =
        tree_find_spec(operation_get_tree(operation), path->object, path->resource);

    if (path->depth == PATH_OBJECT)
        return &kind_create;
    if (path->depth == PATH_INSTANCE ||
        (path->depth == PATH_RESOURCE && spec != NULL && (spec->flags & LWM2MD_MULTIPLE) &&
         message->format > FORMAT_TEXT))
        return &kind_write;
    return &kind_execute;
}

static const Kind *dispatch_classify(const Operation *operation, const Message *message)
{
    if (operation->path.depth == 0) {
        if (server_get_version(operation->server) == VERSION(1, 0))
            return NULL;
        if (message->code == METHOD_FETCH)
            return &kind_read_composite;
        return message->code == METHOD_IPATCH ? &kind_write_composite : NULL;
    }
    switch (message->code) {
    case METHOD_GET:
        return message->accept == FORMAT_LINK ? &kind_discover : &kind_read;
    case METHOD_PUT:
        /* A single block can only be of a stream, even if its resource has gone since. */
        if (message->block1.present || operation_is_streamed(operation->server, message))
            return &kind_write_part;
        return message->query[0] != NULL && message->size == 0 ? &kind_attributes : &kind_write;
    case METHOD_POST:
        return dispatch_classify_post(operation, message);
    case METHOD_DELETE:
        return operation->path.depth == PATH_ITEM ? &kind_delete_item : &kind_delete;
    default:
        return NULL;
    }
}

static gboolean dispatch_run(Operation *operation, const Message *message, GError **error)
{
    const Lwm2mdPath *path = &operation->path;
    const Kind *kind;

    if (!payload_parse_path(operation_get_tree(operation), message, &operation->path, error))
        return FALSE;
    if (path->depth > 0 && core_holds_keys(path->object))
        return lwm2md_fail(error, LWM2MD_ERROR_UNAUTHORIZED,
                           "object %u is for the bootstrap server alone", path->object);
    kind = dispatch_classify(operation, message);
    if (kind == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "%s has no such operation",
                           PATH_TEXT(path));
    if (log_is_verbose())
        g_debug("%s: %s %s", operation->server->name, kind->name, PATH_TEXT(path));
    operation->accept = message->accept;
    /* A server that has lost its right to read may still cancel. */
    if ((kind == &kind_read || kind == &kind_read_composite) && message->observe == OBSERVE_CANCEL)
        observations_cancel(operation->server->observations, &message->token);
    return server_check(operation->server, path, kind->right, error) &&
           server_require(operation->server, path, error) && kind->run(operation, message, error);
}

void operation_dispatch(Server *server, Request *request, const Message *message)
{
    Operation *operation = operation_new(server, request);
    g_autoptr(GError) error = NULL;

    if (!dispatch_run(operation, message, &error))
        operation_finish(operation, 0, error);
}
