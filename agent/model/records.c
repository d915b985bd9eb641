#include "model/records.h"

#include "model/path.h"
#include "model/value.h"

#define CHUNK_SIZE 512

struct Lwm2mdRecords {
    Lwm2mdRecord *items;
    gsize count, capacity;
    GStringChunk *bytes; /* made when first needed */
    gboolean unsorted;
};

Lwm2mdRecords *lwm2md_records_new(void)
{
    return g_new0(Lwm2mdRecords, 1);
}

void lwm2md_records_free(Lwm2mdRecords *records)
{
    if (records == NULL)
        return;
    g_clear_pointer(&records->bytes, g_string_chunk_free);
    g_free(records->items);
    g_free(records);
}

Lwm2mdRecord *lwm2md_records_add(Lwm2mdRecords *records, const Lwm2mdPath *path,
                                 const Lwm2mdValue *value)
{
    /* Copied first, as both may point into the array that is about to move. */
    Lwm2mdRecord record = {.path = *path};

    if (value != NULL)
        record.value = *value;
    if (value_type_has_bytes(record.value.type)) {
        if (records->bytes == NULL)
            records->bytes = g_string_chunk_new(records->capacity == 1 ? 1 : CHUNK_SIZE);
        record.value.data = record.value.size == 0
                                ? ""
                                : g_string_chunk_insert_len(records->bytes, record.value.data,
                                                            (gssize)record.value.size);
    }
    if (records->count > 0 && path_compare(&records->items[records->count - 1].path, path) > 0)
        records->unsorted = TRUE;
    if (records->count == records->capacity) {
        records->capacity = MAX(4, records->capacity * 2);
        records->items = g_renew(Lwm2mdRecord, records->items, records->capacity);
    }
    records->items[records->count] = record;
    return &records->items[records->count++];
}

gboolean lwm2md_records_add_text(Lwm2mdRecords *records, const Lwm2mdPath *path, Lwm2mdType type,
                                 const char *text, gsize size, GError **error)
{
    g_autoptr(GByteArray) bytes = NULL;
    Lwm2mdValue value = {.type = LWM2MD_TYPE_STRING, .data = text, .size = size};

    if (type == LWM2MD_TYPE_OPAQUE) {
        bytes = value_decode_base64(text, size, error);
        if (bytes == NULL)
            return FALSE;
        value = *LWM2MD_OPAQUE(bytes->data, bytes->len);
    } else if (value_type_has_bytes(type) ? !value_convert(&value, type, error)
                                          : !value_parse(type, text, size, &value, error)) {
        return FALSE;
    }
    lwm2md_records_add(records, path, &value);
    return TRUE;
}

gsize lwm2md_records_count(const Lwm2mdRecords *records)
{
    return records->count;
}

const Lwm2mdRecord *lwm2md_records_at(const Lwm2mdRecords *records, gsize index)
{
    g_assert(index < records->count);
    return &records->items[index];
}

gsize records_lower_bound(const Lwm2mdRecords *records, const Lwm2mdPath *path)
{
    gsize low = 0, high = records->count;

    while (low < high) {
        gsize middle = low + (high - low) / 2;

        if (path_compare(&records->items[middle].path, path) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const Lwm2mdValue *lwm2md_records_find(const Lwm2mdRecords *records, const Lwm2mdPath *path)
{
    gsize first = records->unsorted ? 0 : records_lower_bound(records, path);
    gsize end = records->unsorted ? records->count : MIN(first + 1, records->count);

    for (gsize i = first; i < end; i++) {
        if (path_equal(&records->items[i].path, path))
            return &records->items[i].value;
    }
    return NULL;
}

static int records_compare(gconstpointer a, gconstpointer b, gpointer unused)
{
    return path_compare(&((const Lwm2mdRecord *)a)->path, &((const Lwm2mdRecord *)b)->path);
}

void records_sort(Lwm2mdRecords *records)
{
    if (records->unsorted)
        g_qsort_with_data(records->items, (gint)records->count, sizeof(Lwm2mdRecord),
                          records_compare, NULL);
    records->unsorted = FALSE;
}

void records_add_record(Lwm2mdRecords *records, const Lwm2mdRecord *record)
{
    gint64 time = record->time;

    lwm2md_records_add(records, &record->path, &record->value)->time = time;
}

void records_append(Lwm2mdRecords *records, const Lwm2mdRecords *more)
{
    /* Counted first, as `more` may be the list that grows. */
    for (gsize i = 0, count = more->count; i < count; i++)
        records_add_record(records, &more->items[i]);
}

Lwm2mdRecords *records_copy(const Lwm2mdRecords *records)
{
    Lwm2mdRecords *copy = lwm2md_records_new();

    copy->capacity = records->count;
    copy->items = g_new(Lwm2mdRecord, copy->capacity);
    records_append(copy, records);
    return copy;
}

gboolean records_equal(const Lwm2mdRecords *a, const Lwm2mdRecords *b)
{
    if (a->count != b->count)
        return FALSE;
    for (gsize i = 0; i < a->count; i++) {
        const Lwm2mdRecord *left = &a->items[i], *right = &b->items[i];

        if (!path_equal(&left->path, &right->path) || left->time != right->time ||
            !value_equal(&left->value, &right->value))
            return FALSE;
    }
    return TRUE;
}

gsize records_run_end(const Lwm2mdRecords *records, gsize first, guint depth)
{
    Lwm2mdPath prefix = path_prefix(&records->items[first].path, depth);
    gsize end = first + 1;

    while (end < records->count && path_contains(&prefix, &records->items[end].path))
        end++;
    return end;
}

gboolean records_have_below(const Lwm2mdRecords *records, const Lwm2mdPath *path, guint depth)
{
    Lwm2mdPath prefix = path_prefix(path, depth);
    gsize at = records_lower_bound(records, &prefix);

    return at < records->count && path_contains(&prefix, &records->items[at].path);
}
