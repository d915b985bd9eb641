#include "command.h"

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define MAX_OUTPUT 4096

typedef enum {
    ROLE_VERIFY,
    ROLE_INSTALL,
    ROLE_CONFIRM
} Role;

/* Lasts until the child is reaped. */
typedef struct {
    Update *update; /* NULL once the step is over */
    Role role;
    const char *program;
    GPid pid; /* 0 unless it runs */
    int output;
} Command;

static void command_release(gpointer data)
{
    Command *command = data;

    command->update = NULL;
    if (command->pid != 0) {
        if (command->role != ROLE_INSTALL)
            kill(-command->pid, SIGKILL);
        return;
    }
    if (command->output >= 0)
        close(command->output);
    g_free(command);
}

static void command_note_package(const Command *command)
{
    char text[MAX_OUTPUT] = "";
    gssize size = pread(command->output, text, sizeof text - 1, 0);
    g_auto(GStrv) lines = g_strsplit(size > 0 ? text : "", "\n", -1);

    for (char **line = lines; *line != NULL; line++) {
        if (g_str_has_prefix(g_strstrip(*line), "name="))
            journal_note(&command->update->journal, NOTE_NAME, strchr(*line, '=') + 1);
        else if (g_str_has_prefix(*line, "version="))
            journal_note(&command->update->journal, NOTE_VERSION, strchr(*line, '=') + 1);
    }
}

static GError *command_judge(const Command *command, int status)
{
    int number = WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status);
    Result result = RESULT_FAILED;

    if (WIFEXITED(status) && number == 0)
        return NULL;
    if (WIFEXITED(status) && command->role == ROLE_VERIFY)
        result = number == RESULT_UNSUPPORTED_TYPE ? RESULT_UNSUPPORTED_TYPE : RESULT_CORRUPT;
    else if (WIFSIGNALED(status) && command->role != ROLE_VERIFY &&
             (number == SIGTERM || number == SIGKILL))
        result = RESULT_PENDING;
    return result_error(result, "%s %s %d", command->program,
                        WIFEXITED(status) ? "exited with status" : "was ended by signal", number);
}

static void command_on_exit(GPid pid, int status, gpointer data)
{
    Command *command = data;

    command->pid = 0;
    if (command->update == NULL) {
        command_release(command);
        return;
    }
    if (command->role == ROLE_VERIFY)
        command_note_package(command);
    update_finish_step(command->update, command_judge(command, status));
}

static void command_time_out(gpointer data)
{
    Update *update = data;
    const Command *command = update->step;

    kill(-command->pid, SIGKILL);
    update_finish_step(update, result_error(RESULT_FAILED, "%s did not end in %d seconds",
                                            command->program, (int)update->options.timeout));
}

static void command_detach(gpointer data)
{
    setsid();
}

/* Its output goes to the agent's log and not to a pipe, which would break with the agent. */
static gboolean command_spawn(Command *command, char **words, GError **error)
{
    const Update *update = command->update;
    const char *version = update->journal.notes[NOTE_VERSION];
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_auto(GStrv) arguments = NULL;
    g_auto(GStrv) environment =
        g_environ_setenv(g_environ_unsetenv(g_get_environ(), "NOTIFY_SOCKET"),
                         "LWM2M_PACKAGE_VERSION", version != NULL ? version : "", TRUE);

    g_strv_builder_addv(builder, (const char **)words);
    if (command->role != ROLE_CONFIRM)
        g_strv_builder_add(builder, image_get_path(update->image));
    arguments = g_strv_builder_end(builder);
    return g_spawn_async_with_fds("/", arguments, environment,
                                  G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_SEARCH_PATH, command_detach,
                                  NULL, &command->pid, -1, command->output, -1, error);
}

static void command_start(Update *update, Role role, char **words, StepFunc next)
{
    Command *command = g_new(Command, 1);
    g_autoptr(GError) error = NULL;

    *command = (Command){update, role, words[0], 0,
                         role == ROLE_VERIFY ? memfd_create("output", MFD_CLOEXEC) : -1};
    update_begin_step(update, command, command_release, next);
    if (!command_spawn(command, words, &error)) {
        update_finish_step(update, result_error(RESULT_FAILED, "%s", error->message));
        return;
    }
    g_child_watch_add(command->pid, command_on_exit, command);
    update_set_timer(update, (double)update->options.timeout, command_time_out);
}

void command_verify(Update *update, StepFunc next)
{
    command_start(update, ROLE_VERIFY, update->options.verify, next);
}

void command_install(Update *update, StepFunc next)
{
    command_start(update, ROLE_INSTALL, update->options.install, next);
}

void command_confirm(Update *update, StepFunc next)
{
    command_start(update, ROLE_CONFIRM, update->options.confirm, next);
}
