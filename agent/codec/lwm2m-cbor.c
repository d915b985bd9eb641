/* LwM2M CBOR: the tree from its root as nested maps, whose keys are an id or an array of ids. */
#include "codec/cbor-syntax.h"
#include "codec/formats.h"
#include "codec/resolve.h"
#include "model/records.h"

/* TRUE if the records are in order, and none stands at or above another's path. */
static gboolean lwm2m_cbor_are_leaves(const Lwm2mdRecords *records)
{
    for (gsize i = 1; i < lwm2md_records_count(records); i++) {
        const Lwm2mdPath *before = &lwm2md_records_at(records, i - 1)->path;
        const Lwm2mdPath *path = &lwm2md_records_at(records, i)->path;

        if (path_compare(before, path) > 0 || path_contains(before, path))
            return FALSE;
    }
    return TRUE;
}

/* A map has each key once, though the paths of a composite read may overlap. */
static Lwm2mdRecords *lwm2m_cbor_pick_leaves(const Lwm2mdRecords *records)
{
    g_autoptr(Lwm2mdRecords) sorted = records_copy(records);
    Lwm2mdRecords *leaves = lwm2md_records_new();
    gsize count = lwm2md_records_count(sorted);

    records_sort(sorted);
    for (gsize i = 0; i < count; i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(sorted, i);

        if (i + 1 == count ||
            !path_contains(&record->path, &lwm2md_records_at(sorted, i + 1)->path))
            records_add_record(leaves, record);
    }
    return leaves;
}

/* Writes the ids from `depth` on that both paths share, and returns the depth after them. */
static guint lwm2m_cbor_write_key(const Lwm2mdPath *first, const Lwm2mdPath *last, guint depth,
                                  GString *out)
{
    guint end = depth + 1;

    while (end < first->depth && first->ids[end] == last->ids[end])
        end++;
    if (end - depth > 1)
        cbor_syntax_append_array(end - depth, out);
    for (guint level = depth; level < end; level++)
        cbor_syntax_append_value(LWM2MD_UNSIGNED(first->ids[level]), out);
    return end;
}

/* The leaves from `first` to before `end` share `depth` ids. */
static void lwm2m_cbor_write_map(const Lwm2mdRecords *leaves, gsize first, gsize end, guint depth,
                                 GString *out)
{
    gsize pairs = 0;

    for (gsize i = first; i < end; i = records_run_end(leaves, i, depth + 1))
        pairs++;
    cbor_syntax_append_map(pairs, out);
    for (gsize i = first, next; i < end; i = next) {
        const Lwm2mdRecord *record = lwm2md_records_at(leaves, i);
        guint reached;

        next = records_run_end(leaves, i, depth + 1);
        reached = lwm2m_cbor_write_key(&record->path, &lwm2md_records_at(leaves, next - 1)->path,
                                       depth, out);
        if (reached < record->path.depth)
            lwm2m_cbor_write_map(leaves, i, next, reached, out);
        else if (record->value.type == LWM2MD_TYPE_NONE)
            cbor_syntax_append_map(0, out);
        else
            cbor_syntax_append_value(&record->value, out);
    }
}

static gboolean lwm2m_cbor_encode(const CodecContext *context, const Lwm2mdRecords *records,
                                  GString *out, GError **error)
{
    g_autoptr(Lwm2mdRecords) picked =
        lwm2m_cbor_are_leaves(records) ? NULL : lwm2m_cbor_pick_leaves(records);
    const Lwm2mdRecords *leaves = picked != NULL ? picked : records;

    for (gsize i = 0; i < lwm2md_records_count(leaves); i++) {
        if (!codec_check_finite(&lwm2md_records_at(leaves, i)->value, error))
            return FALSE;
    }
    lwm2m_cbor_write_map(leaves, 0, lwm2md_records_count(leaves), 0, out);
    return TRUE;
}

static gboolean lwm2m_cbor_add_id(const CborItem *id, Lwm2mdPath *path, GError **error)
{
    if (id->value.type != LWM2MD_TYPE_INTEGER || id->value.uinteger >= LWM2MD_NO_ID)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "a key below %s is not an id from 0 to 65534", PATH_TEXT(path));
    if (path->depth == PATH_ITEM)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "nothing can be nested below %s",
                           PATH_TEXT(path));
    *path = path_child(path, (guint16)id->value.integer);
    return TRUE;
}

