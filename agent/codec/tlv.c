/* TLV: each entry is a type byte, an id, a length, and a value or more entries. */
#include <float.h>
#include <math.h>

#include "codec/formats.h"
#include "codec/resolve.h"
#include "codec/tlv-head.h"
#include "model/path.h"
#include "model/records.h"
#include "model/value.h"

typedef enum {
    TLV_INSTANCE,
    TLV_ITEM,
    TLV_MULTIPLE,
    TLV_RESOURCE,
} TlvKind;

/* The type byte: kind, width of the id, bytes of the length field, and a length that needs none. */
#define TLV_KIND_SHIFT 6
#define TLV_WIDE_ID 0x20
#define TLV_LENGTH_BYTES_SHIFT 3
#define TLV_SHORT_LENGTH 0x07

#define TLV_MAX_HEADER 6
#define TLV_MAX_LENGTH 0xffffff

typedef struct {
    const guint8 *data;
    gsize size;
} TlvBytes;

typedef struct {
    TlvKind kind;
    guint16 id;
    TlvBytes content;
} TlvEntry;

typedef union {
    float narrow;
    guint32 narrow_bits;
    double wide;
    guint64 wide_bits;
} TlvFloat;

/* Writes the low `size` bytes of `number`, the highest first, and returns `size`. */
static gsize tlv_put(guint8 *bytes, guint64 number, gsize size)
{
    for (gsize i = size; i > 0; i--, number >>= 8)
        bytes[i - 1] = (guint8)number;
    return size;
}

static guint64 tlv_get(const guint8 *bytes, gsize size)
{
    guint64 number = 0;

    for (gsize i = 0; i < size; i++)
        number = number << 8 | bytes[i];
    return number;
}

static gsize tlv_unsigned_size(guint64 number)
{
    if (number <= G_MAXUINT16)
        return number <= G_MAXUINT8 ? 1 : 2;
    return number <= G_MAXUINT32 ? 4 : 8;
}

static gsize tlv_put_float(guint8 *bytes, double real)
{
    if (fabs(real) <= FLT_MAX && (double)(float)real == real)
        return tlv_put(bytes, (TlvFloat){.narrow = (float)real}.narrow_bits, 4);
    return tlv_put(bytes, (TlvFloat){.wide = real}.wide_bits, 8);
}

/* Writes a value of a type without bytes of its own, and returns its size: at most 8. */
static gsize tlv_put_scalar(guint8 *bytes, const Lwm2mdValue *value)
{
    switch (value->type) {
    case LWM2MD_TYPE_FLOAT:
        return tlv_put_float(bytes, value->real);
    case LWM2MD_TYPE_BOOLEAN:
        return tlv_put(bytes, value->boolean ? 1 : 0, 1);
    case LWM2MD_TYPE_OBJLNK:
        return tlv_put(bytes, (guint32)value->link.object << 16 | value->link.instance, 4);
    case LWM2MD_TYPE_UNSIGNED:
        /* The top bit stays clear where it can: Leshan, like any 1.0 server, reads it as a sign. */
        return tlv_put(bytes, value->uinteger,
                       tlv_unsigned_size(MIN(value->uinteger, G_MAXINT64) << 1));
    default: {
        guint64 significant = value->integer < 0 ? ~value->uinteger : value->uinteger;

        /* One more bit holds the sign. */
        return tlv_put(bytes, value->uinteger, tlv_unsigned_size(significant << 1));
    }
    }
}

/* Writes the shortest header and returns its size. */
static gsize tlv_put_header(guint8 *bytes, TlvKind kind, guint16 id, gsize length)
{
    gsize length_bytes = length > TLV_SHORT_LENGTH ? MIN(tlv_unsigned_size(length), 3) : 0;
    gsize size = 1;

    bytes[0] = (guint8)(kind << TLV_KIND_SHIFT | (id > G_MAXUINT8 ? TLV_WIDE_ID : 0) |
                        (length_bytes > 0 ? length_bytes << TLV_LENGTH_BYTES_SHIFT : length));
    size += tlv_put(bytes + size, id, tlv_unsigned_size(id));
    return size + tlv_put(bytes + size, length, length_bytes);
}

