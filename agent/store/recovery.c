#include "store/backlog-private.h"
#include "store/file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define ID_DIGITS 16
#define WINDOW_SIZE ((gsize)16 * 1024)

typedef struct {
    Backlog *backlog;
    Segment *segment;
    guint8 *data;
    guint64 serial; /* the highest so far, in any segment */
} Scan;

static void recovery_take_frame(Scan *scan, const Frame *frame, gsize offset)
{
    g_autofree char *key = g_strndup((const char *)frame->key, frame->key_size);
    Backlog *backlog = scan->backlog;
    Queue *queue;

    /* A write that failed, and could not be undone, was repeated in the next segment. */
    if (frame->serial <= scan->serial)
        return;
    scan->serial = frame->serial;
    backlog->last_serial = MAX(backlog->last_serial, frame->serial);
    timeline_learn(&backlog->timeline,
                   &(Boot){frame->boot, frame->boot_time, frame->uptime, frame->serial});
    queue = index_ensure(backlog, &(BacklogQueue){frame->server, key});
    if (frame->serial > queue->removed)
        index_add_frame(backlog, queue, scan->segment, frame, offset);
}

/* Indexes every good frame, and returns where the last one ends. */
static gsize recovery_take_frames(Scan *scan, gsize size, gboolean *damaged)
{
    gsize end = HEADER_SIZE;
    Frame frame;

    for (gsize offset = end; offset < size;) {
        if (!frame_decode(&frame, scan->data + offset, size - offset, scan->segment, offset)) {
            offset++;
            continue;
        }
        for (; end < offset; end++) {
            *damaged |= scan->data[end] != FRAME_FILLER;
            scan->data[end] = FRAME_FILLER;
        }
        recovery_take_frame(scan, &frame, offset);
        end = offset += frame.size;
    }
    return end;
}

/* TRUE for the start of a frame whose rest was never written. */
static gboolean recovery_is_torn(const guint8 *tail, gsize size)
{
    Frame frame;

    return size < FRAME_HEAD_SIZE || (frame_peek(&frame, tail, size) && frame.size > size);
}

static char *recovery_aside_stem(const Backlog *backlog)
{
    return g_build_filename(backlog->directory, "segment", NULL);
}

/* Sets a copy of the file aside, and replaces it with the `size` bytes that were saved from it. */
static gboolean recovery_repair(const Scan *scan, gsize size)
{
    const char *path = scan->segment->path;
    g_autofree char *stem = recovery_aside_stem(scan->backlog);
    g_autofree char *aside = file_aside_name(stem);
    g_autofree char *original = NULL;
    g_autoptr(GError) error = NULL;
    gsize original_size;

    header_write(scan->data, SEGMENT_MAGIC);
    if (!g_file_get_contents(path, &original, &original_size, &error) ||
        !file_replace(aside, (const guint8 *)original, original_size, &error) ||
        !file_replace(path, scan->data, size, &error)) {
        g_warning("%s is damaged; its whole samples are kept. %s", path, error->message);
        return FALSE;
    }
    g_warning("%s is damaged, and was set aside as %s; its whole samples are kept", path, aside);
    return TRUE;
}

static void recovery_take_contents(Scan *scan, gsize size)
{
    Segment *segment = scan->segment;
    gboolean damaged = header_check(scan->data, size, SEGMENT_MAGIC) != HEADER_GOOD;
    gsize end = recovery_take_frames(scan, size, &damaged);

    if (damaged || !recovery_is_torn(scan->data + end, size - end)) {
        segment->sealed = !recovery_repair(scan, end);
    } else if (end < size) {
        g_message("%s ends in a sample that was not written whole", segment->path);
        segment->sealed = truncate(segment->path, (off_t)end) != 0;
    }
    segment->size = segment->sealed ? size : end;
}

/* Keeps new serials above any that a file which stays unread may hold. */
static void recovery_skip(Backlog *backlog, const Segment *segment, const GError *error)
{
    struct stat status = {0};

    g_warning("%s; going on without its samples", error->message);
    if (stat(segment->path, &status) == 0)
        backlog->last_serial = MAX(backlog->last_serial, segment->id) + G_MAXUINT32;
}

/* Indexes the good frames of the window that starts at `offset`, and returns their bytes. */
static gsize recovery_take_window(Scan *scan, int fd, gsize offset)
{
    const Segment *segment = scan->segment;
    g_autofree guint8 *window = NULL;
    gsize size, taken = 0;
    Frame frame;

    if (!segment_peek(segment, fd, offset, &frame))
        return 0;
    size = MIN(MAX(frame.size, WINDOW_SIZE), segment->size - offset);
    window = g_malloc(size);
    if (!file_read_at(fd, window, size, offset))
        return 0;
    for (; size - taken >= FRAME_HEAD_SIZE &&
           frame_decode(&frame, window + taken, size - taken, segment, offset + taken);
         taken += frame.size)
        recovery_take_frame(scan, &frame, offset + taken);
    return taken;
}

/* Indexes a segment piece by piece. FALSE at the first fault, which may be after some frames. */
static gboolean recovery_take_intact(Scan *scan)
{
    g_auto(Descriptor) fd = open(scan->segment->path, O_RDONLY | O_CLOEXEC);
    guint8 header[HEADER_SIZE];
    gsize offset = HEADER_SIZE, taken;
    struct stat status;

    if (fd < 0 || fstat(fd, &status) != 0 || !file_read_at(fd, header, sizeof header, 0) ||
        header_check(header, sizeof header, SEGMENT_MAGIC) != HEADER_GOOD)
        return FALSE;
    scan->segment->size = (gsize)status.st_size;
    while ((taken = recovery_take_window(scan, fd, offset)) > 0)
        offset += taken;
    return offset == scan->segment->size;
}

