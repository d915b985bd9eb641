#include "store/document.h"

#include "store/bytes.h"

#define DOCUMENT_MAGIC "LWM2MDDO"
#define MAGIC_SIZE 8
#define CHECKED_SIZE 12
#define FORMAT_VERSION 1

void header_write(guint8 *out, const char *magic)
{
    memcpy(out, magic, MAGIC_SIZE);
    bytes_set(out + MAGIC_SIZE, FORMAT_VERSION, 4);
    bytes_set(out + CHECKED_SIZE, bytes_crc(0, out, CHECKED_SIZE), 4);
}

HeaderState header_check(const guint8 *data, gsize size, const char *magic)
{
    Reader reader = {data, size};
    guint64 version;

    if (size < HEADER_SIZE || memcmp(reader_take(&reader, MAGIC_SIZE), magic, MAGIC_SIZE) != 0)
        return HEADER_DAMAGED;
    version = reader_number(&reader, 4);
    if (reader_number(&reader, 4) != bytes_crc(0, data, CHECKED_SIZE))
        return HEADER_DAMAGED;
    return version == FORMAT_VERSION ? HEADER_GOOD : HEADER_LATER;
}

const char *header_describe(HeaderState state)
{
    return state == HEADER_LATER ? "has the format of a later release" : "is damaged";
}

/* Turns the machine's byte order into little-endian, and back. */
static GVariant *document_swap(GVariant *value)
{
    return G_BYTE_ORDER == G_BIG_ENDIAN ? g_variant_byteswap(value) : g_variant_ref(value);
}

GByteArray *document_encode(GVariant *document)
{
    g_autoptr(GVariant) normal = g_variant_get_normal_form(document);
    g_autoptr(GVariant) body = document_swap(normal);
    const guint8 *data = g_variant_get_data(body);
    gsize size = g_variant_get_size(body);
    GByteArray *out = g_byte_array_set_size(g_byte_array_new(), HEADER_SIZE);

    header_write(out->data, DOCUMENT_MAGIC);
    bytes_append(out, size, 4);
    bytes_append(out, bytes_crc(0, data, size), 4);
    return g_byte_array_append(out, data, (guint)size);
}

GVariant *document_decode(const guint8 *data, gsize size, const char **reason)
{
    HeaderState state = header_check(data, size, DOCUMENT_MAGIC);
    g_autoptr(GBytes) bytes = NULL;
    g_autoptr(GVariant) body = NULL;
    Reader reader = {data, size};
    guint64 length, crc;

    *reason = header_describe(state);
    reader_take(&reader, HEADER_SIZE);
    length = reader_number(&reader, 4);
    crc = reader_number(&reader, 4);
    if (state != HEADER_GOOD || reader.failed || length != reader.left ||
        crc != bytes_crc(0, reader.data, reader.left))
        return NULL;
    bytes = g_bytes_new(reader.data, reader.left);
    body = g_variant_ref_sink(g_variant_new_from_bytes(G_VARIANT_TYPE_VARDICT, bytes, FALSE));
    return g_variant_is_normal_form(body) ? document_swap(body) : NULL;
}
