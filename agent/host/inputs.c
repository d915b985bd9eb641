/* What a plugin was started from, and whether a reload finds that changed. */
#include "config/node.h"
#include "host/plugin.h"
#include "store/file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* By content, since an image may give every release of a file the same date and size. */
char *inputs_digest_file(const char *file, GError **error)
{
    g_auto(Descriptor) fd = open(file, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    struct stat status;
    guint8 block[4096];
    gssize size = -1;

    if (fd >= 0 && fstat(fd, &status) == 0 && !S_ISREG(status.st_mode)) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID, "it is not a regular file");
        return NULL;
    }
    while (fd >= 0 && (size = read(fd, block, sizeof block)) > 0)
        g_checksum_update(checksum, block, size);
    if (size < 0) {
        file_fail(error, "read", file);
        return NULL;
    }
    return g_strdup(g_checksum_get_string(checksum));
}

void inputs_add_file(const char *file, gpointer data)
{
    const Lwm2mdPlugin *plugin = data;

    g_hash_table_insert(plugin->inputs, g_strdup(file), inputs_digest_file(file, NULL));
}

static gboolean inputs_file_differs(const char *file, const char *digest)
{
    g_autofree char *present = inputs_digest_file(file, NULL);

    return g_strcmp0(present, digest) != 0;
}

/* The file counts too, since a relative name starts from there. */
static gboolean inputs_equal_nodes(const Lwm2mdConfig *a, const Lwm2mdConfig *b)
{
    if (a == NULL || b == NULL)
        return a == b;
    if (a->kind != b->kind || g_strcmp0(a->key, b->key) != 0 || g_strcmp0(a->text, b->text) != 0 ||
        !g_str_equal(a->file, b->file) || lwm2md_config_count(a) != lwm2md_config_count(b))
        return FALSE;
    for (gsize i = 0; i < lwm2md_config_count(a); i++) {
        if (!inputs_equal_nodes(lwm2md_config_at(a, i), lwm2md_config_at(b, i)))
            return FALSE;
    }
    return TRUE;
}

gboolean inputs_are_unchanged(const Lwm2mdPlugin *running, const Lwm2mdPlugin *found)
{
    GHashTableIter files;
    gpointer file, digest;

    if (!g_str_equal(running->file, found->file) ||
        g_strcmp0(running->digest, found->digest) != 0 ||
        !inputs_equal_nodes(plugin_get_section(running), plugin_get_section(found)))
        return FALSE;
    g_hash_table_iter_init(&files, running->inputs);
    while (g_hash_table_iter_next(&files, &file, &digest)) {
        if (inputs_file_differs(file, digest))
            return FALSE;
    }
    return TRUE;
}
