/* A decoder. Four bytes describe the request, and the rest is its payload. */
#include "../unit/codec-support.h"
#include "fuzz.h"

/* Later times are not exact to the microsecond in a double. */
#define LATEST_EXACT_TIME ((G_GINT64_CONSTANT(1) << 32) * G_USEC_PER_SEC)

static CodecContext codecs_take_context(Reader *input)
{
    guint depth = input_byte(input) % (PATH_ITEM + 1), flags = input_byte(input);
    guint16 resource = (guint16)input_byte(input);

    return (CodecContext){
        .target = path_prefix(LWM2MD_PATH(TYPED_OBJECT + (flags & 1), 0, resource, 0), depth),
        .lookup = typed_lookup,
        .creating = (flags & 2) && depth == PATH_OBJECT,
        .removing = (flags & 4) != 0,
    };
}

/* TRUE for a value that the tree could hold. */
static gboolean codecs_is_held(const Lwm2mdRecord *record)
{
    const Lwm2mdPath *path = &record->path;
    const Lwm2mdResourceSpec *spec = typed_lookup(path->object, path->resource, NULL);

    return spec != NULL && record->value.type != LWM2MD_TYPE_NONE &&
           record->value.type == spec->type && path->instance != LWM2MD_NO_ID &&
           path->depth == (spec->flags & LWM2MD_MULTIPLE ? PATH_ITEM : PATH_RESOURCE) &&
           (record->time == 0 ||
            (record->time >= CODEC_EARLIEST_TIME && record->time < LATEST_EXACT_TIME));
}

/* Those of the sorted `records` that a reply could consist of. */
static Lwm2mdRecords *codecs_select(const Lwm2mdRecords *records)
{
    Lwm2mdRecords *held = lwm2md_records_new();

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (codecs_is_held(record) &&
            (i == 0 || !path_equal(&record->path, &lwm2md_records_at(records, i - 1)->path)))
            records_add_record(held, record);
    }
    return held;
}

static void codecs_check_round_trip(const Codec *codec, const Lwm2mdPath *target,
                                    const Lwm2mdRecords *records)
{
    CodecContext context = {.target = *target, .lookup = typed_lookup};
    g_autoptr(GString) payload = NULL;

    if (lwm2md_records_count(records) == 0 ||
        codec_negotiate(codec->format, VERSION(1, 2), target, records, NULL) == FORMAT_NONE)
        return;
    payload = encode(codec->format, &context, records);
    /* This decoder reads keys as relative to the target unless the first value lies within it. */
    if (codec->format == FORMAT_LWM2M_CBOR &&
        !path_contains(target, &lwm2md_records_at(records, 0)->path))
        context.target = *PATH_ROOT;
    assert_decodes(codec->format, &context, payload, records);
}

/* What codec.h promises of each record. */
static void codecs_check_record(const Lwm2mdRecord *record)
{
    const Lwm2mdResourceSpec *spec = typed_lookup(record->path.object, record->path.resource, NULL);
    Lwm2mdValue value = record->value;

    g_assert_cmpuint(record->path.depth, <=, PATH_ITEM);
    if (value.type == LWM2MD_TYPE_NONE)
        return;
    g_assert_cmpuint(record->path.depth, >=, PATH_RESOURCE);
    g_assert_true(value_convert(&value, value.type, NULL));
    if (spec != NULL && spec->type != LWM2MD_TYPE_NONE)
        g_assert_cmpint(value.type, ==, spec->type);
}

static void codecs_decode_paths(const Codec *codec, const CodecContext *context, Reader payload)
{
    g_autoptr(Lwm2mdRecords) paths = lwm2md_records_new();
    g_autoptr(GError) error = NULL;
    gboolean decoded = codec->decode_paths(context, payload.data, payload.left, paths, &error);

    fuzz_check_outcome(decoded, error);
    g_assert_true(!decoded || lwm2md_records_count(paths) > 0);
    for (gsize i = 0; decoded && i < lwm2md_records_count(paths); i++)
        g_assert_cmpint(lwm2md_records_at(paths, i)->value.type, ==, LWM2MD_TYPE_NONE);
}

void fuzz_codec(const Codec *codec, Reader input)
{
    CodecContext context = codecs_take_context(&input);
    const Codec *other = codec_at(input_byte(&input) % 16);
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    g_autoptr(Lwm2mdRecords) held = NULL;
    g_autoptr(GError) error = NULL;

    if (codec->decode_paths != NULL)
        codecs_decode_paths(codec, &context, input);
    if (!codec->decode(&context, input.data, input.left, records, &error)) {
        g_assert_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID);
        return;
    }
    g_assert_no_error(error);
    for (gsize i = 0; i < lwm2md_records_count(records); i++)
        codecs_check_record(lwm2md_records_at(records, i));
    records_sort(records);
    held = codecs_select(records);
    codecs_check_round_trip(codec, &context.target, held);
    if (other != NULL && other != codec)
        codecs_check_round_trip(other, &context.target, held);
}
