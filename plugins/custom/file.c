#include "file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* The thread uses all but `job`, until it hands the transfer back to the loop. */
typedef struct {
    Job *job; /* NULL once abandoned */
    GThread *thread;
    char *name;
    gsize limit;
    GBytes *input; /* NULL for a read */
    GString *output;
    int cause; /* an errno */
} Transfer;

/* Abandoned transfers, whose files get no further thread. They outlast a restart of the plugin. */
static GSList *file_overdue;

static int file_read(const Transfer *transfer, int fd)
{
    char buffer[4096];

    while (transfer->output->len <= transfer->limit) {
        gssize size = read(fd, buffer, sizeof buffer);

        if (size == 0 || (size < 0 && errno == EAGAIN && transfer->output->len > 0))
            return 0;
        if (size < 0)
            return errno;
        g_string_append_len(transfer->output, buffer, size);
    }
    return EFBIG;
}

/* Cut to size afterwards, so that a full disk does not leave the file empty. */
static int file_write(const Transfer *transfer, int fd)
{
    gsize size;
    const char *bytes = g_bytes_get_data(transfer->input, &size);
    struct stat status;

    if (fstat(fd, &status) != 0)
        return errno;
    if (S_ISREG(status.st_mode) && status.st_size < (off_t)size &&
        fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, (off_t)size) != 0 && errno == ENOSPC)
        return ENOSPC;
    for (gsize done = 0; done < size;) {
        gssize written = write(fd, bytes + done, size - done);

        if (written <= 0)
            return written < 0 ? errno : EIO;
        done += (gsize)written;
    }
    if (S_ISREG(status.st_mode) && status.st_size > (off_t)size && ftruncate(fd, (off_t)size) != 0)
        return errno;
    return fdatasync(fd) == 0 || errno == EINVAL || errno == EROFS ? 0 : errno;
}

static GError *file_judge(const Transfer *transfer)
{
    if (transfer->cause == 0)
        return NULL;
    if (transfer->cause == EFBIG && transfer->input == NULL)
        return lwm2md_error_new(LWM2MD_ERROR_FAILED, "%s is larger than the limit of %zu bytes",
                                transfer->name, transfer->limit);
    /* This is how a driver refuses a value. */
    return lwm2md_error_new(
        transfer->input != NULL && transfer->cause == EINVAL ? LWM2MD_ERROR_INVALID
                                                             : LWM2MD_ERROR_FAILED,
        "%s cannot be %s: %s", transfer->name, transfer->input != NULL ? "written" : "read",
        g_strerror(transfer->cause));
}

static gboolean file_conclude(gpointer data)
{
    Transfer *transfer = data;

    g_clear_pointer(&transfer->thread, g_thread_unref);
    if (transfer->job != NULL)
        job_finish(transfer->job, g_bytes_new(transfer->output->str, transfer->output->len),
                   file_judge(transfer));
    else
        file_overdue = g_slist_remove(file_overdue, transfer);
    g_clear_pointer(&transfer->input, g_bytes_unref);
    g_string_free(transfer->output, TRUE);
    g_free(transfer->name);
    g_free(transfer);
    return G_SOURCE_REMOVE;
}

static gpointer file_work(gpointer data)
{
    Transfer *transfer = data;
    int fd = open(transfer->name, (transfer->input != NULL ? O_WRONLY : O_RDONLY) | O_NONBLOCK |
                                      O_NOCTTY | O_CLOEXEC);

    if (fd < 0) {
        transfer->cause = errno;
    } else {
        transfer->cause =
            transfer->input != NULL ? file_write(transfer, fd) : file_read(transfer, fd);
        close(fd);
    }
    g_idle_add_full(G_PRIORITY_DEFAULT, file_conclude, transfer, NULL);
    return NULL;
}

static void file_abandon(gpointer data)
{
    Transfer *transfer = data;

    transfer->job = NULL;
    file_overdue = g_slist_prepend(file_overdue, transfer);
}

static int file_compare_name(gconstpointer transfer, gconstpointer name)
{
    return strcmp(((const Transfer *)transfer)->name, name);
}

void file_start(Job *job)
{
    const char *name = job->source->file;
    Transfer *transfer;

    if (g_slist_find_custom(file_overdue, name, file_compare_name) != NULL) {
        job_finish(job, NULL,
                   lwm2md_error_new(LWM2MD_ERROR_TIMEOUT, "%s still does not answer", name));
        return;
    }
    transfer = g_new(Transfer, 1);
    *transfer = (Transfer){.job = job,
                           .name = g_strdup(name),
                           .limit = (gsize)job->source->max_output,
                           .input = job->input != NULL ? g_bytes_ref(job->input) : NULL,
                           .output = g_string_new(NULL)};
    job->abandon = file_abandon;
    job->worker = transfer;
    transfer->thread = g_thread_try_new("custom-file", file_work, transfer, NULL);
    if (transfer->thread == NULL) {
        transfer->cause = EAGAIN;
        file_conclude(transfer);
    }
}
