#include "ctl.h"
#include "json.h"
#include "scaffold.h"
#include "terminal.h"

#include <errno.h>
#include <stdio.h>

#define LAST_CORE_OBJECT 2

/* Leaves nothing behind on failure, and touches no file that is already there. */
static gboolean new_plugin_write(const char *file, const char *text, GError **error)
{
    FILE *stream = fopen(file, "wx");
    gboolean written;
    int cause;

    if (stream == NULL)
        return ctl_fail(error, CTL_FAILED, "cannot create %s: %s", file, g_strerror(errno));
    written = fputs(text, stream) != EOF;
    if (fclose(stream) == 0 && written)
        return TRUE;
    cause = errno;
    (void)remove(file);
    return ctl_fail(error, CTL_FAILED, "cannot write %s: %s", file, g_strerror(cause));
}

static gboolean new_plugin_write_project(const Lwm2mdDefinition *definition, const char *name,
                                         const char *directory, GError **error)
{
    g_autofree char *build_file = g_build_filename(directory, "meson.build", NULL);
    g_autofree char *source_file = g_strconcat(directory, "/", name, ".c", NULL);
    g_autofree char *build = scaffold_build_file(definition);
    g_autofree char *source = scaffold_source(definition);

    if (g_mkdir_with_parents(directory, 0777) != 0)
        return ctl_fail(error, CTL_FAILED, "cannot create %s: %s", directory, g_strerror(errno));
    if (!new_plugin_write(build_file, build, error))
        return FALSE;
    if (new_plugin_write(source_file, source, error))
        return TRUE;
    (void)remove(build_file);
    return FALSE;
}

static void new_plugin_report(const Ctl *ctl, const char *name, const char *directory)
{
    g_autofree char *quoted = g_shell_quote(directory);

    if (ctl->json) {
        json_print_field("directory", g_variant_new_take_string(g_utf8_make_valid(directory, -1)));
        return;
    }
    terminal_line("Wrote meson.build and %s.c. To build and install the plugin:", name);
    terminal_line("  cd %s", quoted);
    terminal_line("  meson setup build && sudo meson install -C build");
    terminal_line("  sudo systemctl reload lwm2md");
}

gboolean command_new_plugin(Ctl *ctl, char **arguments, GError **error)
{
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_load(arguments[0], error);
    g_autofree char *name = NULL;
    const char *directory;

    if (definition == NULL)
        return FALSE;
    if (lwm2md_definition_get_id(definition) <= LAST_CORE_OBJECT)
        return ctl_fail(error, CTL_INVALID, "object %u is the agent's own; no plugin can serve it",
                        lwm2md_definition_get_id(definition));
    name = scaffold_name(definition);
    directory = arguments[1] != NULL ? arguments[1] : name;
    if (!new_plugin_write_project(definition, name, directory, error))
        return FALSE;
    new_plugin_report(ctl, name, directory);
    return TRUE;
}
