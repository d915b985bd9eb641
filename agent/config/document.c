#include "config/document.h"

#include "base/text.h"
#include "config/parser.h"

static Lwm2mdConfig *document_read(const char *file, gboolean required, GError **error)
{
    g_autoptr(GError) failure = NULL;
    g_autoptr(GString) bytes = text_read_file(file, &failure);

    if (bytes != NULL)
        return parser_parse(file, bytes->str, bytes->len, error);
    if (!required && g_error_matches(failure, LWM2MD_ERROR, LWM2MD_ERROR_NOT_FOUND))
        return parser_parse(file, "", 0, error);
    g_propagate_error(error, g_steal_pointer(&failure));
    return NULL;
}

static int document_compare_names(gconstpointer a, gconstpointer b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static void document_consider(GPtrArray *files, const char *directory, const char *name)
{
    /* Editors leave hidden locks and copies that keep the suffix. */
    if (*name == '.')
        return;
    if (g_str_has_suffix(name, ".yaml"))
        g_ptr_array_add(files, g_build_filename(directory, name, NULL));
    else if (g_str_has_suffix(name, ".yml"))
        g_message("%s/%s is not read: its name must end in .yaml", directory, name);
}

static GPtrArray *document_list_overlays(const char *file, GError **error)
{
    g_autofree char *parent = g_path_get_dirname(file);
    g_autofree char *directory = g_build_filename(parent, "conf.d", NULL);
    g_autoptr(GPtrArray) files = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GDir) listing = NULL;
    const char *name;

    if (!g_file_test(directory, G_FILE_TEST_EXISTS))
        return g_steal_pointer(&files);
    listing = g_dir_open(directory, 0, error);
    if (listing == NULL)
        return NULL;
    while ((name = g_dir_read_name(listing)) != NULL)
        document_consider(files, directory, name);
    g_ptr_array_sort(files, document_compare_names);
    return g_steal_pointer(&files);
}

Lwm2mdConfig *document_load(const char *file, gboolean required, GError **error)
{
    g_autoptr(Lwm2mdConfig) document = document_read(file, required, error);
    g_autoptr(GPtrArray) overlays = document != NULL ? document_list_overlays(file, error) : NULL;

    if (overlays == NULL)
        return NULL;
    for (guint i = 0; i < overlays->len; i++) {
        g_autoptr(Lwm2mdConfig) overlay = document_read(overlays->pdata[i], TRUE, error);

        if (overlay == NULL)
            return NULL;
        node_merge(document, overlay);
    }
    return g_steal_pointer(&document);
}
