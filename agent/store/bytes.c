#include "store/bytes.h"

#define CRC_POLYNOMIAL 0xedb88320U

const guint8 *reader_take(Reader *reader, gsize size)
{
    const guint8 *start = reader->data;

    if (reader->failed || size > reader->left) {
        reader->failed = TRUE;
        return NULL;
    }
    reader->data += size;
    reader->left -= size;
    return start;
}

guint64 reader_number(Reader *reader, guint width)
{
    const guint8 *data = reader_take(reader, width);
    guint64 number = 0;

    for (guint i = 0; data != NULL && i < width; i++)
        number = number << 8 | data[i];
    return number;
}

void bytes_set(guint8 *out, guint64 number, guint width)
{
    for (guint i = width; i > 0; i--, number >>= 8)
        out[i - 1] = (guint8)number;
}

void bytes_append(GByteArray *out, guint64 number, guint width)
{
    guint8 data[sizeof number];

    bytes_set(data, number, width);
    g_byte_array_append(out, data, width);
}

static const guint32 *bytes_crc_table(void)
{
    static guint32 table[256];

    if (table[1] != 0)
        return table;
    for (guint32 i = 0; i < G_N_ELEMENTS(table); i++) {
        table[i] = i;
        for (guint bit = 0; bit < 8; bit++)
            table[i] = table[i] >> 1 ^ (table[i] & 1 ? CRC_POLYNOMIAL : 0);
    }
    return table;
}

guint32 bytes_crc(guint32 crc, const guint8 *data, gsize size)
{
    const guint32 *table = bytes_crc_table();

    crc = ~crc;
    for (gsize i = 0; i < size; i++)
        crc = crc >> 8 ^ table[(crc ^ data[i]) & 0xff];
    return ~crc;
}
