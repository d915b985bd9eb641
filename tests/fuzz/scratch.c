/* The temporary folder, which holds every file that an input can make the agent open. */
#include "base/text.h"
#include "fuzz.h"

#include <ftw.h>
#include <stdio.h>

static void scratch_remove_all(void)
{
    scratch_remove("");
}

char *scratch_path(const char *name)
{
    static char *root;

    if (root == NULL) {
        root = g_dir_make_tmp("lwm2md-fuzz-XXXXXX", NULL);
        g_assert_nonnull(root);
        atexit(scratch_remove_all);
    }
    return g_strconcat(root, "/", name, NULL);
}

void scratch_write(const char *name, const void *bytes, gsize size)
{
    g_autofree char *path = scratch_path(name);
    g_autofree char *parent = g_path_get_dirname(path);

    g_assert_cmpint(g_mkdir_with_parents(parent, 0700), ==, 0);
    /* GLib 2.74 would leave the end of a longer file in place. */
    remove(path);
    g_assert_true(
        g_file_set_contents_full(path, bytes, (gssize)size, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
}

static int scratch_remove_entry(const char *path, const struct stat *status, int kind,
                                struct FTW *walk)
{
    return remove(path);
}

void scratch_remove(const char *name)
{
    g_autofree char *path = scratch_path(name);

    nftw(path, scratch_remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

GString *__real_text_read_file(const char *file, GError **error);
GString *__wrap_text_read_file(const char *file, GError **error);

/* A configuration can name any file as a key. */
GString *__wrap_text_read_file(const char *file, GError **error)
{
    g_autofree char *root = scratch_path("");

    if (g_str_has_prefix(file, root) && strstr(file, "..") == NULL)
        return __real_text_read_file(file, error);
    lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND, "%s is outside the temporary folder", file);
    return NULL;
}
