#include "store/segment.h"

#include "store/bytes.h"
#include "store/file.h"
#include "store/timeline.h"

#include <fcntl.h>
#include <unistd.h>

#define CRC_OFFSET 1
#define CHECKED_OFFSET 5

Segment *segment_new(const char *directory, guint64 id)
{
    Segment *segment = g_new0(Segment, 1);

    segment->id = id;
    segment->path = g_strdup_printf("%s/%016" G_GINT64_MODIFIER "x" SEGMENT_SUFFIX, directory, id);
    return segment;
}

void segment_free(Segment *segment)
{
    g_free(segment->path);
    g_free(segment);
}

/* The checksum covers the frame's place, so that no value or stale block passes for a frame. */
static guint32 frame_crc(const guint8 *data, gsize size, const Segment *segment, gsize offset)
{
    guint8 place[12];

    bytes_set(place, segment->id, 8);
    bytes_set(place + 8, offset, 4);
    return bytes_crc(bytes_crc(0, place, sizeof place), data + CHECKED_OFFSET,
                     size - CHECKED_OFFSET);
}

void frame_encode(const Frame *frame, const Segment *segment, GByteArray *out)
{
    guint start = out->len;

    bytes_append(out, FRAME_MARK, 1);
    bytes_append(out, 0, 4);
    bytes_append(out, frame->key_size, 4);
    bytes_append(out, frame->records_size, 4);
    bytes_append(out, frame->serial, 8);
    bytes_append(out, frame->previous, 4);
    bytes_append(out, frame->boot, 8);
    bytes_append(out, (guint64)frame->uptime, 8);
    bytes_append(out, (guint64)frame->boot_time, 8);
    bytes_append(out, frame->server, 2);
    g_byte_array_append(out, frame->key, (guint)frame->key_size);
    g_byte_array_append(out, frame->records, (guint)frame->records_size);
    bytes_set(out->data + start + CRC_OFFSET,
              frame_crc(out->data + start, out->len - start, segment, segment->size + start), 4);
}

gboolean frame_peek(Frame *frame, const guint8 *data, gsize size)
{
    Reader reader = {data, size};
    guint64 total;

    if (reader_number(&reader, 1) != FRAME_MARK)
        return FALSE;
    reader_take(&reader, 4);
    frame->key_size = (gsize)reader_number(&reader, 4);
    frame->records_size = (gsize)reader_number(&reader, 4);
    frame->serial = reader_number(&reader, 8);
    frame->previous = (guint32)reader_number(&reader, 4);
    frame->boot = reader_number(&reader, 8);
    frame->uptime = (gint64)reader_number(&reader, 8);
    frame->boot_time = (gint64)reader_number(&reader, 8);
    frame->server = (guint16)reader_number(&reader, 2);
    total = (guint64)FRAME_HEAD_SIZE + frame->key_size + frame->records_size;
    frame->size = (gsize)total;
    return !reader.failed && total <= G_MAXINT32;
}

/* A checksum says only that the frame was written as it is. */
static gboolean frame_is_possible(const Frame *frame, const Segment *segment)
{
    return frame->serial >= segment->id &&
           boot_is_possible(&(Boot){frame->boot, frame->boot_time, frame->uptime, frame->serial});
}

gboolean frame_decode(Frame *frame, const guint8 *data, gsize size, const Segment *segment,
                      gsize offset)
{
    Reader crc = {data + CRC_OFFSET, 4};

    if (!frame_peek(frame, data, size) || frame->size > size || !frame_is_possible(frame, segment))
        return FALSE;
    frame->key = data + FRAME_HEAD_SIZE;
    frame->records = frame->key + frame->key_size;
    return reader_number(&crc, 4) == frame_crc(data, frame->size, segment, offset);
}

gboolean segment_peek(const Segment *segment, int fd, gsize offset, Frame *frame)
{
    guint8 head[FRAME_HEAD_SIZE];

    return offset < segment->size && file_read_at(fd, head, sizeof head, offset) &&
           frame_peek(frame, head, sizeof head) && frame->size <= segment->size - offset;
}

guint8 *segment_read(const Segment *segment, gsize offset, Frame *frame)
{
    g_auto(Descriptor) fd = open(segment->path, O_RDONLY | O_CLOEXEC);
    g_autofree guint8 *data = NULL;

    if (fd < 0 || !segment_peek(segment, fd, offset, frame))
        return NULL;
    data = g_malloc(frame->size);
    if (!file_read_at(fd, data, frame->size, offset) ||
        !frame_decode(frame, data, frame->size, segment, offset))
        return NULL;
    return g_steal_pointer(&data);
}

static gboolean segment_write(const Segment *segment, int fd, const GByteArray *bytes,
                              GError **error)
{
    if (!file_write_at(fd, bytes->data, bytes->len, segment->size) || fdatasync(fd) != 0)
        return file_fail(error, "write", segment->path);
    return segment->size > 0 || file_sync_parent(segment->path, error);
}

gboolean segment_append(Segment *segment, const GByteArray *bytes, GError **error)
{
    int flags = segment->size == 0 ? O_CREAT | O_EXCL : 0;
    g_auto(Descriptor) fd = open(segment->path, O_WRONLY | O_CLOEXEC | flags, 0600);

    if (fd < 0) {
        segment->sealed = TRUE;
        return file_fail(error, "write", segment->path);
    }
    if (segment_write(segment, fd, bytes, error)) {
        segment->size += bytes->len;
        return TRUE;
    }
    if (segment->size == 0)
        unlink(segment->path);
    else
        segment->sealed = ftruncate(fd, (off_t)segment->size) != 0;
    return FALSE;
}
