#include "watch.h"

#include "instance.h"
#include "reading.h"

#include <glib-unix.h>
#include <linux/magic.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <sys/vfs.h>

/* The directory is watched, as careful writers replace a file by renaming another. */
#define EVENTS (IN_CLOSE_WRITE | IN_MOVED_TO | IN_MOVED_FROM | IN_DELETE | IN_MOVE_SELF)

struct Watches {
    int fd;
    guint source;
    GHashTable *directories; /* watch descriptor -> file name -> GPtrArray of Source */
};

Watches *watch_new(void)
{
    Watches *watches = g_new0(Watches, 1);

    watches->fd = -1;
    watches->directories =
        g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_hash_table_unref);
    return watches;
}

void watch_free(Watches *watches)
{
    g_clear_handle_id(&watches->source, g_source_remove);
    if (watches->fd >= 0)
        close(watches->fd);
    g_hash_table_unref(watches->directories);
    g_free(watches);
}

/* FALSE where contents change without anyone on this machine writing the file. */
static gboolean watch_works_for(const char *file, const char *directory)
{
    static const guint32 silent[] = {
        SYSFS_MAGIC,         PROC_SUPER_MAGIC, DEBUGFS_MAGIC,    CGROUP_SUPER_MAGIC,
        CGROUP2_SUPER_MAGIC, NFS_SUPER_MAGIC,  FUSE_SUPER_MAGIC, CIFS_SUPER_MAGIC,
        SMB2_SUPER_MAGIC,    V9FS_MAGIC,       TRACEFS_MAGIC,    EFIVARFS_MAGIC,
    };
    struct statfs system;
    struct stat status;

    if (statfs(directory, &system) != 0)
        return FALSE;
    for (gsize i = 0; i < G_N_ELEMENTS(silent); i++) {
        if ((guint32)system.f_type == silent[i])
            return FALSE;
    }
    return lstat(file, &status) != 0 || S_ISREG(status.st_mode);
}

static void watch_update(gpointer name, gpointer value, gpointer data)
{
    const GPtrArray *sources = value;

    for (guint i = 0; sources != NULL && i < sources->len; i++)
        reading_update(sources->pdata[i]);
}

static void watch_update_directory(gpointer descriptor, gpointer files, gpointer data)
{
    g_hash_table_foreach(files, watch_update, NULL);
}

static void watch_fall_back_to_polling(gpointer name, gpointer value, gpointer data)
{
    const GPtrArray *sources = value;

    for (guint i = 0; i < sources->len; i++) {
        Source *source = sources->pdata[i];

        source->watched = FALSE;
        if (lwm2md_object_has_instance(source->custom->object, source->instance))
            instance_offer(source, source->instance);
        reading_update(source);
    }
}

static void watch_handle(Watches *watches, const struct inotify_event *event)
{
    GHashTable *files = g_hash_table_lookup(watches->directories, GINT_TO_POINTER(event->wd));

    if (event->mask & IN_Q_OVERFLOW) {
        g_hash_table_foreach(watches->directories, watch_update_directory, NULL);
    } else if (files != NULL && (event->mask & (IN_IGNORED | IN_MOVE_SELF))) {
        g_hash_table_foreach(files, watch_fall_back_to_polling, NULL);
        g_hash_table_remove(watches->directories, GINT_TO_POINTER(event->wd));
        inotify_rm_watch(watches->fd, event->wd);
    } else if (files != NULL && event->len > 0) {
        watch_update(NULL, g_hash_table_lookup(files, event->name), NULL);
    }
}

static gboolean watch_on_events(int fd, GIOCondition condition, gpointer data)
{
    _Alignas(struct inotify_event) char buffer[4096];
    gssize size = read(fd, buffer, sizeof buffer);

    for (gssize at = 0; at < size;) {
        const struct inotify_event *event = (const void *)(buffer + at);

        watch_handle(data, event);
        at += (gssize)(sizeof *event + event->len);
    }
    return G_SOURCE_CONTINUE;
}

static GHashTable *watch_directory(Watches *watches, const char *directory)
{
    GHashTable *files;
    int descriptor;

    if (watches->fd < 0) {
        watches->fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
        if (watches->fd < 0)
            return NULL;
        watches->source = g_unix_fd_add(watches->fd, G_IO_IN, watch_on_events, watches);
    }
    descriptor = inotify_add_watch(watches->fd, directory, EVENTS);
    files = g_hash_table_lookup(watches->directories, GINT_TO_POINTER(descriptor));
    if (descriptor >= 0 && files == NULL) {
        files =
            g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)g_ptr_array_unref);
        g_hash_table_insert(watches->directories, GINT_TO_POINTER(descriptor), files);
    }
    return files;
}

void watch_add(Watches *watches, Source *source)
{
    g_autofree char *directory = g_path_get_dirname(source->file);
    char *name = strrchr(source->file, '/') + 1;
    GHashTable *files =
        watch_works_for(source->file, directory) ? watch_directory(watches, directory) : NULL;

    if (files == NULL)
        return;
    if (!g_hash_table_contains(files, name))
        g_hash_table_insert(files, name, g_ptr_array_new());
    g_ptr_array_add(g_hash_table_lookup(files, name), source);
    source->watched = TRUE;
}
