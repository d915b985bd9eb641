/* From a directory to a plugin's descriptor. */
#include "host/plugin.h"

#include "store/file.h"

#include <gmodule.h>
#include <sys/stat.h>

/* For packages that do not know the architecture's library directory. */
#define PORTABLE_PLUGIN_DIR "/usr/lib/lwm2md/plugins"

#define FIRST_DESCRIPTOR_SIZE G_STRUCT_OFFSET(Lwm2mdPluginDescriptor, stop)

/* Code that is in the process. It stays, as GLib may keep pointers into it. */
typedef struct {
    char *file, *digest;
    dev_t device;
    ino_t inode;
    const Lwm2mdPluginDescriptor *descriptor;
    const CrashSuspect *suspect;
} Module;

static GSList *loader_modules;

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

/* The dynamic linker answers a name that it knows with the code that it has, so each new version
 * of a file is asked for with one more "./" in its name. */
static char *loader_spell_anew(const char *file)
{
    GString *spelling = g_string_new(file);
    gssize base = strrchr(file, '/') + 1 - file;

    for (const GSList *link = loader_modules; link != NULL; link = link->next) {
        if (g_str_equal(((const Module *)link->data)->file, file))
            g_string_insert(spelling, base, "./");
    }
    return g_string_free(spelling, FALSE);
}

static const Lwm2mdPluginDescriptor *loader_open(const char *file, GError **error)
{
    g_autofree char *spelling = loader_spell_anew(file);
    /* Bound at once, so that a missing function shows now and not in the middle of a request. */
    GModule *library = g_module_open_full(spelling, G_MODULE_BIND_LOCAL, error);
    gpointer symbol = NULL;

    if (library == NULL)
        return NULL;
    g_module_symbol(library, "lwm2md_plugin_descriptor", &symbol);
    if (loader_check(symbol, error))
        return symbol;
    g_module_close(library);
    return NULL;
}

static const Module *loader_add(const Lwm2mdPlugin *plugin, const struct stat *status,
                                GError **error)
{
    CrashSuspect *suspect = crash_suspect_new(plugin->record, plugin->digest);
    const Lwm2mdPluginDescriptor *descriptor;
    Module *module;

    crash_guard_enter(suspect);
    descriptor = loader_open(plugin->file, error);
    crash_guard_enter(NULL);
    if (descriptor == NULL)
        return NULL;
    crash_suspect_locate(suspect, descriptor);
    module = g_new(Module, 1);
    *module = (Module){g_strdup(plugin->file),
                       g_strdup(plugin->digest),
                       status->st_dev,
                       status->st_ino,
                       descriptor,
                       suspect};
    loader_modules = g_slist_prepend(loader_modules, module);
    return module;
}

static const Module *loader_find(const struct stat *status)
{
    for (const GSList *link = loader_modules; link != NULL; link = link->next) {
        const Module *module = link->data;

        if (module->device == status->st_dev && module->inode == status->st_ino)
            return module;
    }
    return NULL;
}

gboolean plugin_load(Lwm2mdPlugin *plugin, GError **error)
{
    const Module *module;
    struct stat status;

    if (stat(plugin->file, &status) != 0)
        return file_fail(error, "read", plugin->file);
    module = loader_find(&status);
    if (module == NULL)
        module = loader_add(plugin, &status, error);
    if (module == NULL)
        return FALSE;
    if (!g_str_equal(module->digest, plugin->digest))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "it was overwritten in place while loaded; restart the agent");
    plugin->suspect = module->suspect;
    memcpy(&plugin->descriptor, module->descriptor,
           MIN(module->descriptor->size, sizeof plugin->descriptor));
    return TRUE;
}
