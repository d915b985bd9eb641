/* From a directory to a plugin's descriptor. */
#include "host/plugin.h"

#include <gmodule.h>

/* For packages that do not know the architecture's library directory. */
#define PORTABLE_PLUGIN_DIR "/usr/lib/lwm2md/plugins"

#define FIRST_DESCRIPTOR_SIZE G_STRUCT_OFFSET(Lwm2mdPluginDescriptor, stop)

static int loader_compare_names(gconstpointer a, gconstpointer b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static void loader_list(GPtrArray *files, const char *directory, gboolean must_exist)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GDir) listing = g_dir_open(directory, 0, &error);
    GPtrArray *found;
    const char *name;

    if (listing == NULL) {
        if (must_exist || !g_error_matches(error, G_FILE_ERROR, G_FILE_ERROR_NOENT))
            g_warning("No plugins are loaded from %s: %s", directory, error->message);
        return;
    }
    found = g_ptr_array_new_with_free_func(g_free);
    while ((name = g_dir_read_name(listing)) != NULL) {
        if (name[0] != '.' && g_str_has_suffix(name, ".so"))
            g_ptr_array_add(found, g_build_filename(directory, name, NULL));
    }
    g_ptr_array_sort(found, loader_compare_names);
    g_ptr_array_extend_and_steal(files, found);
}

GPtrArray *plugin_list_files(char **directories)
{
    GPtrArray *files = g_ptr_array_new_with_free_func(g_free);
    g_autofree char *installed = lwm2md_system_path(PLUGIN_DIR);
    g_autofree char *portable = lwm2md_system_path(PORTABLE_PLUGIN_DIR);

    for (; directories != NULL && *directories != NULL; directories++)
        loader_list(files, *directories, TRUE);
    loader_list(files, installed, FALSE);
    if (!g_str_equal(installed, portable))
        loader_list(files, portable, FALSE);
    return files;
}

static gboolean loader_check(const Lwm2mdPluginDescriptor *descriptor, GError **error)
{
    if (descriptor == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "it exports no lwm2md_plugin_descriptor");
    if (descriptor->abi != LWM2MD_PLUGIN_ABI)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "it has ABI %u, and the agent ABI %d",
                           descriptor->abi, LWM2MD_PLUGIN_ABI);
    if (descriptor->size < FIRST_DESCRIPTOR_SIZE || descriptor->name == NULL ||
        descriptor->name[0] == '\0' || descriptor->start == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "its descriptor lacks its size, a name or a start function");
    return TRUE;
}

Lwm2mdPlugin *plugin_load(const char *file, GError **error)
{
    /* Bound at once, so that a missing function shows now and not in the middle of a request. */
    GModule *module = g_module_open_full(file, G_MODULE_BIND_LOCAL, error);
    gpointer symbol = NULL;
    Lwm2mdPlugin *plugin;

    if (module == NULL)
        return NULL;
    g_module_symbol(module, "lwm2md_plugin_descriptor", &symbol);
    if (!loader_check(symbol, error)) {
        g_module_close(module);
        return NULL;
    }
    plugin = g_new0(Lwm2mdPlugin, 1);
    plugin->file = g_strdup(file);
    plugin->objects = g_ptr_array_new();
    memcpy(&plugin->descriptor, symbol,
           MIN(((const Lwm2mdPluginDescriptor *)symbol)->size, sizeof plugin->descriptor));
    return plugin;
}
