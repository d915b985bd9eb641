/* Write-Attributes, and what Observe adds to a Read. */
#include "model/path.h"
#include "protocol/observations.h"
#include "protocol/operation.h"

static gboolean observing_check_target(const Operation *operation, GError **error)
{
    const Tree *tree = operation_get_tree(operation);
    const Lwm2mdPath *path = &operation->path;

    if (!tree_require(tree, path, error))
        return FALSE;
    return path->depth < PATH_RESOURCE ||
           (tree_find_spec(tree, path->object, path->resource)->flags & LWM2MD_READ) ||
           lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "%s cannot be observed", PATH_TEXT(path));
}

gboolean operation_write_attributes(Operation *operation, const Message *message, GError **error)
{
    Server *server = operation->server;
    const Lwm2mdPath *path = &operation->path;
    Attributes attributes = attribute_table_get(server->attributes, path);

    if (!observing_check_target(operation, error) ||
        !attributes_apply(&attributes, message->query, server_get_version(server), error) ||
        !attributes_check(&attributes, operation_get_tree(operation), path, error) ||
        !attribute_table_set(server->attributes, path, &attributes, error))
        return FALSE;
    observations_reconsider(server->observations, path);
    operation_finish(operation, CODE_CHANGED, NULL);
    return TRUE;
}

gboolean operation_prepare_observe(Operation *operation, const Message *message, GError **error)
{
    Server *server = operation->server;
    Attributes asked = {0};

    if (message->observe != OBSERVE_START)
        return TRUE;
    if (!attributes_apply(&asked, message->query, server_get_version(server), error) ||
        !attributes_check(&asked, operation_get_tree(operation), &operation->path, error))
        return FALSE;
    operation->observing = g_memdup2(&asked, sizeof asked);
    return TRUE;
}

gboolean operation_start_observing(Operation *operation, const Lwm2mdRecords *first, Message *reply,
                                   GError **error)
{
    const Server *server = operation->server;
    ObserveRequest request = {.paths = &operation->path, .count = 1, .format = reply->format};

    if (operation->observing == NULL || server->observations == NULL)
        return TRUE;
    if (operation->paths != NULL) {
        request.paths = (const Lwm2mdPath *)operation->paths->data;
        request.count = operation->paths->len;
        request.composite = TRUE;
    }
    request.origin = *request_get_origin(operation->request);
    request.attributes = *operation->observing;
    if (!observations_add(server->observations, &request, first, error))
        return FALSE;
    reply->observe = outbox_next_sequence(server->outbox);
    return TRUE;
}
