/* Plain CBOR: one value. */
#include "codec/cbor-syntax.h"
#include "codec/formats.h"

static gboolean plain_cbor_encode(const CodecContext *context, const Lwm2mdRecords *records,
                                  GString *out, GError **error)
{
    const Lwm2mdValue *value = codec_single_value(&cbor_codec, &context->target, records, error);

    if (value == NULL || !codec_check_finite(value, error))
        return FALSE;
    if (value->type == LWM2MD_TYPE_TIME)
        cbor_syntax_append_tag(TAG_EPOCH_TIME, out);
    cbor_syntax_append_value(value, out);
    return TRUE;
}

static gboolean plain_cbor_decode(const CodecContext *context, const guint8 *payload, gsize size,
                                  Lwm2mdRecords *out, GError **error)
{
    g_auto(CborReader) reader = {.payload = payload, .size = size};
    CborItem item;

    return codec_check_single_target(&cbor_codec, &context->target, error) &&
           cbor_reader_next(&reader, &item, error) &&
           cbor_item_resolve(&item, context, &context->target, out, error) &&
           cbor_reader_finish(&reader, error);
}

const Codec cbor_codec = {
    .name = "cbor",
    .format = FORMAT_CBOR,
    .since = VERSION(1, 1),
    .encode = plain_cbor_encode,
    .decode = plain_cbor_decode,
};
