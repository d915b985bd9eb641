/* Plain text: one value, in the form that the model defines. */
#include "codec/formats.h"
#include "codec/resolve.h"

static gboolean text_encode(const CodecContext *context, const Lwm2mdRecords *records, GString *out,
                            GError **error)
{
    const Lwm2mdValue *value = codec_single_value(&text_codec, &context->target, records, error);

    if (value == NULL || !codec_check_finite(value, error))
        return FALSE;
    lwm2md_value_append_text(value, out);
    return TRUE;
}

static gboolean text_decode(const CodecContext *context, const guint8 *payload, gsize size,
                            Lwm2mdRecords *out, GError **error)
{
    const Lwm2mdPath *path = &context->target;

    if (!codec_check_single_target(&text_codec, path, error))
        return FALSE;
    return lwm2md_records_add_text(out, path, resolve_type(context, path, LWM2MD_TYPE_STRING),
                                   size > 0 ? (const char *)payload : "", size, error) ||
           resolve_blame(path, error);
}

const Codec text_codec = {
    .name = "text",
    .format = FORMAT_TEXT,
    .since = VERSION(1, 0),
    .encode = text_encode,
    .decode = text_decode,
};
