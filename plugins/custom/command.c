#include "command.h"

#include <errno.h>
#include <glib-unix.h>
#include <sys/mman.h>
#include <sys/wait.h>

#define MAX_COMPLAINT 200

typedef struct Process Process;

typedef struct {
    Process *process;
    int fd;
    guint watch;
    GString *text;
} Stream;

/* Lasts until the child is reaped. */
struct Process {
    Job *job; /* NULL once the child was killed */
    GPid pid;
    Stream out, err;
};

static char **command_argv(const Job *job)
{
    if (job->kind == JOB_RUN)
        return job->source->run;
    return job->kind == JOB_READ ? job->source->read : job->source->write;
}

static void command_close(Stream *stream)
{
    g_clear_handle_id(&stream->watch, g_source_remove);
    if (stream->fd >= 0)
        close(stream->fd);
    stream->fd = -1;
}

static void command_kill(gpointer data)
{
    Process *process = data;

    kill(-process->pid, SIGKILL);
    process->job = NULL;
    command_close(&process->out);
    command_close(&process->err);
}

static gboolean command_said_too_much(const Process *process)
{
    return process->out.text->len + process->err.text->len >
           (gsize)process->job->source->max_output;
}

/* Takes what is there, up to the limit. FALSE at the end of the stream. */
static gboolean command_drain(Stream *stream)
{
    char buffer[4096];

    while (stream->fd >= 0 && !command_said_too_much(stream->process)) {
        gssize size = read(stream->fd, buffer, sizeof buffer);

        if (size <= 0)
            return size < 0 && (errno == EAGAIN || errno == EINTR);
        g_string_append_len(stream->text, buffer, size);
    }
    return TRUE;
}

static GError *command_error_too_much(const Job *job)
{
    return lwm2md_error_new(LWM2MD_ERROR_FAILED, "%s printed more than the limit of %d bytes",
                            command_argv(job)[0], (int)job->source->max_output);
}

static gboolean command_on_output(int fd, GIOCondition condition, gpointer data)
{
    Stream *stream = data;
    Job *job = stream->process->job;

    if (!command_drain(stream))
        command_close(stream);
    if (command_said_too_much(stream->process)) {
        command_kill(stream->process);
        job_finish(job, NULL, command_error_too_much(job));
    }
    return G_SOURCE_CONTINUE;
}

static GError *command_judge(const Process *process, int status)
{
    const char *said = process->err.text->str;
    g_autofree char *complaint = NULL;

    if (command_said_too_much(process))
        return command_error_too_much(process->job);
    if (WIFEXITED(status) && WEXITSTATUS(status) == 0)
        return NULL;
    /* A command may well repeat the value that it complains of. */
    if (process->job->source->spec->flags & LWM2MD_PRIVATE)
        said = "";
    complaint = g_utf8_make_valid(said, (gssize)MIN(strcspn(said, "\r\n"), MAX_COMPLAINT));
    return lwm2md_error_new(LWM2MD_ERROR_FAILED, "%s %s %d%s%s", command_argv(process->job)[0],
                            WIFEXITED(status) ? "exited with status" : "was ended by signal",
                            WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status),
                            *complaint != '\0' ? ": " : "", complaint);
}

static void command_on_exit(GPid pid, int status, gpointer data)
{
    Process *process = data;

    if (process->job != NULL) {
        command_drain(&process->out);
        command_drain(&process->err);
        command_close(&process->out);
        command_close(&process->err);
        job_finish(process->job, g_bytes_new(process->out.text->str, process->out.text->len),
                   command_judge(process, status));
    }
    g_string_free(process->out.text, TRUE);
    g_string_free(process->err.text, TRUE);
    g_free(process);
}

static void command_listen(Process *process, Stream *stream)
{
    stream->process = process;
    stream->text = g_string_new(NULL);
    g_unix_set_fd_nonblocking(stream->fd, TRUE, NULL);
    stream->watch = g_unix_fd_add(stream->fd, G_IO_IN | G_IO_HUP, command_on_output, stream);
}

/* A file in memory, so that a command that reads late or never holds nothing up. */
static int command_open_input(GBytes *input, GError **error)
{
    gsize size = 0;
    const void *bytes = input != NULL ? g_bytes_get_data(input, &size) : NULL;
    int fd = memfd_create("input", MFD_CLOEXEC);

    if (fd >= 0 && (size == 0 || pwrite(fd, bytes, size, 0) == (gssize)size))
        return fd;
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_FAILED, "no room for a command's input: %s",
                g_strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

static void command_lead_group(gpointer data)
{
    setsid();
}

static gboolean command_spawn(Process *process, GError **error)
{
    const Job *job = process->job;
    g_autofree char *path =
        g_strdup_printf("/%u/%u/%u", job->path.object, job->path.instance, job->path.resource);
    g_auto(GStrv) environment = g_environ_setenv(
        g_environ_unsetenv(g_get_environ(), "NOTIFY_SOCKET"), "LWM2M_PATH", path, TRUE);
    int input = command_open_input(job->input, error);
    gboolean spawned;

    if (input < 0)
        return FALSE;
    spawned = g_spawn_async_with_pipes_and_fds(
        "/", (const char *const *)command_argv(job), (const char *const *)environment,
        G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_SEARCH_PATH | G_SPAWN_CLOEXEC_PIPES, command_lead_group,
        NULL, input, -1, -1, NULL, NULL, 0, &process->pid, NULL, &process->out.fd, &process->err.fd,
        error);
    close(input);
    return spawned;
}

void command_start(Job *job)
{
    Process *process = g_new0(Process, 1);
    GError *error = NULL;

    process->job = job;
    if (!command_spawn(process, &error)) {
        g_free(process);
        job_finish(job, NULL, error);
        return;
    }
    job->abandon = command_kill;
    job->worker = process;
    command_listen(process, &process->out);
    command_listen(process, &process->err);
    g_child_watch_add(process->pid, command_on_exit, process);
}
