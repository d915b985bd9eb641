/* What the file formats are made of: big-endian numbers, checksums and record lists. */
#pragma once

#include <lwm2md/value.h>

/* Taking more than is left sets `failed`, and gives 0 or NULL. */
typedef struct {
    const guint8 *data;
    gsize left;
    gboolean failed;
} Reader;

const guint8 *reader_take(Reader *reader, gsize size);
guint64 reader_number(Reader *reader, guint width);

void bytes_set(guint8 *out, guint64 number, guint width);
void bytes_append(GByteArray *out, guint64 number, guint width);

/* The CRC-32 of gzip, going on from `crc` (0 at the start). */
guint32 bytes_crc(guint32 crc, const guint8 *data, gsize size);

void pack_records(const Lwm2mdRecords *records, GByteArray *out);

/* NULL for anything that pack_records() cannot have made. */
Lwm2mdRecords *unpack_records(const guint8 *data, gsize size);
