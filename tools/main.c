/* Flags, the table of commands, and exit statuses. */
#include "ctl.h"
#include "remote.h"
#include "terminal.h"

#include <stdio.h>

#define MANY G_MAXUINT

typedef struct {
    const char *name, *synopsis;
    const char *summary; /* NULL hides it */
    guint least, most;   /* arguments */
    CommandFunc *run;
    const GOptionEntry *options; /* or NULL */
} Command;

static const Command commands[] = {
    {"status", "", "Say whether the box is online, and if not, why", 0, 0, command_status},
    {"list", "[PATH]", "List the objects, or the resources below a path", 0, 1, command_list},
    {"read", "PATH...", "Read values", 1, MANY, command_read},
    {"write", "PATH=VALUE...", "Write all the values, or none", 1, MANY, command_write},
    {"exec", "PATH [ARGS]", "Execute a resource", 1, 2, command_exec},
    {"create", "PATH [RESOURCE=VALUE...]", "Create an instance", 1, MANY, command_create},
    {"delete", "PATH", "Delete an instance, or an item of a list", 1, 1, command_delete},
    {"watch", "PATH...", "Print values, and then their changes", 1, MANY, command_watch,
     watch_options},
    {"send", "PATH...", "Send the present values to the servers", 1, MANY, command_send,
     send_options},
    {"decode", "[HEX...]", "Show a captured payload; needs no agent", 0, MANY, command_decode,
     decode_options},
    {"new-plugin", "DEFINITION.xml [DIR]", "Write a plugin project for an object", 1, 2,
     command_new_plugin},
    {"complete", "[WORD]", NULL, 0, 1, command_complete},
};

static gboolean main_version;

static const Command *main_find_command(const char *name)
{
    for (gsize i = 0; name && i < G_N_ELEMENTS(commands); i++) {
        if (g_str_equal(commands[i].name, name))
            return &commands[i];
    }
    return NULL;
}

static char *main_list_commands(void)
{
    GString *text = g_string_new("Commands:");

    for (gsize i = 0; i < G_N_ELEMENTS(commands); i++) {
        g_autofree char *usage = g_strjoin(" ", commands[i].name, commands[i].synopsis, NULL);

        if (commands[i].summary)
            g_string_append_printf(text, "\n  %-33s%s", usage, commands[i].summary);
    }
    return g_string_free(text, FALSE);
}

/* Takes the flags out of `*arguments`: with no `command`, only those before the command's name. */
static gboolean main_parse(Ctl *ctl, const Command *command, char ***arguments, GError **error)
{
    const GOptionEntry entries[] = {
        {"session", 0, 0, G_OPTION_ARG_NONE, &ctl->session, "Use the session bus"},
        {"json", 0, 0, G_OPTION_ARG_NONE, &ctl->json, "Print JSON"},
        {"version", 0, 0, G_OPTION_ARG_NONE, &main_version, "Print the version, and exit"},
        {NULL},
    };
    g_autofree char *usage =
        command ? g_strjoin(" ", command->name, command->synopsis, NULL) : g_strdup("COMMAND");
    g_autofree char *summary = command ? g_strdup(command->summary) : main_list_commands();
    g_autoptr(GOptionContext) parser = g_option_context_new(usage);

    g_option_context_set_summary(parser, summary);
    g_option_context_set_strict_posix(parser, command == NULL);
    g_option_context_add_main_entries(parser, entries, NULL);
    if (command && command->options)
        g_option_context_add_main_entries(parser, command->options, NULL);
    return g_option_context_parse_strv(parser, arguments, error);
}

static gboolean main_run(Ctl *ctl, char ***words, GError **error)
{
    const Command *command;
    char **arguments;

    if (!main_parse(ctl, NULL, words, error))
        return FALSE;
    command = main_find_command((*words)[1]);
    if (command && !main_parse(ctl, command, words, error))
        return FALSE;
    if (main_version)
        return puts("lwm2mctl " PACKAGE_VERSION) != EOF || ctl_fail(error, CTL_FAILED, "no output");
    if (!(*words)[1])
        return ctl_fail(error, CTL_INVALID, "no command is given; --help lists them");
    if (!command)
        return ctl_fail(error, CTL_INVALID, "'%s' is no command; --help lists them", (*words)[1]);
    arguments = *words + 2;
    if (g_strcmp0(arguments[0], "--") == 0)
        arguments++;
    if (g_strv_length(arguments) < command->least || g_strv_length(arguments) > command->most)
        return ctl_fail(error, CTL_INVALID, "usage: lwm2mctl %s %s", command->name,
                        command->synopsis);
    return command->run(ctl, arguments, error) && terminal_flush(error);
}

static CtlStatus main_get_status(const GError *error)
{
    if (error->domain == CTL_ERROR)
        return (CtlStatus)error->code;
    if (error->domain == G_OPTION_ERROR)
        return CTL_INVALID;
    switch (error->domain == LWM2MD_ERROR ? error->code : LWM2MD_ERROR_FAILED) {
    case LWM2MD_ERROR_INVALID:
    case LWM2MD_ERROR_TOO_LARGE:
    case LWM2MD_ERROR_UNSUPPORTED_FORMAT:
        return CTL_INVALID;
    case LWM2MD_ERROR_NOT_FOUND:
        return CTL_NOT_FOUND;
    case LWM2MD_ERROR_UNAUTHORIZED:
    case LWM2MD_ERROR_NOT_ALLOWED:
        return CTL_REFUSED;
    default:
        return CTL_FAILED;
    }
}

int main(int argc, char **argv)
{
    g_auto(GStrv) words = g_strdupv(argv);
    g_autoptr(GError) error = NULL;
    Ctl ctl = {.catalog = catalog_new()};

    if (argc > 0 && !main_run(&ctl, &words, &error)) {
        g_autofree char *message = terminal_escape(error->message);

        (void)fprintf(stderr, "lwm2mctl: %s\n", message);
        ctl.status = main_get_status(error);
    }
    remote_close(&ctl);
    catalog_free(ctl.catalog);
    return (int)ctl.status;
}
