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
    g_autoptr(GString) body =
        server_encode(operation->server, operation->accept, &operation->path, records, &error);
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

    if (records != NULL && operation->paths != NULL && lwm2md_records_count(records) == 0)
        error = lwm2md_error_new(LWM2MD_ERROR_NOT_FOUND, "none of the paths has a value");
    else if (records != NULL)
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
    if (operation->paths != NULL)
        read_paths(operation_get_tree(operation), (const Lwm2mdPath *)operation->paths->data,
                   operation->paths->len, reading_filter, reading_done, operation);
    else
        read_path(operation_get_tree(operation), &operation->path, reading_filter, reading_done,
                  operation);
    return TRUE;
}

/* The path that is asked for shows what it inherits as well: before 1.2 only if it is a resource,
 * and from then on always, down to the server's default periods. */
static void reading_annotate(const Lwm2mdPath *path, GString *out, gpointer data)
{
    const Operation *operation = data;
    const Server *server = operation->server;
    Attributes attributes = attribute_table_get(server->attributes, path);
    gboolean is_target = path->depth == operation->path.depth;

    if (is_target && server_get_version(server) >= VERSION(1, 2))
        server_inherit_attributes(server, path, &attributes);
    else if (is_target && path->depth >= PATH_RESOURCE)
        attribute_table_inherit(server->attributes, path, &attributes);
    attributes_append_to_link(&attributes, out);
}

/* From 1.1 on a resource shows its instances, and from 1.2 on the server may say how deep to go. */
static gboolean reading_choose_depth(guint version, const Message *message, Discovery *discovery,
                                     GError **error)
{
    const char *asked = version >= VERSION(1, 2) ? message->query[0] : NULL;

    discovery->depth = version > VERSION(1, 0) && discovery->target.depth >= PATH_RESOURCE
                           ? PATH_ITEM
                           : PATH_RESOURCE;
    if (asked == NULL)
        return TRUE;
    if (!g_str_has_prefix(asked, "depth=") || asked[6] < '0' || asked[6] > '3' ||
        asked[7] != '\0' || message->query[1] != NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "Discover takes only depth, from 0 to 3");
    discovery->depth = discovery->target.depth + (guint)(asked[6] - '0');
    return TRUE;
}

gboolean operation_discover(Operation *operation, const Message *message, GError **error)
{
    const Tree *tree = operation_get_tree(operation);
    View view = server_get_view(operation->server);
    Discovery discovery = {operation->path, PATH_RESOURCE, reading_filter, reading_annotate,
                           operation};
    g_autoptr(GString) body = g_string_new(NULL);
    Message reply;

    if (!tree_require(tree, &operation->path, error) ||
        !reading_choose_depth(view.version, message, &discovery, error))
        return FALSE;
    links_for_discover(tree, &view, &discovery, body);
    reply = payload_content(FORMAT_LINK, body);
    operation_reply(operation, &reply);
    return TRUE;
}
