/* Read and Discover. */
#include "model/path.h"
#include "protocol/follow.h"
#include "protocol/links.h"
#include "protocol/operation.h"
#include "protocol/payload.h"

static gboolean reading_filter(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                               gpointer data)
{
    return server_may_see(((const Operation *)data)->server, path, spec);
}

static void reading_answer(const Lwm2mdRecords *records, const GError *failure, gpointer data)
{
    Operation *operation = data;
    g_autoptr(GError) error = NULL;
    g_autoptr(GString) body = payload_encode(operation->accept, &operation->path, records, &error);
    Message reply;

    if (body == NULL) {
        operation_finish(operation, 0, error);
        return;
    }
    reply = payload_content(operation->accept, body);
    if (operation_start_observing(operation, records, &reply, &error))
        operation_reply(operation, &reply);
    else
        operation_finish(operation, 0, error);
}

static void reading_done(const Lwm2mdRecords *records, const GError *failure, gpointer data)
{
    Operation *operation = data;
    g_autoptr(GError) error = NULL;

    if (records != NULL)
        operation->accept =
            codec_negotiate(operation->accept, server_get_version(operation->server),
                            &operation->path, records, &error);
    if (records == NULL || error != NULL)
        operation_finish(operation, 0, error != NULL ? error : failure);
    else if (operation->server->options->follow_links && operation->observing == NULL &&
             codec_find(operation->accept) == codec_find(FORMAT_JSON))
        follow_links(operation_get_tree(operation), &operation->path, records, reading_filter,
                     reading_answer, operation);
    else
        reading_answer(records, NULL, operation);
}

gboolean operation_read(Operation *operation, const Message *message, GError **error)
{
    if (!operation_prepare_observe(operation, message, error))
        return FALSE;
    read_path(operation_get_tree(operation), &operation->path, reading_filter, reading_done,
              operation);
    return TRUE;
}

static void reading_annotate(const Lwm2mdPath *path, GString *out, gpointer data)
{
    const Operation *operation = data;
    Attributes attributes = attribute_table_get(operation->server->attributes, path);

    /* A resource that is asked for alone shows what it inherits as well. */
    if (path->depth >= PATH_RESOURCE && path->depth == operation->path.depth)
        attribute_table_inherit(operation->server->attributes, path, &attributes);
    attributes_append_to_link(&attributes, out);
}

gboolean operation_discover(Operation *operation, const Message *message, GError **error)
{
    const Tree *tree = operation_get_tree(operation);
    Discovery discovery = {operation->path, PATH_RESOURCE, reading_filter, reading_annotate,
                           operation};
    g_autoptr(GString) body = g_string_new(NULL);
    Message reply;

    if (!tree_require(tree, &operation->path, error))
        return FALSE;
    links_for_discover(tree, &discovery, body);
    reply = payload_content(FORMAT_LINK, body);
    operation_reply(operation, &reply);
    return TRUE;
}
