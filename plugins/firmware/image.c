#include "image.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* No byte is written past a multiple of this until all before it is on disk. So the size of a
 * partial image tells how much of it can be trusted, and no flush is ever long. */
#define SYNC_STEP ((guint64)512 * 1024)

/* What an image of known size must leave free, for the agent's own state. */
#define SPARE_BYTES ((guint64)256 * 1024)

typedef struct Job Job;

/* Returns FALSE with errno set. */
typedef gboolean (*JobFunc)(Image *image, const Job *job);

struct Job {
    JobFunc work;
    guint64 number;
    ImageFunc done;
    gpointer data;
    int failure;  /* an errno */
    int finished; /* atomic */
    gsize size;
    guint8 bytes[];
};

struct Image {
    char *directory, *partial, *whole;
    GThreadPool *pool;
    GSource *waker;
    GQueue jobs; /* not yet reported */
    guint64 size;
    gsize backlog;

    /* The thread's own. */
    int fd, failure;
    guint64 written;
};

static gboolean image_sync_directory(const Image *image)
{
    int fd = open(image->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    gboolean synced = fd >= 0 && fsync(fd) == 0;

    if (fd >= 0)
        close(fd);
    return synced;
}

static void image_close(Image *image)
{
    if (image->fd >= 0)
        close(image->fd);
    image->fd = -1;
}

static gboolean image_do_discard(Image *image, const Job *job)
{
    image_close(image);
    return (unlink(image->whole) == 0 || errno == ENOENT) &&
           (unlink(image->partial) == 0 || errno == ENOENT);
}

static gboolean image_has_room(const Image *image, guint64 total)
{
    struct statvfs disk;
    guint64 room;

    if (total == 0 || fstatvfs(image->fd, &disk) != 0 || disk.f_blocks == 0)
        return TRUE;
    room = (guint64)disk.f_bavail * disk.f_frsize;
    errno = ENOSPC;
    return room >= SPARE_BYTES && room - SPARE_BYTES >= total;
}

static gboolean image_do_begin(Image *image, const Job *job)
{
    if (g_mkdir_with_parents(image->directory, 0700) != 0 || !image_do_discard(image, job))
        return FALSE;
    image->written = 0;
    image->fd = open(image->partial, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return image->fd >= 0 && image_sync_directory(image) && image_has_room(image, job->number);
}

static gboolean image_do_resume(Image *image, const Job *job)
{
    image->written = job->number;
    image->fd = open(image->partial, O_WRONLY | O_NOFOLLOW | O_CLOEXEC);
    return image->fd >= 0 && ftruncate(image->fd, (off_t)job->number) == 0;
}

static gboolean image_do_append(Image *image, const Job *job)
{
    for (gsize at = 0; at < job->size;) {
        gsize room = SYNC_STEP - image->written % SYNC_STEP;
        gssize count;

        if (room == SYNC_STEP && image->written > 0 && fdatasync(image->fd) != 0)
            return FALSE;
        count =
            pwrite(image->fd, job->bytes + at, MIN(room, job->size - at), (off_t)image->written);
        if (count < 0 && errno != EINTR)
            return FALSE;
        at += MAX(count, 0);
        image->written += MAX(count, 0);
    }
    return TRUE;
}

static gboolean image_do_commit(Image *image, const Job *job)
{
    if (fsync(image->fd) != 0)
        return FALSE;
    image_close(image);
    return rename(image->partial, image->whole) == 0 && image_sync_directory(image);
}

static void image_work(gpointer item, gpointer data)
{
    Image *image = data;
    Job *job = item;

    if (job->work == image_do_begin || job->work == image_do_discard)
        image->failure = 0;
    if (image->failure == 0 && !job->work(image, job))
        image->failure = errno;
    job->failure = image->failure;
    g_atomic_int_set(&job->finished, TRUE);
    g_source_set_ready_time(image->waker, 0);
}

static GError *image_explain(const Image *image, int failure)
{
    Result result = failure == ENOMEM ? RESULT_NO_MEMORY : RESULT_FAILED;

    if (failure == 0)
        return NULL;
    if (failure == ENOSPC || failure == EDQUOT || failure == EFBIG)
        result = RESULT_NO_SPACE;
    return result_error(result, "cannot store the image in %s: %s", image->directory,
                        g_strerror(failure));
}

static gboolean image_report(gpointer data)
{
    Image *image = data;
    Job *first;

    while ((first = g_queue_peek_head(&image->jobs)) && g_atomic_int_get(&first->finished)) {
        g_autofree Job *job = g_queue_pop_head(&image->jobs);
        g_autoptr(GError) error = image_explain(image, job->failure);

        image->backlog -= job->size;
        if (job->done != NULL)
            job->done(job->data, error);
    }
    return G_SOURCE_CONTINUE;
}

static gboolean image_dispatch(GSource *source, GSourceFunc callback, gpointer data)
{
    g_source_set_ready_time(source, -1);
    return callback(data);
}

static void image_queue(Image *image, const Job *request, const guint8 *bytes)
{
    Job *job = g_malloc(sizeof(Job) + request->size);

    *job = *request;
    if (bytes != NULL)
        memcpy(job->bytes, bytes, job->size);
    if (image->pool == NULL)
        image->pool = g_thread_pool_new(image_work, image, 1, FALSE, NULL);
    image->backlog += job->size;
    g_queue_push_tail(&image->jobs, job);
    g_thread_pool_push(image->pool, job, NULL);
}

Image *image_new(const char *directory)
{
    static GSourceFuncs waker_funcs = {.dispatch = image_dispatch};
    Image *image = g_new0(Image, 1);

    image->directory = g_strdup(directory);
    image->partial = g_build_filename(directory, "image.part", NULL);
    image->whole = g_build_filename(directory, "image", NULL);
    image->fd = -1;
    image->waker = g_source_new(&waker_funcs, sizeof(GSource));
    g_source_set_callback(image->waker, image_report, image, NULL);
    g_source_attach(image->waker, NULL);
    return image;
}

void image_free(Image *image)
{
    if (image->pool != NULL)
        g_thread_pool_free(image->pool, FALSE, TRUE);
    g_queue_clear_full(&image->jobs, g_free);
    g_source_destroy(image->waker);
    g_source_unref(image->waker);
    image_close(image);
    g_free(image->directory);
    g_free(image->partial);
    g_free(image->whole);
    g_free(image);
}

void image_begin(Image *image, guint64 total, ImageFunc done, gpointer data)
{
    image->size = 0;
    image_queue(image, &(Job){image_do_begin, total, done, data}, NULL);
}

void image_append(Image *image, const guint8 *bytes, gsize size, ImageFunc done, gpointer data)
{
    image->size += size;
    image_queue(image, &(Job){image_do_append, 0, done, data, .size = size}, bytes);
}

void image_commit(Image *image, ImageFunc done, gpointer data)
{
    image_queue(image, &(Job){image_do_commit, 0, done, data}, NULL);
}

void image_discard(Image *image, ImageFunc done, gpointer data)
{
    image->size = 0;
    image_queue(image, &(Job){image_do_discard, 0, done, data}, NULL);
}

void image_resume(Image *image)
{
    struct stat status;

    if (stat(image->partial, &status) != 0 || status.st_size == 0)
        return;
    image->size = ((guint64)status.st_size - 1) / SYNC_STEP * SYNC_STEP;
    image_queue(image, &(Job){image_do_resume, image->size}, NULL);
}

void image_forget(Image *image, gconstpointer data)
{
    for (GList *link = image->jobs.head; link != NULL; link = link->next) {
        Job *job = link->data;

        if (job->data == data)
            job->done = NULL;
    }
}

guint64 image_get_size(const Image *image)
{
    return image->size;
}

gsize image_get_backlog(const Image *image)
{
    return image->backlog;
}

const char *image_get_path(const Image *image)
{
    return image->whole;
}

gboolean image_is_whole(const Image *image, guint64 size)
{
    struct stat status;

    return stat(image->whole, &status) == 0 && (guint64)status.st_size == size;
}

gboolean image_exists(const Image *image)
{
    return access(image->whole, F_OK) == 0 || access(image->partial, F_OK) == 0;
}
