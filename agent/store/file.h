/* File operations that outlast a power cut. Errors name the file and the cause. */
#pragma once

#include <glib.h>

/* What a file is called while it is being replaced. */
#define FILE_TEMPORARY_SUFFIX ".new"
#define FILE_ASIDE_SUFFIX ".aside-"

typedef int Descriptor;
void file_close(Descriptor fd);
G_DEFINE_AUTO_CLEANUP_FREE_FUNC(Descriptor, file_close, -1)

/* Sets a G_FILE_ERROR from errno, "Cannot VERB PATH: cause", and returns FALSE. */
gboolean file_fail(GError **error, const char *verb, const char *path);

/* Both move all `size` bytes, or fail with errno set. */
gboolean file_read_at(int fd, guint8 *data, gsize size, gsize offset);
gboolean file_write_at(int fd, const guint8 *data, gsize size, gsize offset);

/* Makes the creation, renaming or removal of `path` last. */
gboolean file_sync_parent(const char *path, GError **error);

/* Makes a directory of mode 0700, and those above it, unless it is there. */
gboolean file_make_directory(const char *path, GError **error);

gboolean file_replace(const char *path, const guint8 *data, gsize size, GError **error);

/* The first free one of a few names made from `stem`. Once all are taken, the last. */
char *file_aside_name(const char *stem);

/* Renames `path` to such a name, and logs that with `reason`. */
gboolean file_set_aside(const char *path, const char *stem, const char *reason, GError **error);
