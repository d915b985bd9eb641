#include "store/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_ASIDE 5

void file_close(Descriptor fd)
{
    close(fd);
}

gboolean file_fail(GError **error, const char *verb, const char *path)
{
    int cause = errno;

    g_set_error(error, G_FILE_ERROR, g_file_error_from_errno(cause), "Cannot %s %s: %s", verb, path,
                g_strerror(cause));
    return FALSE;
}

static gboolean file_made_progress(ssize_t count)
{
    if (count == 0)
        errno = EIO;
    return count > 0;
}

gboolean file_read_at(int fd, guint8 *data, gsize size, gsize offset)
{
    for (gsize done = 0; done < size;) {
        ssize_t count =
            TEMP_FAILURE_RETRY(pread(fd, data + done, size - done, (off_t)(offset + done)));

        if (!file_made_progress(count))
            return FALSE;
        done += (gsize)count;
    }
    return TRUE;
}

gboolean file_write_at(int fd, const guint8 *data, gsize size, gsize offset)
{
    while (size > 0) {
        ssize_t count = TEMP_FAILURE_RETRY(pwrite(fd, data, size, (off_t)offset));

        if (!file_made_progress(count))
            return FALSE;
        data += count;
        offset += (gsize)count;
        size -= (gsize)count;
    }
    return TRUE;
}

gboolean file_sync_parent(const char *path, GError **error)
{
    g_autofree char *parent = g_path_get_dirname(path);
    g_auto(Descriptor) fd = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    /* EINVAL: this file system has no way to sync a directory. */
    return (fd >= 0 && (fsync(fd) == 0 || errno == EINVAL)) || file_fail(error, "sync", parent);
}

gboolean file_make_directory(const char *path, GError **error)
{
    if (g_file_test(path, G_FILE_TEST_IS_DIR))
        return TRUE;
    if (g_mkdir_with_parents(path, 0700) != 0)
        return file_fail(error, "create", path);
    return file_sync_parent(path, error);
}

static int file_create(const char *path)
{
    /* A leftover would keep its own mode. */
    unlink(path);
    return open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
}

gboolean file_replace(const char *path, const guint8 *data, gsize size, GError **error)
{
    g_autofree char *temporary = g_strconcat(path, FILE_TEMPORARY_SUFFIX, NULL);
    g_auto(Descriptor) fd = file_create(temporary);

    if (fd >= 0 && file_write_at(fd, data, size, 0) && fsync(fd) == 0 &&
        rename(temporary, path) == 0)
        return file_sync_parent(path, error);
    file_fail(error, "write", path);
    unlink(temporary);
    return FALSE;
}

char *file_aside_name(const char *stem)
{
    for (guint number = 1;; number++) {
        g_autofree char *name = g_strdup_printf("%s" FILE_ASIDE_SUFFIX "%u", stem, number);

        if (number == MAX_ASIDE || !g_file_test(name, G_FILE_TEST_EXISTS))
            return g_steal_pointer(&name);
    }
}

gboolean file_set_aside(const char *path, const char *stem, const char *reason, GError **error)
{
    g_autofree char *aside = file_aside_name(stem);

    if (rename(path, aside) != 0) {
        file_fail(error, "set aside", path);
        g_prefix_error(error, "A file %s. ", reason);
        return FALSE;
    }
    g_warning("%s %s, and was set aside as %s", path, reason, aside);
    return file_sync_parent(path, error);
}