static gboolean tlv_check_length(const Lwm2mdPath *path, gsize length, GError **error)
{
    return length <= TLV_MAX_LENGTH ||
           lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE,
                       "%s is longer than the %d bytes that TLV can carry", PATH_TEXT(path),
                       TLV_MAX_LENGTH);
}

static gboolean tlv_write_value(const Lwm2mdRecord *record, GString *out, GError **error)
{
    const Lwm2mdPath *path = &record->path;
    TlvKind kind = path->depth == PATH_ITEM ? TLV_ITEM : TLV_RESOURCE;
    guint8 header[TLV_MAX_HEADER], scalar[sizeof(guint64)];
    TlvBytes content = {scalar, 0};
    gsize header_size;

    if (value_type_has_bytes(record->value.type))
        content = (TlvBytes){(const guint8 *)record->value.data, record->value.size};
    else
        content.size = tlv_put_scalar(scalar, &record->value);
    if (!tlv_check_length(path, content.size, error))
        return FALSE;
    header_size = tlv_put_header(header, kind, path->ids[path->depth - 1], content.size);
    g_string_append_len(out, (const char *)header, (gssize)header_size);
    g_string_append_len(out, (const char *)content.data, (gssize)content.size);
    return TRUE;
}

/* Makes all of `out` from `start` on the content of the instance or multiple resource `path`. */
static gboolean tlv_wrap(const Lwm2mdPath *path, gsize start, GString *out, GError **error)
{
    TlvKind kind = path->depth == PATH_INSTANCE ? TLV_INSTANCE : TLV_MULTIPLE;
    guint8 header[TLV_MAX_HEADER];
    gsize header_size;

    if (!tlv_check_length(path, out->len - start, error))
        return FALSE;
    header_size = tlv_put_header(header, kind, path->ids[path->depth - 1], out->len - start);
    g_string_insert_len(out, (gssize)start, (const char *)header, (gssize)header_size);
    return TRUE;
}

/* Writes the records from `first` to before `end` as entries for the paths of `depth` ids. */
static gboolean tlv_write_level(const Lwm2mdRecords *records, gsize first, gsize end, guint depth,
                                GString *out, GError **error)
{
    for (gsize i = first, next; i < end; i = next) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);
        gboolean is_mark = record->value.type == LWM2MD_TYPE_NONE;
        gsize start = out->len;
        Lwm2mdPath container;

        next = i + 1;
        if (record->path.depth < depth || (is_mark && depth == PATH_ITEM))
            continue;
        if (record->path.depth == depth && !is_mark) {
            if (!tlv_write_value(record, out, error))
                return FALSE;
            continue;
        }
        container = path_prefix(&record->path, depth);
        next = records_run_end(records, i, depth);
        if (!tlv_write_level(records, i, next, depth + 1, out, error) ||
            !tlv_wrap(&container, start, out, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean tlv_check_records(const Lwm2mdPath *target, const Lwm2mdRecords *records,
                                  GError **error)
{
    gsize count = lwm2md_records_count(records);
    const Lwm2mdPath *previous = NULL;

    if (target->depth == 0)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE, "TLV cannot name an object");
    for (gsize i = 0; i < count; i++) {
        const Lwm2mdPath *path = &lwm2md_records_at(records, i)->path;

        if (!path_contains(target, path))
            return lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE,
                               "TLV cannot carry %s, which is outside %s", PATH_TEXT(path),
                               PATH_TEXT(target));
        if (previous != NULL && path_compare(previous, path) >= 0)
            return lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE,
                               "TLV cannot carry %s twice or out of order", PATH_TEXT(path));
        previous = path;
    }
    return TRUE;
}

