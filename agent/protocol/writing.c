/* Write, Create, Delete and Execute. */
#include "model/execute.h"
#include "model/path.h"
#include "model/records.h"
#include "model/transaction.h"
#include "protocol/core-objects.h"
#include "protocol/operation.h"
#include "protocol/payload.h"

static Actor writing_actor(const Operation *operation)
{
    return (Actor){ACTOR_SERVER, operation->server->account->id};
}

static void writing_changed(const Lwm2mdPath *created, const GError *error, gpointer operation)
{
    operation_finish(operation, CODE_CHANGED, error);
}

/* What is wrong with the target is said before what is wrong with the payload. */
static gboolean writing_check_target(const Tree *tree, const Lwm2mdPath *path, GError **error)
{
    Lwm2mdPath instance = path_prefix(path, PATH_INSTANCE);
    Lwm2mdPath resource = path_prefix(path, PATH_RESOURCE);
    const Lwm2mdResourceSpec *spec = tree_find_spec(tree, path->object, path->resource);
    gboolean writable = spec != NULL && (spec->flags & LWM2MD_WRITE);

    if (!tree_require(tree, &instance, error))
        return FALSE;
    if (path->depth == PATH_INSTANCE)
        return TRUE;
    if (path->depth == PATH_ITEM && writable)
        return tree_require(tree, path, error);
    if (path->depth > PATH_INSTANCE && writable)
        return TRUE;
    return tree_require(tree, &resource, error) &&
           lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "%s cannot be written", PATH_TEXT(path));
}

static gboolean writing_is_unseen(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                  gpointer server)
{
    return spec == NULL || ((spec->flags & LWM2MD_WRITE) && !server_may_see(server, path, spec));
}

/* What the server's version of an object does not have, it neither writes nor removes. */
static Lwm2mdRecords *writing_decode(const Operation *operation, const Message *message,
                                     gboolean creating, GError **error)
{
    Tree *tree = operation_get_tree(operation);
    g_autoptr(Lwm2mdRecords) given = payload_decode(tree, server_get_version(operation->server),
                                                    message, &operation->path, creating, error);
    Lwm2mdRecords *records;

    if (given == NULL ||
        (operation->path.depth == 0 && !operation_check_composite_write(operation, given, error)))
        return NULL;
    if (operation->path.depth == 0 || operation->path.depth > PATH_INSTANCE)
        return g_steal_pointer(&given);
    records = lwm2md_records_new();
    if (message->code == METHOD_PUT)
        tree_collect(tree, &operation->path, writing_is_unseen, operation->server, records);
    for (gsize i = 0; i < lwm2md_records_count(given); i++) {
        if (server_require(operation->server, &lwm2md_records_at(given, i)->path, NULL))
            records_add_record(records, lwm2md_records_at(given, i));
    }
    return records;
}

gboolean operation_write(Operation *operation, const Message *message, GError **error)
{
    Tree *tree = operation_get_tree(operation);
    Actor actor = writing_actor(operation);
    Lwm2mdRecords *records;

    if (operation->path.depth > 0 && !writing_check_target(tree, &operation->path, error))
        return FALSE;
    records = writing_decode(operation, message, FALSE, error);
    if (records == NULL)
        return FALSE;
    transaction_write(tree, &actor, &operation->path,
                      message->code == METHOD_PUT ? WRITE_REPLACE : WRITE_UPDATE, records,
                      writing_changed, operation);
    return TRUE;
}

static void writing_created(const Lwm2mdPath *created, const GError *error, gpointer operation)
{
    char object[sizeof "65535"], instance[sizeof "65535"];
    const char *location[] = {object, instance, NULL};
    Message reply = MESSAGE(CODE_CREATED);

    if (created == NULL) {
        operation_finish(operation, 0, error);
        return;
    }
    g_snprintf(object, sizeof object, "%u", created->object);
    g_snprintf(instance, sizeof instance, "%u", created->instance);
    reply.location = location;
    operation_reply(operation, &reply);
}

static gboolean writing_check_not_core(const Lwm2mdPath *path, GError **error)
{
    return path->object > OBJECT_ACCESS || path->depth > PATH_INSTANCE ||
           lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED,
                       "only the bootstrap server creates and deletes instances of object %u",
                       path->object);
}

gboolean operation_create(Operation *operation, const Message *message, GError **error)
{
    Tree *tree = operation_get_tree(operation);
    Actor actor = writing_actor(operation);
    Lwm2mdRecords *records;

    if (!tree_require(tree, &operation->path, error) ||
        !writing_check_not_core(&operation->path, error))
        return FALSE;
    records = writing_decode(operation, message, TRUE, error);
    if (records == NULL)
        return FALSE;
    transaction_create(tree, &actor, operation->path.object, records, writing_created, operation);
    return TRUE;
}

static void writing_deleted(const Lwm2mdPath *created, const GError *error, gpointer operation)
{
    operation_finish(operation, CODE_DELETED, error);
}

gboolean operation_delete(Operation *operation, const Message *message, GError **error)
{
    Tree *tree = operation_get_tree(operation);
    Actor actor = writing_actor(operation);

    if (!tree_require(tree, &operation->path, error) ||
        !writing_check_not_core(&operation->path, error))
        return FALSE;
    transaction_delete(tree, &actor, &operation->path, 1, writing_deleted, operation);
    return TRUE;
}

static void writing_executed(const GError *error, gpointer operation)
{
    operation_finish(operation, CODE_CHANGED, error);
}

gboolean operation_execute(Operation *operation, const Message *message, GError **error)
{
    Tree *tree = operation_get_tree(operation);

    /* As for a Write, a wrong target is named before a wrong format. */
    if (!execute_check_target(tree, &operation->path, error))
        return FALSE;
    if (message->size > 0 && message->format > FORMAT_TEXT)
        return lwm2md_fail(error, LWM2MD_ERROR_UNSUPPORTED_FORMAT, "arguments are plain text");
    execute_resource(tree, &operation->path, (const char *)message->payload, message->size,
                     writing_executed, operation);
    return TRUE;
}