/* Makes `path` longer by at least one id, which is what bounds the nesting. */
static gboolean lwm2m_cbor_read_key(CborReader *reader, Lwm2mdPath *path, GError **error)
{
    guint depth = path->depth;
    CborItem key, id;

    if (!cbor_reader_next(reader, &key, error))
        return FALSE;
    if (key.kind != ITEM_ARRAY)
        return lwm2m_cbor_add_id(&key, path, error);
    while (cbor_reader_more(reader, &key)) {
        if (!cbor_reader_next(reader, &id, error) || !lwm2m_cbor_add_id(&id, path, error))
            return FALSE;
    }
    return path->depth > depth ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a key below %s is empty", PATH_TEXT(path));
}

static gboolean lwm2m_cbor_read_empty(const CodecContext *context, const Lwm2mdPath *path,
                                      Lwm2mdRecords *out, GError **error)
{
    if (resolve_emptiness(context, path->depth == 0 ? &context->target : path, out) ||
        path->depth < PATH_RESOURCE)
        return TRUE;
    if (path->depth == PATH_ITEM || resolve_spec(context, path) != NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: expected a value, not an empty map",
                           PATH_TEXT(path));
    lwm2md_records_add(out, path, NULL);
    return TRUE;
}

static gboolean lwm2m_cbor_read_node(CborReader *reader, const CodecContext *context,
                                     const Lwm2mdPath *path, Lwm2mdRecords *out, GError **error)
{
    CborItem item;

    if (!cbor_reader_next(reader, &item, error))
        return FALSE;
    if (item.kind != ITEM_MAP && path->depth < PATH_RESOURCE)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: expected a map", PATH_TEXT(path));
    if (item.kind != ITEM_MAP)
        return cbor_item_resolve(&item, context, path, out, error);
    if (!cbor_reader_more(reader, &item))
        return lwm2m_cbor_read_empty(context, path, out, error);
    do {
        Lwm2mdPath child = *path;

        if (!lwm2m_cbor_read_key(reader, &child, error) ||
            !lwm2m_cbor_read_node(reader, context, &child, out, error))
            return FALSE;
    } while (cbor_reader_more(reader, &item));
    return TRUE;
}

/* The keys of a Write or a Create may start below its target. The first leaf shows if they do. */
static Lwm2mdPath lwm2m_cbor_find_origin(const CodecContext *context, const guint8 *payload,
                                         gsize size)
{
    g_auto(CborReader) reader = {.payload = payload, .size = size};
    const Lwm2mdPath *target = &context->target;
    Lwm2mdPath leaf = *PATH_ROOT;
    CborItem item;

    do {
        if (!cbor_reader_next(&reader, &item, NULL))
            return *PATH_ROOT;
    } while (item.kind == ITEM_MAP && cbor_reader_more(&reader, &item) &&
             lwm2m_cbor_read_key(&reader, &leaf, NULL));
    if (leaf.depth == 0 || leaf.depth + target->depth > PATH_ITEM ||
        (path_contains(target, &leaf) && (item.kind == ITEM_MAP || leaf.depth >= PATH_RESOURCE)))
        return *PATH_ROOT;
    if (context->creating && leaf.depth == 1 && item.kind != ITEM_MAP)
        return path_child(target, LWM2MD_NO_ID);
    return *target;
}

static gboolean lwm2m_cbor_decode(const CodecContext *context, const guint8 *payload, gsize size,
                                  Lwm2mdRecords *out, GError **error)
{
    g_auto(CborReader) reader = {.payload = payload, .size = size};
    Lwm2mdPath origin = lwm2m_cbor_find_origin(context, payload, size);

    return lwm2m_cbor_read_node(&reader, context, &origin, out, error) &&
           cbor_reader_finish(&reader, error);
}

const Codec lwm2m_cbor_codec = {
    .name = "lwm2m-cbor",
    .format = FORMAT_LWM2M_CBOR,
    .since = VERSION(1, 2),
    .flags = CODEC_MANY | CODEC_ANY_PATH,
    .encode = lwm2m_cbor_encode,
    .decode = lwm2m_cbor_decode,
};
