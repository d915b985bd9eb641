/* Content formats: records to bytes and back, with no I/O. */
#pragma once

#include "model/definition.h"

enum {
    FORMAT_NONE = -1,
    FORMAT_TEXT = 0,
    FORMAT_LINK = 40,
    FORMAT_OPAQUE = 42,
    FORMAT_CBOR = 60,
    FORMAT_SENML_JSON = 110,
    FORMAT_SENML_CBOR = 112,
    FORMAT_SENML_ETCH_JSON = 320, /* input only */
    FORMAT_SENML_ETCH_CBOR = 322, /* likewise */
    FORMAT_TLV_OLD = 1542,
    FORMAT_JSON_OLD = 1543,
    FORMAT_TLV = 11542,
    FORMAT_JSON = 11543,
    FORMAT_LWM2M_CBOR = 11544,
};

#define CODEC_MAX_NESTING 32

/* In microseconds. SenML takes an earlier time as relative to now. */
#define CODEC_EARLIEST_TIME ((G_GINT64_CONSTANT(1) << 28) * G_USEC_PER_SEC)

/* The definition of a resource, or NULL if it is unknown. */
typedef const Lwm2mdResourceSpec *(*CodecLookup)(guint16 object, guint16 resource, gpointer data);

typedef struct {
    Lwm2mdPath target; /* the path of the request */
    /* Decoding only: */
    CodecLookup lookup;
    gpointer lookup_data;
    gboolean creating; /* resources with no instance around them get instance LWM2MD_NO_ID */
    gboolean removing; /* a null may stand for an item, which then gets a record with no value */
} CodecContext;

typedef enum {
    CODEC_MANY = 1 << 0,     /* carries more than one value */
    CODEC_TIMES = 1 << 1,    /* carries each record's time */
    CODEC_ANY_PATH = 1 << 2, /* carries records from outside the target */
} CodecFlags;

typedef struct {
    const char *name; /* "tlv" */
    int format;
    guint since; /* the first version of LwM2M that has it, as VERSION() makes it */
    guint flags;

    /* Appends `records` to `out`, in their order: sorted, but for history and followed links. A
     * format with no way to mark emptiness leaves such records out. Fails with NOT_ACCEPTABLE for
     * what the format cannot carry. */
    gboolean (*encode)(const CodecContext *context, const Lwm2mdRecords *records, GString *out,
                       GError **error);

    /* Appends the payload's records to `out` in the payload's order, each with its full path and
     * the type of its definition. An unknown resource gets the type that the payload suggests,
     * else Opaque. Fails with INVALID, and the caller then discards `out`. Whether the paths suit
     * the operation is for the caller to check. */
    gboolean (*decode)(const CodecContext *context, const guint8 *payload, gsize size,
                       Lwm2mdRecords *out, GError **error);

    /* Appends a record with no value for each path that a Read- or Observe-Composite lists, in the
     * payload's order. Fails with INVALID, also for an empty list. NULL in a format that has no
     * such lists. */
    gboolean (*decode_paths)(const CodecContext *context, const guint8 *payload, gsize size,
                             Lwm2mdRecords *out, GError **error);
} Codec;

/* The codec of a content format, its other numbers included, or NULL. */
const Codec *codec_find(int format);

/* The codec for a payload from a server that speaks `version`, or NULL with UNSUPPORTED_FORMAT. */
const Codec *codec_for_input(int format, guint version, GError **error);

/* Each codec in turn, and NULL after the last. */
const Codec *codec_at(gsize index);

/* The format for sending `records`, found at `target`, to a server that speaks `version`: `accept`
 * where that can carry them, or the agent's choice for FORMAT_NONE. Returns FORMAT_NONE with
 * NOT_ACCEPTABLE otherwise. The target of a composite operation or a Send is the root. */
int codec_negotiate(int accept, guint version, const Lwm2mdPath *target,
                    const Lwm2mdRecords *records, GError **error);
