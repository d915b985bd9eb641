#include "store/store.h"

#include "store/document.h"
#include "store/file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#define DOCUMENT_SUFFIX ".state"

struct Store {
    char *directory;
    int lock;           /* the directory itself, which can be locked on a read-only disk too */
    GHashTable *unread; /* paths whose content could be neither loaded nor set aside */
};

gboolean store_claim(Store *store, GError **error)
{
    g_auto(Descriptor) fd = -1;

    if (store->lock >= 0 && g_file_test(store->directory, G_FILE_TEST_IS_DIR))
        return TRUE;
    if (!file_make_directory(store->directory, error))
        return FALSE;
    fd = open(store->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return file_fail(error, "open", store->directory);
    if (flock(fd, LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK)
            return file_fail(error, "lock", store->directory);
        return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE,
                           "The state directory %s is in use by another agent", store->directory);
    }
    if (store->lock >= 0)
        close(store->lock);
    store->lock = g_steal_fd(&fd);
    return TRUE;
}

Store *store_open(const char *directory, GError **error)
{
    g_autoptr(Store) store = g_new0(Store, 1);
    g_autoptr(GError) cause = NULL;

    store->directory = g_canonicalize_filename(directory, NULL);
    store->lock = -1;
    store->unread = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    if (store_claim(store, &cause))
        return g_steal_pointer(&store);
    if (g_error_matches(cause, LWM2MD_ERROR, LWM2MD_ERROR_UNAVAILABLE)) {
        g_propagate_error(error, g_steal_pointer(&cause));
        return NULL;
    }
    g_warning("%s; no state can be saved until that is mended", cause->message);
    return g_steal_pointer(&store);
}

void store_free(Store *store)
{
    if (store == NULL)
        return;
    if (store->lock >= 0)
        close(store->lock);
    g_hash_table_unref(store->unread);
    g_free(store->directory);
    g_free(store);
}

const char *store_get_directory(const Store *store)
{
    return store->directory;
}

static char *store_path(const Store *store, const char *name)
{
    g_autofree char *escaped = g_uri_escape_string(name, NULL, FALSE);

    return g_strconcat(store->directory, "/", escaped, DOCUMENT_SUFFIX, NULL);
}

GVariant *store_load(Store *store, const char *name)
{
    g_autofree char *path = store_path(store, name);
    g_autofree char *data = NULL;
    g_autoptr(GError) error = NULL;
    const char *reason;
    gsize size;

    g_hash_table_remove(store->unread, path);
    if (g_file_get_contents(path, &data, &size, &error)) {
        GVariant *document = document_decode((const guint8 *)data, size, &reason);

        if (document != NULL || file_set_aside(path, path, reason, &error))
            return document;
    }
    if (error->code == G_FILE_ERROR_NOENT || error->code == G_FILE_ERROR_NOTDIR)
        return NULL;
    g_warning("%s; going on without it", error->message);
    g_hash_table_add(store->unread, g_steal_pointer(&path));
    return NULL;
}

/* Gets a file whose content nobody has seen out of harm's way. */
static gboolean store_spare_unread(Store *store, const char *path, GError **error)
{
    gboolean unread = g_hash_table_contains(store->unread, path) || access(path, R_OK) != 0;

    if (unread && g_file_test(path, G_FILE_TEST_EXISTS) &&
        !file_set_aside(path, path, "could not be read", error))
        return FALSE;
    g_hash_table_remove(store->unread, path);
    return TRUE;
}

gboolean store_save(Store *store, const char *name, GVariant *document, GError **error)
{
    g_autoptr(GVariant) held = g_variant_ref_sink(document);
    g_autoptr(GByteArray) bytes = NULL;
    g_autofree char *path = store_path(store, name);

    g_return_val_if_fail(g_variant_is_of_type(held, G_VARIANT_TYPE_VARDICT), FALSE);
    bytes = document_encode(held);
    return store_claim(store, error) && store_spare_unread(store, path, error) &&
           file_replace(path, bytes->data, bytes->len, error);
}

static gboolean store_unlink(Store *store, const char *path, GError **error)
{
    if (access(path, F_OK) != 0 && (errno == ENOENT || errno == ENOTDIR))
        return TRUE;
    if (!store_claim(store, error) || !store_spare_unread(store, path, error))
        return FALSE;
    if (unlink(path) != 0 && errno != ENOENT)
        return file_fail(error, "remove", path);
    return file_sync_parent(path, error);
}

gboolean store_remove(Store *store, const char *name, GError **error)
{
    g_autofree char *path = store_path(store, name);

    return store_unlink(store, path, error);
}

gboolean store_remove_all(Store *store, const char *prefix, GError **error)
{
    g_autofree char *escaped = g_uri_escape_string(prefix, NULL, FALSE);
    g_autoptr(GDir) directory = g_dir_open(store->directory, 0, NULL);
    const char *name;

    if (directory == NULL)
        return errno == ENOENT || errno == ENOTDIR || file_fail(error, "list", store->directory);
    while ((name = g_dir_read_name(directory)) != NULL) {
        g_autofree char *path = g_build_filename(store->directory, name, NULL);

        if (g_str_has_prefix(name, escaped) &&
            g_str_has_suffix(name + strlen(escaped), DOCUMENT_SUFFIX) &&
            !store_unlink(store, path, error))
            return FALSE;
    }
    return TRUE;
}
