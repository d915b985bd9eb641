/* Read-, Observe- and Write-Composite: what their payloads name, and whether the server may. */
#include "model/path.h"
#include "protocol/core-objects.h"
#include "protocol/operation.h"
#include "protocol/payload.h"

static GArray *composite_decode_paths(const Operation *operation, const Message *message,
                                      GError **error)
{
    g_autoptr(Lwm2mdRecords) listed = lwm2md_records_new();
    const Codec *codec =
        payload_find_codec(message->format, server_get_version(operation->server), error);
    GArray *paths;

    if (codec != NULL && codec->decode_paths == NULL)
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_UNSUPPORTED_FORMAT,
                    "a list of paths is SenML, not %s", codec->name);
    if (codec == NULL || codec->decode_paths == NULL ||
        !codec->decode_paths(&(CodecContext){0}, message->payload, message->size, listed, error))
        return NULL;
    paths = g_array_new(FALSE, FALSE, sizeof(Lwm2mdPath));
    for (gsize i = 0; i < lwm2md_records_count(listed); i++)
        g_array_append_val(paths, lwm2md_records_at(listed, i)->path);
    return paths;
}

/* A path that is barred is left out like one that is absent, unless all are. */
static gboolean composite_check_readable(const Server *server, const GArray *paths, GError **error)
{
    gboolean any = FALSE;

    for (guint i = 0; i < paths->len; i++) {
        const Lwm2mdPath *path = &g_array_index(paths, Lwm2mdPath, i);

        if (path->depth > 0 && core_holds_keys(path->object))
            return server_check(server, path, RIGHT_READ, error);
        any |= server_check(server, path, RIGHT_READ, NULL);
    }
    return any || server_check(server, &g_array_index(paths, Lwm2mdPath, 0), RIGHT_READ, error);
}

gboolean operation_read_composite(Operation *operation, const Message *message, GError **error)
{
    GArray *paths = operation->paths = composite_decode_paths(operation, message, error);

    if (paths == NULL || !composite_check_readable(operation->server, paths, error))
        return FALSE;
    g_array_set_size(paths, (guint)paths_normalize((Lwm2mdPath *)paths->data, paths->len));
    if (operation->accept == FORMAT_NONE)
        operation->accept = codec_find(message->format)->format;
    return operation_read(operation, message, error);
}

gboolean operation_check_composite_write(const Operation *operation, const Lwm2mdRecords *records,
                                         GError **error)
{
    if (lwm2md_records_count(records) == 0)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the payload has nothing to write");
    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdPath *path = &lwm2md_records_at(records, i)->path;

        if (path->depth < PATH_RESOURCE)
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s is no resource", PATH_TEXT(path));
        if (!server_check(operation->server, path, RIGHT_WRITE, error) ||
            !server_require(operation->server, path, error))
            return FALSE;
    }
    return TRUE;
}
