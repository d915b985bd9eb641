#include "bus/file-watch.h"

#include <errno.h>
#include <glib-unix.h>
#include <limits.h>
#include <sys/inotify.h>
#include <unistd.h>

#define FILE_WATCH_EVENTS (IN_CREATE | IN_MOVED_TO | IN_DELETE_SELF | IN_MOVE_SELF | IN_ONLYDIR)

struct FileWatch {
    int fd;
    guint source;
    char *name; /* the entry awaited in the watched directory */
    void (*changed)(gpointer data);
    gpointer data;
};

static gboolean file_watch_read_events(const FileWatch *watch)
{
    _Alignas(struct inotify_event) char buffer[4 * (sizeof(struct inotify_event) + NAME_MAX + 1)];
    gssize size = read(watch->fd, buffer, sizeof buffer);

    for (gssize at = 0; at < size;) {
        const struct inotify_event *event = (gconstpointer)(buffer + at);

        /* An event without a name is about the directory itself, or says that some were lost. */
        if (event->len == 0 || g_str_equal(event->name, watch->name))
            return TRUE;
        at += (gssize)(sizeof *event + event->len);
    }
    return FALSE;
}

static gboolean file_watch_on_events(int fd, GIOCondition condition, gpointer data)
{
    FileWatch *watch = data;

    if (!file_watch_read_events(watch))
        return G_SOURCE_CONTINUE;
    watch->source = 0;
    watch->changed(watch->data);
    return G_SOURCE_REMOVE;
}

/* Watches the deepest directory above `path` that exists. */
static gboolean file_watch_add(FileWatch *watch, const char *path)
{
    g_autofree char *parent = g_path_get_dirname(path);

    /* The target of a link appears in some other directory. */
    if (g_file_test(path, G_FILE_TEST_IS_SYMLINK))
        return FALSE;
    if (inotify_add_watch(watch->fd, parent, FILE_WATCH_EVENTS) >= 0) {
        watch->name = g_path_get_basename(path);
        return TRUE;
    }
    if (errno != ENOENT || g_str_equal(parent, path) || !file_watch_add(watch, parent))
        return FALSE;
    /* The directory may have been made just before the watch above it. */
    return !g_file_test(parent, G_FILE_TEST_EXISTS);
}

FileWatch *file_watch_new(const char *path, void (*changed)(gpointer data), gpointer data)
{
    int fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);

    if (fd < 0)
        return NULL;

    FileWatch *watch = g_new(FileWatch, 1);

    *watch = (FileWatch){.fd = fd, .changed = changed, .data = data};
    if (!file_watch_add(watch, path)) {
        file_watch_free(watch);
        return NULL;
    }
    watch->source = g_unix_fd_add(fd, G_IO_IN, file_watch_on_events, watch);
    return watch;
}

void file_watch_free(FileWatch *watch)
{
    g_clear_handle_id(&watch->source, g_source_remove);
    close(watch->fd);
    g_free(watch->name);
    g_free(watch);
}
