#include <cbor.h>

#include "codec/cbor-syntax.h"
#include "codec/resolve.h"
#include "model/value.h"

#define BREAK_BYTE 0xff
#define MAX_DATE_TEXT 64
#define TOO_DEEP "nesting is limited to " G_STRINGIFY(CODEC_MAX_NESTING) " levels"

#if CBOR_MAJOR_VERSION == 0 && CBOR_MINOR_VERSION < 9
typedef size_t CborLength;
#else
typedef uint64_t CborLength;
#endif

/* libcbor reports each kind and width of head to a function of its own. */
#define HEAD_CALLBACK(name, parameters, ...)                                                       \
    static void head_##name parameters                                                             \
    {                                                                                              \
        *(CborItem *)item = (CborItem){__VA_ARGS__};                                               \
    }
#define HEAD_INTEGERS(bits)                                                                        \
    HEAD_CALLBACK(uint##bits, (void *item, uint##bits##_t number),                                 \
                  .value = *LWM2MD_UNSIGNED(number))                                               \
    HEAD_CALLBACK(negint##bits, (void *item, uint##bits##_t number),                               \
                  .value = *LWM2MD_INTEGER((gint64) ~(guint64)number))

HEAD_INTEGERS(8)
HEAD_INTEGERS(16)
HEAD_INTEGERS(32)
HEAD_INTEGERS(64)
HEAD_CALLBACK(float, (void *item, float number), .value = *LWM2MD_FLOAT(number))
HEAD_CALLBACK(double, (void *item, double number), .value = *LWM2MD_FLOAT(number))
HEAD_CALLBACK(boolean, (void *item, bool truth), .value = *LWM2MD_BOOLEAN(truth))
HEAD_CALLBACK(bytes, (void *item, cbor_data data, CborLength size),
              .value = *LWM2MD_OPAQUE(data, (gsize)size))
HEAD_CALLBACK(text, (void *item, cbor_data data, CborLength size),
              .value = *LWM2MD_VALUE(STRING, .data = (const char *)data, .size = (gsize)size))
HEAD_CALLBACK(array, (void *item, CborLength count), .kind = ITEM_ARRAY, .count = count)
HEAD_CALLBACK(map, (void *item, CborLength count), .kind = ITEM_MAP, .count = count)
HEAD_CALLBACK(tag, (void *item, uint64_t tag), .kind = ITEM_TAG, .count = tag)
HEAD_CALLBACK(open_bytes, (void *item), .value.type = LWM2MD_TYPE_OPAQUE, .indefinite = TRUE)
HEAD_CALLBACK(open_text, (void *item), .value.type = LWM2MD_TYPE_STRING, .indefinite = TRUE)
HEAD_CALLBACK(open_array, (void *item), .kind = ITEM_ARRAY, .indefinite = TRUE)
HEAD_CALLBACK(open_map, (void *item), .kind = ITEM_MAP, .indefinite = TRUE)
HEAD_CALLBACK(null, (void *item), .kind = ITEM_NULL)
HEAD_CALLBACK(break, (void *item), .kind = ITEM_BREAK)

static const struct cbor_callbacks head_callbacks = {
    .uint8 = head_uint8,
    .uint16 = head_uint16,
    .uint32 = head_uint32,
    .uint64 = head_uint64,
    .negint8 = head_negint8,
    .negint16 = head_negint16,
    .negint32 = head_negint32,
    .negint64 = head_negint64,
    .float2 = head_float,
    .float4 = head_float,
    .float8 = head_double,
    .boolean = head_boolean,
    .byte_string = head_bytes,
    .string = head_text,
    .array_start = head_array,
    .map_start = head_map,
    .tag = head_tag,
    .byte_string_start = head_open_bytes,
    .string_start = head_open_text,
    .indef_array_start = head_open_array,
    .indef_map_start = head_open_map,
    .null = head_null,
    .undefined = head_null,
    .indef_break = head_break,
};

static gboolean cbor_reader_fail(const CborReader *reader, const char *fault, GError **error)
{
    return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "invalid CBOR at byte %" G_GSIZE_FORMAT ": %s",
                       reader->at, fault);
}

