/* A segment: one append-only file of the backlog, which holds a frame for each sample. */
#pragma once

#include "store/document.h"

#define SEGMENT_MAGIC "LWM2MDBL"
#define SEGMENT_SUFFIX ".segment"
#define FRAME_MARK 0xa5
#define FRAME_FILLER '#'   /* stands where damage was found */
#define FRAME_HEAD_SIZE 51 /* all but the key and the records */

typedef struct {
    guint64 id; /* the serial of its first sample */
    char *path;
    gsize size;
    guint64 live;    /* samples that were not removed */
    gboolean sealed; /* it may not end at `size`, so nothing can be appended */
} Segment;

typedef struct {
    gsize size;
    guint64 serial;   /* grows with each sample of any queue, and serves as its cursor */
    guint32 previous; /* the offset of its queue's frame before it in this segment, or 0 */
    guint64 boot;
    gint64 uptime, boot_time;
    guint16 server;
    const guint8 *key, *records;
    gsize key_size, records_size;
} Frame;

Segment *segment_new(const char *directory, guint64 id);
void segment_free(Segment *segment);

/* Appends to `out`, whose bytes will follow what `segment` holds. */
void frame_encode(const Frame *frame, const Segment *segment, GByteArray *out);

/* Takes the fixed fields, unchecked. FALSE if no frame starts here. */
gboolean frame_peek(Frame *frame, const guint8 *data, gsize size);

/* Checks the frame that `data`, from `offset` of `segment`, starts with. It points into `data`. */
gboolean frame_decode(Frame *frame, const guint8 *data, gsize size, const Segment *segment,
                      gsize offset);

/* As frame_peek() and frame_decode(), from the open file. Free the bytes that the second gives. */
gboolean segment_peek(const Segment *segment, int fd, gsize offset, Frame *frame);
guint8 *segment_read(const Segment *segment, gsize offset, Frame *frame);

/* Appends all of `bytes` for good, or none. Creates the file if the segment is empty. */
gboolean segment_append(Segment *segment, const GByteArray *bytes, GError **error);
