#include "codec/codec.h"

#include <math.h>

#include "codec/formats.h"
#include "model/path.h"

/* In the order that the agent prefers them when a server leaves the choice to it. */
static const Codec *const codecs[] = {&opaque_codec, &text_codec,      &senml_cbor_codec,
                                      &tlv_codec,    &json_codec,      &senml_json_codec,
                                      &cbor_codec,   &lwm2m_cbor_codec};

const Codec *codec_find(int format)
{
    if (format == FORMAT_TLV_OLD)
        return &tlv_codec;
    if (format == FORMAT_JSON_OLD)
        return &json_codec;
    if (format == FORMAT_SENML_ETCH_JSON)
        return &senml_json_codec;
    if (format == FORMAT_SENML_ETCH_CBOR)
        return &senml_cbor_codec;
    for (gsize i = 0; i < G_N_ELEMENTS(codecs); i++) {
        if (codecs[i]->format == format)
            return codecs[i];
    }
    return NULL;
}

const Codec *codec_at(gsize index)
{
    return index < G_N_ELEMENTS(codecs) ? codecs[index] : NULL;
}

static gboolean codec_check_version(const Codec *codec, guint version, Lwm2mdError code,
                                    GError **error)
{
    return codec->since <= version ||
           lwm2md_fail(error, code, "the %s format is not part of LwM2M %u.%u", codec->name,
                       VERSION_MAJOR(version), VERSION_MINOR(version));
}

const Codec *codec_for_input(int format, guint version, GError **error)
{
    const Codec *codec = codec_find(format);

    if (codec != NULL)
        return codec_check_version(codec, version, LWM2MD_ERROR_UNSUPPORTED_FORMAT, error) ? codec
                                                                                           : NULL;
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_UNSUPPORTED_FORMAT,
                "content format %d is not supported", format);
    return NULL;
}

static gboolean codec_is_single(const Lwm2mdPath *target, const Lwm2mdRecords *records)
{
    const Lwm2mdRecord *record;

    if (lwm2md_records_count(records) != 1)
        return FALSE;
    record = lwm2md_records_at(records, 0);
    return record->value.type != LWM2MD_TYPE_NONE && path_equal(&record->path, target);
}

const Lwm2mdValue *codec_single_value(const Codec *codec, const Lwm2mdPath *target,
                                      const Lwm2mdRecords *records, GError **error)
{
    if (codec_is_single(target, records))
        return &lwm2md_records_at(records, 0)->value;
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_NOT_ACCEPTABLE,
                "the %s format carries one value, and %s is not one", codec->name,
                PATH_TEXT(target));
    return NULL;
}

gboolean codec_check_single_target(const Codec *codec, const Lwm2mdPath *target, GError **error)
{
    return target->depth >= PATH_RESOURCE ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                       "the %s format carries one value, and %s is not a resource", codec->name,
                       PATH_TEXT(target));
}

gboolean codec_check_finite(const Lwm2mdValue *value, GError **error)
{
    return value->type != LWM2MD_TYPE_FLOAT || isfinite(value->real) ||
           lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE, "the number is not finite");
}

/* The CodecFlags that it takes to carry `records`. */
static guint codec_needs(const Lwm2mdPath *target, const Lwm2mdRecords *records)
{
    guint needs = codec_is_single(target, records) ? 0 : CODEC_MANY;
    gsize count = lwm2md_records_count(records);

    if (target->depth == 0)
        needs |= CODEC_ANY_PATH;
    for (gsize i = 0; i < count; i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (record->time != 0)
            needs |= CODEC_TIMES;
        if (!path_contains(target, &record->path))
            needs |= CODEC_ANY_PATH;
    }
    return needs;
}

/* What keeps `codec` from carrying `records`, or NULL. */
static const char *codec_obstacle(const Codec *codec, guint needs, const Lwm2mdRecords *records)
{
    guint missing = needs & ~codec->flags;

    if (missing & CODEC_MANY)
        return "anything but a single value";
    if (missing & CODEC_TIMES)
        return "values with times";
    if (missing & CODEC_ANY_PATH)
        return "values from several places";
    if (codec == &opaque_codec && lwm2md_records_at(records, 0)->value.type != LWM2MD_TYPE_OPAQUE)
        return "a value that is not Opaque";
    return NULL;
}

static int codec_choose(guint version, guint needs, const Lwm2mdRecords *records)
{
    for (gsize i = 0; i < G_N_ELEMENTS(codecs); i++) {
        if (codecs[i]->since <= version && codec_obstacle(codecs[i], needs, records) == NULL)
            return codecs[i]->format;
    }
    g_assert_not_reached();
}

int codec_negotiate(int accept, guint version, const Lwm2mdPath *target,
                    const Lwm2mdRecords *records, GError **error)
{
    guint needs = codec_needs(target, records);
    const Codec *codec = codec_find(accept);
    const char *obstacle;

    if (accept == FORMAT_NONE)
        return codec_choose(version, needs, records);
    if (codec == NULL || accept == FORMAT_SENML_ETCH_JSON || accept == FORMAT_SENML_ETCH_CBOR) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_NOT_ACCEPTABLE,
                    "content format %d is not supported for values", accept);
        return FORMAT_NONE;
    }
    if (!codec_check_version(codec, version, LWM2MD_ERROR_NOT_ACCEPTABLE, error))
        return FORMAT_NONE;
    obstacle = codec_obstacle(codec, needs, records);
    if (obstacle == NULL)
        return accept;
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_NOT_ACCEPTABLE, "the %s format cannot carry %s",
                codec->name, obstacle);
    return FORMAT_NONE;
}
