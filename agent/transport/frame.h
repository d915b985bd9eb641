/* Messages as they lie in a stream of bytes (RFC 8323, section 3.2). */
#pragma once

#include "transport/message.h"

/* Borrows its bytes. */
typedef struct {
    guint8 code;
    Token token;
    const guint8 *body; /* the options and the payload */
    gsize size;
} Frame;

/* The size of the frame that `bytes` start with, or 0 while too few are there to tell. */
guint64 frame_measure(const guint8 *bytes, gsize available);

/* `size` is what frame_measure() said. FALSE if the frame is malformed. */
gboolean frame_parse(const guint8 *bytes, gsize size, Frame *frame);

void frame_append(GByteArray *output, const Frame *frame);

/* FALSE, with nothing appended, if the frame would have more than `limit` bytes. */
gboolean frame_append_message(GByteArray *output, const Message *message, gsize limit);
