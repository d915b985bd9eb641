/* The codecs themselves. Code outside this directory gets them from codec_find(). */
#pragma once

#include "codec/codec.h"

extern const Codec text_codec, opaque_codec, tlv_codec, json_codec;
extern const Codec cbor_codec, senml_json_codec, senml_cbor_codec, lwm2m_cbor_codec;

/* The value of `target` if that is all `records` hold, or NULL with NOT_ACCEPTABLE. */
const Lwm2mdValue *codec_single_value(const Codec *codec, const Lwm2mdPath *target,
                                      const Lwm2mdRecords *records, GError **error);

/* Fails with INVALID unless `target` can be written by a format that carries one value. */
gboolean codec_check_single_target(const Codec *codec, const Lwm2mdPath *target, GError **error);

/* Fails with NOT_ACCEPTABLE for infinity and NaN, which have no decimal form. */
gboolean codec_check_finite(const Lwm2mdValue *value, GError **error);
