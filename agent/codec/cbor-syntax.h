/* CBOR as RFC 8949 has it, for the formats that are built on it. It is read an item at a time, so
 * nothing is allocated for what a length only promises. Whatever fails here fails with
 * LWM2MD_ERROR_INVALID. */
#pragma once

#include "codec/codec.h"

typedef enum {
    ITEM_VALUE,
    ITEM_NULL, /* or undefined */
    ITEM_ARRAY,
    ITEM_MAP,
    /* These never come from cbor_reader_next(): */
    ITEM_TAG,
    ITEM_BREAK,
} CborKind;

typedef struct {
    CborKind kind;
    Lwm2mdValue value; /* its bytes last as long as the reader; its text is not yet checked */
    guint64 count;     /* of the elements or pairs that are left, or the number of a tag */
    gboolean indefinite;
} CborItem;

typedef struct {
    const guint8 *payload;
    gsize size, at;
    GStringChunk *joined; /* strings that came in chunks; made when first needed */
} CborReader;

void cbor_reader_clear(CborReader *reader);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CborReader, cbor_reader_clear)

/* Reads a value, or the head of an array or map. Dates and decimal fractions become numbers. An
 * integer is an Unsigned Integer only if it is too large for an Integer. */
gboolean cbor_reader_next(CborReader *reader, CborItem *item, GError **error);

/* TRUE if another element or pair of `container` is due, which the caller must then read. */
gboolean cbor_reader_more(CborReader *reader, CborItem *container);

/* Passes over what `item` contains. `depth` containers are around it. */
gboolean cbor_reader_skip(CborReader *reader, CborItem *item, guint depth, GError **error);

/* Fails unless the whole payload has been read. */
gboolean cbor_reader_finish(const CborReader *reader, GError **error);

/* Appends `item` at `path` as the type of its definition, where text may stand for an Objlnk. */
gboolean cbor_item_resolve(const CborItem *item, const CodecContext *context,
                           const Lwm2mdPath *path, Lwm2mdRecords *out, GError **error);

void cbor_syntax_append_array(gsize count, GString *out);
void cbor_syntax_append_map(gsize count, GString *out);
void cbor_syntax_append_tag(guint tag, GString *out);

/* In the shortest form that loses nothing. A Time is a bare integer, and an Objlnk is text. */
void cbor_syntax_append_value(const Lwm2mdValue *value, GString *out);

enum {
    TAG_DATE_TEXT = 0,
    TAG_EPOCH_TIME = 1,
    TAG_BIGNUM = 2,
    TAG_NEGATIVE_BIGNUM = 3,
    TAG_DECIMAL_FRACTION = 4,
    TAG_BIGFLOAT = 5,
};