/* A repair needs the whole file in memory. */
static gboolean recovery_take_faulty(Scan *scan, GError **error)
{
    g_autofree char *stem = recovery_aside_stem(scan->backlog);
    g_autofree char *data = NULL;
    gsize size;

    if (!g_file_get_contents(scan->segment->path, &data, &size, error))
        return FALSE;
    scan->data = (guint8 *)data;
    if (header_check(scan->data, size, SEGMENT_MAGIC) == HEADER_LATER)
        return file_set_aside(scan->segment->path, stem, header_describe(HEADER_LATER), error);
    if (size >= HEADER_SIZE)
        recovery_take_contents(scan, size);
    return TRUE;
}

static int recovery_compare_ids(gconstpointer a, gconstpointer b)
{
    guint64 left = *(const guint64 *)a, right = *(const guint64 *)b;

    return (left > right) - (left < right);
}

/* The ids of the segments in order, or NULL if there is no telling. */
static GArray *recovery_list(const Backlog *backlog, GError **error)
{
    g_autoptr(GArray) ids = g_array_new(FALSE, FALSE, sizeof(guint64));
    g_autoptr(GDir) directory = g_dir_open(backlog->directory, 0, NULL);
    const char *name;

    if (directory == NULL && errno != ENOENT) {
        file_fail(error, "list", backlog->directory);
        return NULL;
    }
    while (directory != NULL && (name = g_dir_read_name(directory)) != NULL) {
        g_autofree char *path = g_build_filename(backlog->directory, name, NULL);
        guint64 id = g_ascii_strtoull(name, NULL, 16);

        if (g_str_has_suffix(name, FILE_TEMPORARY_SUFFIX))
            unlink(path);
        else if (strspn(name, "0123456789abcdef") == ID_DIGITS && id <= MAX_SERIAL &&
                 strcmp(name + ID_DIGITS, SEGMENT_SUFFIX) == 0)
            g_array_append_val(ids, id);
    }
    g_array_sort(ids, recovery_compare_ids);
    return g_steal_pointer(&ids);
}

static void recovery_read(Backlog *backlog, const GArray *ids)
{
    Scan scan = {backlog};

    for (guint i = 0; i < ids->len; i++) {
        g_autoptr(GError) error = NULL;
        guint64 serial_before = scan.serial;
        gboolean taken;

        scan.segment = segment_new(backlog->directory, g_array_index(ids, guint64, i));
        taken = recovery_take_intact(&scan) || recovery_take_faulty(&scan, &error);
        g_queue_push_tail(&backlog->segments, scan.segment);
        backlog->segment_bytes += scan.segment->size;
        if (!taken) {
            recovery_skip(backlog, scan.segment, error);
            index_forget_segment(backlog, scan.segment);
            scan.serial = serial_before;
        }
    }
    writer_release(backlog);
}

void recovery_start(Backlog *backlog)
{
    g_autoptr(GVariant) ledger = NULL;
    g_autoptr(GError) error = NULL;
    g_autoptr(GArray) ids = NULL;

    if (!store_claim(backlog->store, NULL))
        return;
    ids = recovery_list(backlog, &error);
    if (ids == NULL) {
        g_warning("%s; going on without the stored samples", error->message);
        return;
    }
    backlog->recovered = TRUE;
    ledger = ledger_read(backlog);
    ledger_load_removals(backlog, ledger);
    recovery_read(backlog, ids);
    ledger_load_boots(backlog, ledger);
    timeline_forget_before(&backlog->timeline, index_oldest_serial(backlog));
    index_prune(backlog);
    if (ledger != NULL && backlog->segments.length == 0)
        ledger_touch(backlog, 0);
}

/* With no descriptor or memory to spare, every segment would look as if it were gone. */
static gboolean recovery_can_open_files(const Backlog *backlog)
{
    g_auto(Descriptor) fd = open(backlog->directory, O_RDONLY | O_CLOEXEC);

    return fd >= 0 || (errno != EMFILE && errno != ENFILE && errno != ENOMEM);
}

void recovery_repeat(Backlog *backlog)
{
    g_autoptr(GArray) ids = g_array_new(FALSE, FALSE, sizeof(guint64));
    g_autoptr(GArray) earlier = g_array_copy(backlog->timeline.earlier);
    Boot current = backlog->timeline.current;
    Segment *segment;

    if (!recovery_can_open_files(backlog))
        return;
    while ((segment = g_queue_peek_head(&backlog->segments)) != NULL) {
        g_array_append_val(ids, segment->id);
        index_forget_segment(backlog, segment);
    }
    recovery_read(backlog, ids);
    /* The frames know less about the clock than was known before. */
    for (guint i = 0; i < earlier->len; i++)
        timeline_learn(&backlog->timeline, &g_array_index(earlier, Boot, i));
    backlog->timeline.current = current;
}

gboolean recovery_prepare(Backlog *backlog, GError **error)
{
    g_autoptr(GArray) ids = NULL;

    if (!store_claim(backlog->store, error) || !file_make_directory(backlog->directory, error))
        return FALSE;
    if (backlog->recovered)
        return TRUE;
    ids = recovery_list(backlog, error);
    if (ids == NULL)
        return FALSE;
    /* Their serials would clash with the cursors that were handed out since. */
    if (ids->len > 0)
        return lwm2md_fail(error, LWM2MD_ERROR_FAILED,
                           "%s could not be read at the start; a restart takes up its samples",
                           backlog->directory);
    backlog->recovered = TRUE;
    ledger_touch(backlog, 0); /* one from an earlier run would speak of other samples */
    return TRUE;
}