static gboolean tlv_encode(const CodecContext *context, const Lwm2mdRecords *records, GString *out,
                           GError **error)
{
    guint depth = context->target.depth;

    /* An object or instance is its content; a resource or item is an entry of its own. */
    return tlv_check_records(&context->target, records, error) &&
           tlv_write_level(records, 0, lwm2md_records_count(records),
                           depth < PATH_RESOURCE ? depth + 1 : depth, out, error);
}

/* Returns the size of the header that `rest`, which is not empty, starts with; 0 if it is cut. */
static gsize tlv_read_header(const TlvBytes *rest, TlvEntry *entry, gsize *length)
{
    guint8 type = rest->data[0];
    gsize id_bytes = type & TLV_WIDE_ID ? 2 : 1;
    gsize length_bytes = type >> TLV_LENGTH_BYTES_SHIFT & 3;
    gsize header_size = 1 + id_bytes + length_bytes;

    if (rest->size < header_size)
        return 0;
    entry->kind = type >> TLV_KIND_SHIFT;
    entry->id = (guint16)tlv_get(rest->data + 1, id_bytes);
    *length = length_bytes > 0 ? (gsize)tlv_get(rest->data + 1 + id_bytes, length_bytes)
                               : type & TLV_SHORT_LENGTH;
    return header_size;
}

gsize tlv_read_resource_head(const guint8 *bytes, gsize size, guint16 id, gsize *length)
{
    TlvEntry entry;
    gsize header_size = size > 0 ? tlv_read_header(&(TlvBytes){bytes, size}, &entry, length) : 0;

    return header_size > 0 && entry.kind == TLV_RESOURCE && entry.id == id ? header_size : 0;
}

/* Takes the first entry off `rest`, which is not empty. */
static gboolean tlv_read_entry(TlvBytes *rest, TlvEntry *entry, GError **error)
{
    gsize length = 0, header_size = tlv_read_header(rest, entry, &length);

    if (header_size == 0)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a TLV header is truncated");
    if (length > rest->size - header_size)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "TLV entry %u is truncated: it has %zu of its %zu bytes", entry->id,
                           rest->size - header_size, length);
    if (entry->id == LWM2MD_NO_ID)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the id 65535 is reserved");
    entry->content = (TlvBytes){rest->data + header_size, length};
    rest->data += header_size + length;
    rest->size -= header_size + length;
    return TRUE;
}

/* The lengths that a `type` takes if `size` is not among them, else NULL. */
static const char *tlv_expected_size(Lwm2mdType type, gsize size)
{
    switch (type) {
    case LWM2MD_TYPE_BOOLEAN:
        return size == 1 ? NULL : "1 byte";
    case LWM2MD_TYPE_OBJLNK:
        return size == 4 ? NULL : "4 bytes";
    case LWM2MD_TYPE_FLOAT:
        return size == 4 || size == 8 ? NULL : "4 or 8 bytes";
    default:
        return size == 1 || size == 2 || size == 4 || size == 8 ? NULL : "1, 2, 4 or 8 bytes";
    }
}

/* Fills in `value`, whose type is set and has no bytes of its own. */
static gboolean tlv_read_scalar(TlvBytes bytes, Lwm2mdValue *value, GError **error)
{
    const char *expected = tlv_expected_size(value->type, bytes.size);
    guint64 bits;

    if (expected != NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the type %s takes %s, not %zu",
                           value_type_name(value->type), expected, bytes.size);
    bits = tlv_get(bytes.data, bytes.size);
    switch (value->type) {
    case LWM2MD_TYPE_BOOLEAN:
        value->boolean = bits == 1;
        return bits <= 1 || lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a Boolean is 0 or 1");
    case LWM2MD_TYPE_OBJLNK:
        *value = *LWM2MD_OBJLNK((guint16)(bits >> 16), (guint16)bits);
        return TRUE;
    case LWM2MD_TYPE_FLOAT:
        value->real = bytes.size == 4 ? (TlvFloat){.narrow_bits = (guint32)bits}.narrow
                                      : (TlvFloat){.wide_bits = bits}.wide;
        return isfinite(value->real) ||
               lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the number is not finite");
    default:
        if (value->type != LWM2MD_TYPE_UNSIGNED && bytes.size < 8 && bytes.data[0] & 0x80)
            bits |= G_MAXUINT64 << 8 * bytes.size;
        value->uinteger = bits;
        return TRUE;
    }
}

