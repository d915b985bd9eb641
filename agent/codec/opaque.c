/* Opaque: the bytes of one value, as they are. */
#include "codec/formats.h"
#include "codec/resolve.h"
#include "model/value.h"

static gboolean opaque_encode(const CodecContext *context, const Lwm2mdRecords *records,
                              GString *out, GError **error)
{
    const Lwm2mdValue *value = codec_single_value(&opaque_codec, &context->target, records, error);

    if (value == NULL)
        return FALSE;
    if (value->type != LWM2MD_TYPE_OPAQUE)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE,
                           "the opaque format cannot carry the type %s",
                           value_type_name(value->type));
    g_string_append_len(out, value->data, (gssize)value->size);
    return TRUE;
}

static gboolean opaque_decode(const CodecContext *context, const guint8 *payload, gsize size,
                              Lwm2mdRecords *out, GError **error)
{
    return codec_check_single_target(&opaque_codec, &context->target, error) &&
           resolve_add(context, &context->target, LWM2MD_OPAQUE(payload, size), out, error) != NULL;
}

const Codec opaque_codec = {
    .name = "opaque",
    .format = FORMAT_OPAQUE,
    .since = VERSION(1, 0),
    .encode = opaque_encode,
    .decode = opaque_decode,
};