/* On a 32-bit machine, libcbor 0.8 would drop the upper half of an 8-byte length. */
static gboolean cbor_reader_length_is_huge(const guint8 *head, gsize left)
{
    guint major = head[0] >> 5;

    return major >= CBOR_TYPE_BYTESTRING && major <= CBOR_TYPE_MAP && (head[0] & 0x1f) == 27 &&
           left > 4 && (head[1] | head[2] | head[3] | head[4]) != 0;
}

static gboolean cbor_reader_head(CborReader *reader, CborItem *item, GError **error)
{
    struct cbor_decoder_result result = {.status = CBOR_DECODER_NEDATA};
    gsize left = reader->size - reader->at;

    *item = (CborItem){.kind = ITEM_NULL};
    if (left > 0 && !cbor_reader_length_is_huge(reader->payload + reader->at, left))
        result = cbor_stream_decode(reader->payload + reader->at, left, &head_callbacks, item);
    if (result.status == CBOR_DECODER_ERROR)
        return cbor_reader_fail(reader, "an item is malformed or of an unassigned kind", error);
    if (result.status != CBOR_DECODER_FINISHED ||
        (item->kind == ITEM_ARRAY && item->count > left - result.read) ||
        (item->kind == ITEM_MAP && item->count > (left - result.read) / 2))
        return cbor_reader_fail(reader, "the payload is truncated", error);
    if (item->value.type == LWM2MD_TYPE_INTEGER && item->value.integer >= 0)
        return cbor_reader_fail(reader, "a negative integer does not fit 64 bits", error);
    if (item->value.type == LWM2MD_TYPE_UNSIGNED && item->value.integer >= 0)
        item->value.type = LWM2MD_TYPE_INTEGER;
    reader->at += result.read;
    return TRUE;
}

static gboolean cbor_reader_join(CborReader *reader, CborItem *item, GError **error)
{
    g_autoptr(GString) bytes = g_string_new(NULL);
    CborItem chunk;

    while (cbor_reader_more(reader, item)) {
        if (!cbor_reader_head(reader, &chunk, error))
            return FALSE;
        if (chunk.value.type != item->value.type || chunk.indefinite)
            return cbor_reader_fail(reader, "a chunk is not of its string's kind", error);
        g_string_append_len(bytes, chunk.value.data, (gssize)chunk.value.size);
    }
    if (reader->joined == NULL)
        reader->joined = g_string_chunk_new(256);
    item->value.data = g_string_chunk_insert_len(reader->joined, bytes->str, (gssize)bytes->len);
    item->value.size = bytes->len;
    return TRUE;
}

static gboolean cbor_reader_date(const CborReader *reader, Lwm2mdValue *value, GError **error)
{
    g_autoptr(GDateTime) date = NULL;
    g_autofree char *text = NULL;

    if (value->type == LWM2MD_TYPE_STRING && value->size < MAX_DATE_TEXT &&
        g_utf8_validate_len(value->data, value->size, NULL)) {
        text = g_strndup(value->data, value->size);
        date = g_date_time_new_from_iso8601(text, NULL);
    }
    if (date == NULL)
        return cbor_reader_fail(reader, "a date is malformed", error);
    *value = *LWM2MD_TIME(g_date_time_to_unix(date));
    if (g_date_time_get_microsecond(date) != 0)
        *value = *LWM2MD_FLOAT((double)value->integer + g_date_time_get_microsecond(date) / 1e6);
    return TRUE;
}

/* `item` is the head of [exponent, mantissa], and becomes the number. */
static gboolean cbor_reader_fraction(CborReader *reader, CborItem *item, GError **error)
{
    static const char fault[] = "a decimal fraction takes two integers";
    char text[sizeof "-9223372036854775808e-9223372036854775808"];
    CborItem parts[2];

    for (gsize i = 0; i < G_N_ELEMENTS(parts); i++) {
        if (item->kind != ITEM_ARRAY || !cbor_reader_more(reader, item) ||
            !cbor_reader_head(reader, &parts[i], NULL) ||
            parts[i].value.type != LWM2MD_TYPE_INTEGER)
            return cbor_reader_fail(reader, fault, error);
    }
    if (cbor_reader_more(reader, item))
        return cbor_reader_fail(reader, fault, error);
    g_snprintf(text, sizeof text, "%" G_GINT64_FORMAT "e%" G_GINT64_FORMAT, parts[1].value.integer,
               parts[0].value.integer);
    *item = (CborItem){.kind = ITEM_VALUE};
    return resolve_integer(text, &item->value) ||
           value_parse(LWM2MD_TYPE_FLOAT, text, strlen(text), &item->value, error);
}

