/* A text file as UTF-8, however an editor saved it. */
#pragma once

#include <lwm2md/error.h>

#define TEXT_MAX_FILE_MIB 4

/* The bytes of a file. Fails with LWM2MD_ERROR_NOT_FOUND if there is none, and with
 * LWM2MD_ERROR_TOO_LARGE past the limit. */
GString *text_read_file(const char *file, GError **error);

/* UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, as valid UTF-8 without one. Errors
 * name `file` and the line. */
char *text_decode(const char *file, const char *bytes, gsize size, GError **error);

/* The number of the line that the byte at `offset` is on. */
guint text_line_at(const char *text, gsize offset);
