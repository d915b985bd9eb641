/* A Write that goes to its owner block by block. */
#include "codec/tlv-head.h"
#include "model/path.h"
#include "model/stream.h"
#include "protocol/operation.h"
#include "protocol/payload.h"

static gboolean streaming_is_tlv(const Message *message)
{
    return codec_find(message->format) == codec_find(FORMAT_TLV);
}

gboolean operation_is_streamed(const Server *server, const Message *message)
{
    const Tree *tree = server->context->tree;
    Lwm2mdPath path;

    return message->code == METHOD_PUT &&
           (message->format == FORMAT_OPAQUE || streaming_is_tlv(message)) &&
           payload_parse_path(tree, message, &path, NULL) && stream_is_offered(tree, &path);
}

/* Takes the TLV header off the first part, and holds the others to the length that it named. */
static gboolean streaming_unwrap(const Operation *operation, Lwm2mdPart *part, GError **error)
{
    gsize *head = &operation->server->streamed_tlv.head;
    gsize *length = &operation->server->streamed_tlv.length;

    if (part->offset > 0 && !path_equal(&operation->path, &operation->server->streamed_tlv.path))
        return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE,
                           "another value in TLV has begun since; they go one at a time");
    if (part->offset == 0) {
        operation->server->streamed_tlv.path = operation->path;
        *head = tlv_read_resource_head(part->bytes, part->size, operation->path.resource, length);
        if (*head == 0)
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected the TLV of resource %u",
                               operation->path.resource);
        part->bytes += *head;
        part->size -= *head;
    } else {
        part->offset -= *head;
    }
    part->total = *length;
    if (part->last ? part->offset + part->size != *length : part->offset + part->size >= *length)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the value does not have the %zu bytes that its TLV names", *length);
    return TRUE;
}

static void streaming_written(const GError *error, gpointer operation)
{
    operation_finish(operation, CODE_CHANGED, error);
}

gboolean operation_write_part(Operation *operation, const Message *message, GError **error)
{
    Lwm2mdPart part = {block_offset(&message->block1), message->payload, message->size,
                       !message->block1.more,
                       message->block1.present ? message->size1 : message->size};

    if (streaming_is_tlv(message) && !streaming_unwrap(operation, &part, error))
        return FALSE;
    stream_write(operation_get_tree(operation), &operation->path, operation->server->account->id,
                 &part, streaming_written, operation);
    return TRUE;
}