static gboolean tlv_read_value(const CodecContext *context, const Lwm2mdPath *path, TlvBytes bytes,
                               Lwm2mdRecords *out, GError **error)
{
    Lwm2mdValue value = {.type = resolve_type(context, path, LWM2MD_TYPE_OPAQUE)};

    if (value_type_has_bytes(value.type)) {
        value.data = (const char *)bytes.data;
        value.size = bytes.size;
    } else if (!tlv_read_scalar(bytes, &value, error)) {
        return resolve_blame(path, error);
    }
    return resolve_add(context, path, &value, out, error) != NULL;
}

/* The path of `entry`, which stands in `container` or, for NULL, at the top of the payload. */
static gboolean tlv_place(const CodecContext *context, const Lwm2mdPath *container,
                          const TlvEntry *entry, Lwm2mdPath *path, GError **error)
{
    static const struct {
        char name[20];
        guint8 parent_depth;
    } kinds[] = {
        [TLV_INSTANCE] = {"object instance", PATH_OBJECT},
        [TLV_ITEM] = {"resource instance", PATH_RESOURCE},
        [TLV_MULTIPLE] = {"multiple resource", PATH_INSTANCE},
        [TLV_RESOURCE] = {"resource", PATH_INSTANCE},
    };
    const Lwm2mdPath *target = &context->target;
    guint parent_depth = kinds[entry->kind].parent_depth;
    Lwm2mdPath parent = container != NULL ? *container : path_prefix(target, parent_depth);

    if (context->creating && parent.depth == PATH_OBJECT && parent_depth == PATH_INSTANCE)
        parent = path_child(&parent, LWM2MD_NO_ID);
    if (parent.depth != parent_depth)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "TLV %s %u cannot stand directly in %s",
                           kinds[entry->kind].name, entry->id, PATH_TEXT(&parent));
    *path = path_child(&parent, entry->id);
    return path_contains(target, path) || path_contains(path, target) ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the payload names %s, which is outside %s",
                       PATH_TEXT(path), PATH_TEXT(target));
}

/* Each container is one level deeper than the last, so this nests at most three times. */
static gboolean tlv_read_level(const CodecContext *context, const Lwm2mdPath *container,
                               TlvBytes rest, Lwm2mdRecords *out, GError **error)
{
    if (rest.size == 0 && container != NULL)
        lwm2md_records_add(out, container, NULL);
    while (rest.size > 0) {
        TlvEntry entry;
        Lwm2mdPath path;

        if (!tlv_read_entry(&rest, &entry, error) ||
            !tlv_place(context, container, &entry, &path, error))
            return FALSE;
        if (entry.kind == TLV_INSTANCE || entry.kind == TLV_MULTIPLE
                ? !tlv_read_level(context, &path, entry.content, out, error)
                : !tlv_read_value(context, &path, entry.content, out, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean tlv_decode(const CodecContext *context, const guint8 *payload, gsize size,
                           Lwm2mdRecords *out, GError **error)
{
    return tlv_read_level(context, NULL, (TlvBytes){payload, size}, out, error);
}

const Codec tlv_codec = {
    .name = "tlv",
    .format = FORMAT_TLV,
    .since = VERSION(1, 0),
    .flags = CODEC_MANY,
    .encode = tlv_encode,
    .decode = tlv_decode,
};