static gboolean cbor_reader_apply_tag(CborReader *reader, guint64 tag, CborItem *item,
                                      GError **error)
{
    switch (tag) {
    case TAG_DATE_TEXT:
        return cbor_reader_date(reader, &item->value, error);
    case TAG_EPOCH_TIME:
        if (item->value.type == LWM2MD_TYPE_INTEGER)
            item->value.type = LWM2MD_TYPE_TIME;
        return value_type_is_number(item->value.type) ||
               cbor_reader_fail(reader, "a time must be a number", error);
    case TAG_DECIMAL_FRACTION:
        return cbor_reader_fraction(reader, item, error);
    case TAG_BIGNUM:
    case TAG_NEGATIVE_BIGNUM:
    case TAG_BIGFLOAT:
        return cbor_reader_fail(reader, "big numbers are not supported", error);
    default:
        return TRUE;
    }
}

gboolean cbor_reader_next(CborReader *reader, CborItem *item, GError **error)
{
    guint64 innermost_tag = G_MAXUINT64;

    for (guint tags = 0;; tags++) {
        if (tags > CODEC_MAX_NESTING)
            return cbor_reader_fail(reader, TOO_DEEP, error);
        if (!cbor_reader_head(reader, item, error))
            return FALSE;
        if (item->kind != ITEM_TAG)
            break;
        innermost_tag = item->count;
    }
    if (item->kind == ITEM_BREAK)
        return cbor_reader_fail(reader, "a break stands where an item is due", error);
    if (item->kind == ITEM_VALUE && item->indefinite && !cbor_reader_join(reader, item, error))
        return FALSE;
    return cbor_reader_apply_tag(reader, innermost_tag, item, error);
}

gboolean cbor_reader_more(CborReader *reader, CborItem *container)
{
    if (!container->indefinite)
        return container->count-- > 0;
    if (reader->at == reader->size || reader->payload[reader->at] != BREAK_BYTE)
        return TRUE;
    reader->at++;
    return FALSE;
}

gboolean cbor_reader_skip(CborReader *reader, CborItem *item, guint depth, GError **error)
{
    CborItem inner;

    if (item->kind != ITEM_ARRAY && item->kind != ITEM_MAP)
        return TRUE;
    if (depth >= CODEC_MAX_NESTING)
        return cbor_reader_fail(reader, TOO_DEEP, error);
    while (cbor_reader_more(reader, item)) {
        for (int parts = item->kind == ITEM_MAP ? 2 : 1; parts > 0; parts--) {
            if (!cbor_reader_next(reader, &inner, error) ||
                !cbor_reader_skip(reader, &inner, depth + 1, error))
                return FALSE;
        }
    }
    return TRUE;
}

gboolean cbor_reader_finish(const CborReader *reader, GError **error)
{
    return reader->at == reader->size ||
           cbor_reader_fail(reader, "more follows the end of the document", error);
}

void cbor_reader_clear(CborReader *reader)
{
    g_clear_pointer(&reader->joined, g_string_chunk_free);
}

gboolean cbor_item_resolve(const CborItem *item, const CodecContext *context,
                           const Lwm2mdPath *path, Lwm2mdRecords *out, GError **error)
{
    Lwm2mdValue value = item->value;

    if (item->kind == ITEM_NULL && context->removing)
        return resolve_removal(path, out, error);
    if (item->kind != ITEM_VALUE)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: expected a value, not %s",
                           PATH_TEXT(path), item->kind == ITEM_NULL ? "null" : "an array or map");
    return resolve_link(context, path, &value, error) &&
           resolve_add(context, path, &value, out, error) != NULL;
}
