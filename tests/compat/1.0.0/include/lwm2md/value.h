/* Paths, values, and the lists of records that carry them. */
#pragma once

#include <lwm2md/error.h>

G_BEGIN_DECLS

/* Reserved: no object, instance or resource has this id. */
#define LWM2MD_NO_ID 65535

/* `depth` ids are in use: 0 is the root, 4 a resource instance. The others are zero. */
typedef struct {
    union {
        guint16 ids[4];
        struct {
            guint16 object, instance, resource, item;
        };
    };
    guint8 depth;
} Lwm2mdPath;

/* LWM2MD_PATH(3, 0, 9) is a pointer to the path /3/0/9, valid in the enclosing block. */
#define LWM2MD_PATH(...)                                                                           \
    (&(const Lwm2mdPath){.ids = {__VA_ARGS__},                                                     \
                         .depth = sizeof((guint16[]){__VA_ARGS__}) / sizeof(guint16)})

typedef enum {
    LWM2MD_TYPE_NONE,
    LWM2MD_TYPE_STRING,
    LWM2MD_TYPE_INTEGER,
    LWM2MD_TYPE_UNSIGNED,
    LWM2MD_TYPE_FLOAT,
    LWM2MD_TYPE_BOOLEAN,
    LWM2MD_TYPE_OPAQUE,
    LWM2MD_TYPE_TIME,
    LWM2MD_TYPE_OBJLNK,
    LWM2MD_TYPE_CORELNK,
} Lwm2mdType;

/* A value never owns its bytes: whatever keeps one makes its own copy. Bytes that come from the
 * agent are followed by a NUL that `size` does not count, so its strings are C strings. */
typedef struct {
    Lwm2mdType type;
    union {
        gint64 integer; /* Integer, and Time in seconds since 1970 */
        guint64 uinteger;
        double real;
        gboolean boolean;
        struct {
            guint16 object, instance;
        } link;
        struct {
            const char *data; /* String, Corelnk and Opaque */
            gsize size;
        };
    };
} Lwm2mdValue;

/* Pointers to values, valid in the enclosing block. LWM2MD_STRING evaluates `text` twice. */
#define LWM2MD_VALUE(kind, ...) (&(const Lwm2mdValue){.type = LWM2MD_TYPE_##kind, __VA_ARGS__})
#define LWM2MD_STRING(text) LWM2MD_VALUE(STRING, .data = (text), .size = strlen(text))
#define LWM2MD_INTEGER(number) LWM2MD_VALUE(INTEGER, .integer = (number))
#define LWM2MD_UNSIGNED(number) LWM2MD_VALUE(UNSIGNED, .uinteger = (number))
#define LWM2MD_FLOAT(number) LWM2MD_VALUE(FLOAT, .real = (number))
#define LWM2MD_BOOLEAN(truth) LWM2MD_VALUE(BOOLEAN, .boolean = !!(truth))
#define LWM2MD_OPAQUE(bytes, count)                                                                \
    LWM2MD_VALUE(OPAQUE, .data = (const char *)(bytes), .size = (count))
#define LWM2MD_TIME(seconds) LWM2MD_VALUE(TIME, .integer = (seconds))
#define LWM2MD_OBJLNK(object_id, instance_id)                                                      \
    LWM2MD_VALUE(OBJLNK, .link = {(object_id), (instance_id)})

/* A single resource's record has a path of depth 3, an item of a multiple resource of depth 4.
 * A value of type NONE marks something that is there but empty: an instance with no values at
 * depth 2, a multiple resource with no items at depth 3. */
typedef struct {
    Lwm2mdPath path;
    Lwm2mdValue value;
    gint64 time; /* microseconds since 1970, or 0 for a current value */
} Lwm2mdRecord;

/* A list of records that owns the bytes of its values. */
typedef struct Lwm2mdRecords Lwm2mdRecords;

LWM2MD_API Lwm2mdRecords *lwm2md_records_new(void);
LWM2MD_API void lwm2md_records_free(Lwm2mdRecords *records);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Lwm2mdRecords, lwm2md_records_free)

/* Appends a copy of `value`, or the mark of emptiness for NULL. The result, like every pointer to
 * a record, lasts until the list next changes. */
LWM2MD_API Lwm2mdRecord *lwm2md_records_add(Lwm2mdRecords *records, const Lwm2mdPath *path,
                                            const Lwm2mdValue *value);

LWM2MD_API gsize lwm2md_records_count(const Lwm2mdRecords *records);
LWM2MD_API const Lwm2mdRecord *lwm2md_records_at(const Lwm2mdRecords *records, gsize index);

/* The value at exactly `path`, or NULL. */
LWM2MD_API const Lwm2mdValue *lwm2md_records_find(const Lwm2mdRecords *records,
                                                  const Lwm2mdPath *path);

/* Reads the plain-text form of a `type`: decimal numbers, 0 or 1, "3:0" for a link, Base64 for
 * opaque. Appends the value to `records` at `path`, or fails with LWM2MD_ERROR_INVALID. */
LWM2MD_API gboolean lwm2md_records_add_text(Lwm2mdRecords *records, const Lwm2mdPath *path,
                                            Lwm2mdType type, const char *text, gsize size,
                                            GError **error);

/* Appends the plain-text form of `value`. A float has no exponent, and reads back exactly. */
LWM2MD_API void lwm2md_value_append_text(const Lwm2mdValue *value, GString *out);

G_END_DECLS
