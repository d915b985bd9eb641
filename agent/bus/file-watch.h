/* Waiting for a file to be created, whose directories may be missing too. */
#pragma once

#include <glib.h>

typedef struct FileWatch FileWatch;

/* Calls `changed` once, when `path` or a directory on the way to it may have appeared or gone. The
 * callback should free the watch. Returns NULL where the kernel cannot tell. */
FileWatch *file_watch_new(const char *path, void (*changed)(gpointer data), gpointer data);
void file_watch_free(FileWatch *watch);
