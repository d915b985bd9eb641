/* Record lists as bytes. */
#include "model/path.h"
#include "model/value.h"
#include "store/bytes.h"
#include "store/store.h"

#define HAS_TIME 0x80U

/* The numbers of the types are part of the format. */
G_STATIC_ASSERT(LWM2MD_TYPE_STRING == 1 && LWM2MD_TYPE_CORELNK == 9);

static void pack_value(const Lwm2mdValue *value, GByteArray *out)
{
    bytes_append(out, value->type, 1);
    if (value_type_has_bytes(value->type)) {
        bytes_append(out, value->size, 4);
        g_byte_array_append(out, (const guint8 *)value->data, (guint)value->size);
    } else if (value->type == LWM2MD_TYPE_BOOLEAN) {
        bytes_append(out, value->boolean != FALSE, 1);
    } else if (value->type == LWM2MD_TYPE_OBJLNK) {
        bytes_append(out, value->link.object, 2);
        bytes_append(out, value->link.instance, 2);
    } else if (value->type != LWM2MD_TYPE_NONE) {
        bytes_append(out, value->uinteger, 8); /* the bits of any number */
    }
}

void pack_records(const Lwm2mdRecords *records, GByteArray *out)
{
    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        bytes_append(out, record->path.depth | (record->time != 0 ? HAS_TIME : 0), 1);
        for (guint level = 0; level < record->path.depth; level++)
            bytes_append(out, record->path.ids[level], 2);
        if (record->time != 0)
            bytes_append(out, (guint64)record->time, 8);
        pack_value(&record->value, out);
    }
}

static gboolean unpack_value(Reader *reader, Lwm2mdValue *value)
{
    guint64 type = reader_number(reader, 1);

    if (type > LWM2MD_TYPE_CORELNK)
        return FALSE;
    value->type = (Lwm2mdType)type;
    if (value_type_has_bytes(value->type)) {
        value->size = (gsize)reader_number(reader, 4);
        value->data = (const char *)reader_take(reader, value->size);
    } else if (type == LWM2MD_TYPE_BOOLEAN) {
        value->boolean = (gboolean)reader_number(reader, 1);
        reader->failed |= value->boolean > 1;
    } else if (type == LWM2MD_TYPE_OBJLNK) {
        value->link.object = (guint16)reader_number(reader, 2);
        value->link.instance = (guint16)reader_number(reader, 2);
    } else if (type != LWM2MD_TYPE_NONE) {
        value->uinteger = reader_number(reader, 8);
    }
    return !reader->failed;
}

static gboolean unpack_record(Reader *reader, Lwm2mdRecord *record)
{
    guint64 head = reader_number(reader, 1);

    record->path.depth = (guint8)(head & ~HAS_TIME);
    if (record->path.depth > PATH_ITEM)
        return FALSE;
    for (guint level = 0; level < record->path.depth; level++)
        record->path.ids[level] = (guint16)reader_number(reader, 2);
    if (head & HAS_TIME)
        record->time = (gint64)reader_number(reader, 8);
    return unpack_value(reader, &record->value);
}

Lwm2mdRecords *unpack_records(const guint8 *data, gsize size)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    Reader reader = {data, size};

    while (reader.left > 0) {
        Lwm2mdRecord record = {0};

        if (!unpack_record(&reader, &record))
            return NULL;
        lwm2md_records_add(records, &record.path, &record.value)->time = record.time;
    }
    return g_steal_pointer(&records);
}

GVariant *store_pack_records(const Lwm2mdRecords *records)
{
    g_autoptr(GByteArray) out = g_byte_array_new();

    pack_records(records, out);
    return g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, out->data, out->len, 1);
}

Lwm2mdRecords *store_unpack_records(GVariant *packed)
{
    if (packed == NULL || !g_variant_is_of_type(packed, G_VARIANT_TYPE_BYTESTRING))
        return NULL;
    return unpack_records(g_variant_get_data(packed), g_variant_get_size(packed));
}
