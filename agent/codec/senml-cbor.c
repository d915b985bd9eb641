/* SenML in CBOR: an array of maps, most of whose keys are small integers. */
#include "codec/cbor-syntax.h"
#include "codec/formats.h"
#include "codec/senml.h"

/* A field's value is in a record, in the pack. */
#define FIELD_DEPTH 2

static void senml_cbor_write_field(SenmlField field, const Lwm2mdValue *value, GString *out)
{
    const SenmlFieldSpec *spec = &senml_fields[field];

    cbor_syntax_append_value(spec->label == SENML_NO_LABEL ? LWM2MD_STRING(spec->name)
                                                           : LWM2MD_INTEGER(spec->label),
                             out);
    cbor_syntax_append_value(value, out);
}

static void senml_cbor_write_time(SenmlField field, gint64 microseconds, GString *out)
{
    senml_cbor_write_field(field,
                           microseconds % G_USEC_PER_SEC == 0
                               ? LWM2MD_INTEGER(microseconds / G_USEC_PER_SEC)
                               : LWM2MD_FLOAT((double)microseconds / G_USEC_PER_SEC),
                           out);
}

static void senml_cbor_write(const SenmlEntry *entry, gboolean is_first, GString *out)
{
    gboolean has_base_name = *entry->base_name != '\0', has_name = *entry->name != '\0';

    cbor_syntax_append_map(1 + has_base_name + entry->has_base_time + has_name + (entry->time != 0),
                           out);
    if (has_base_name)
        senml_cbor_write_field(SENML_BASE_NAME, LWM2MD_STRING(entry->base_name), out);
    if (entry->has_base_time)
        senml_cbor_write_time(SENML_BASE_TIME, entry->base_time, out);
    if (has_name)
        senml_cbor_write_field(SENML_NAME, LWM2MD_STRING(entry->name), out);
    senml_cbor_write_field(entry->field, entry->value, out);
    if (entry->time != 0)
        senml_cbor_write_time(SENML_TIME, entry->time, out);
}

static gboolean senml_cbor_encode(const CodecContext *context, const Lwm2mdRecords *records,
                                  GString *out, GError **error)
{
    static const SenmlSyntax syntax = {2, cbor_syntax_append_array, senml_cbor_write};

    return senml_write(&syntax, records, out, error);
}

static gboolean senml_cbor_read_label(CborReader *cbor, SenmlField *field, GError **error)
{
    CborItem key;

    *field = SENML_UNKNOWN;
    if (!cbor_reader_next(cbor, &key, error))
        return FALSE;
    if (key.value.type == LWM2MD_TYPE_STRING)
        return senml_find_field(key.value.data, key.value.size, field, error);
    if (key.value.type != LWM2MD_TYPE_INTEGER)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a label must be an integer or text");
    for (SenmlField known = 0; known < SENML_UNKNOWN; known++) {
        if (senml_fields[known].label == key.value.integer && key.value.integer != SENML_NO_LABEL)
            *field = known;
    }
    return TRUE;
}

static gboolean senml_cbor_read_record(CborReader *cbor, SenmlReader *reader, GError **error)
{
    SenmlRecord record = {0};
    CborItem map, item;
    SenmlField field;

    if (!cbor_reader_next(cbor, &map, error))
        return FALSE;
    if (map.kind != ITEM_MAP)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "each record must be a map");
    while (cbor_reader_more(cbor, &map)) {
        if (!senml_cbor_read_label(cbor, &field, error) || !cbor_reader_next(cbor, &item, error))
            return FALSE;
        if (item.kind == ITEM_NULL && senml_record_set_null(&record, field, reader))
            continue;
        if (field == SENML_UNKNOWN ? !cbor_reader_skip(cbor, &item, FIELD_DEPTH, error)
                                   : !senml_record_set(&record, field, &item.value, error))
            return FALSE;
    }
    return senml_reader_add(reader, &record, error);
}

static gboolean senml_cbor_read(SenmlReader *reader, const guint8 *payload, gsize size,
                                GError **error)
{
    g_auto(CborReader) cbor = {.payload = payload, .size = size};
    CborItem pack;

    if (!cbor_reader_next(&cbor, &pack, error))
        return FALSE;
    if (pack.kind != ITEM_ARRAY)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected an array of records");
    while (cbor_reader_more(&cbor, &pack)) {
        if (!senml_cbor_read_record(&cbor, reader, error))
            return FALSE;
    }
    return cbor_reader_finish(&cbor, error) && senml_reader_finish(reader, error);
}

static gboolean senml_cbor_decode(const CodecContext *context, const guint8 *payload, gsize size,
                                  Lwm2mdRecords *out, GError **error)
{
    return senml_cbor_read(&(SenmlReader){.context = context, .out = out}, payload, size, error);
}

static gboolean senml_cbor_decode_paths(const CodecContext *context, const guint8 *payload,
                                        gsize size, Lwm2mdRecords *out, GError **error)
{
    SenmlReader reader = {.context = context, .out = out, .paths_only = TRUE};

    return senml_cbor_read(&reader, payload, size, error);
}

const Codec senml_cbor_codec = {
    .name = "senml-cbor",
    .format = FORMAT_SENML_CBOR,
    .since = VERSION(1, 1),
    .flags = CODEC_MANY | CODEC_TIMES | CODEC_ANY_PATH,
    .encode = senml_cbor_encode,
    .decode = senml_cbor_decode,
    .decode_paths = senml_cbor_decode_paths,
};
