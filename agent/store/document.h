/* The file format of a document, and the header that it shares with a segment. */
#pragma once

#include <glib.h>

#define HEADER_SIZE 16

typedef enum {
    HEADER_GOOD,
    HEADER_DAMAGED,
    HEADER_LATER,
} HeaderState;

/* `magic` has eight characters. */
void header_write(guint8 *out, const char *magic);
HeaderState header_check(const guint8 *data, gsize size, const char *magic);

/* Ends a sentence about a file that cannot be used. */
const char *header_describe(HeaderState state);

GByteArray *document_encode(GVariant *document);

/* On failure, `*reason` is as from header_describe(). */
GVariant *document_decode(const guint8 *data, gsize size, const char **reason);
