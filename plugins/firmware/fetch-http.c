/* HTTP and HTTPS, through the helper. */
#include "fetch.h"
#include "helper.h"

#include <dlfcn.h>
#include <errno.h>
#include <glib-unix.h>
#include <sys/mman.h>
#include <sys/wait.h>

#define CHUNK_SIZE ((gsize)64 * 1024)
#define MAX_BACKLOG (2 * CHUNK_SIZE)

typedef struct {
    FetchRequest request;
    GPid pid;
    int output, complaints;
    guint output_watch, exit_watch;
    gboolean drained, reaped;
    HelperHead head; /* its offset follows the bytes read */
    gsize head_size;
} Http;

/* In a build tree the helper is in a folder beside the plugin. */
static char *http_find_helper(void)
{
    Dl_info self;
    g_autofree char *plugin = dladdr(&fetcher_http, &self) ? realpath(self.dli_fname, NULL) : NULL;
    g_autofree char *folder = g_path_get_dirname(plugin != NULL ? plugin : HELPER_DIR);
    g_autofree char *built = g_build_filename(folder, "firmware", HELPER_NAME, NULL);

    return access(built, X_OK) == 0 ? g_steal_pointer(&built)
                                    : g_strdup(HELPER_DIR "/" HELPER_NAME);
}

static GError *http_explain(const Http *http, int status)
{
    char said[256] = "";

    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)
        return result_error(RESULT_NO_MEMORY, HELPER_NAME " was killed, as for lack of memory");
    if (WIFSIGNALED(status))
        return result_error(RESULT_CONNECTION_LOST, HELPER_NAME " was ended by signal %d",
                            WTERMSIG(status));
    if (WEXITSTATUS(status) == 0 && http->head_size == sizeof http->head)
        return NULL;
    if (read(http->complaints, said, sizeof said - 1) <= 0 ||
        WEXITSTATUS(status) < RESULT_NO_MEMORY || WEXITSTATUS(status) > RESULT_UNSUPPORTED_PROTOCOL)
        return result_error(RESULT_FAILED, HELPER_NAME " exited with status %d %s",
                            WEXITSTATUS(status), g_strchomp(said));
    return result_error(WEXITSTATUS(status), "%s", g_strchomp(said));
}

static void http_deliver(Http *http, const guint8 *bytes, gsize size, gboolean last)
{
    Lwm2mdPart part = {http->head.offset, bytes, size, last, http->head.total};
    g_autofree char *tag = g_strndup(http->head.tag, sizeof http->head.tag);

    http->head.offset += size;
    http->request.func(&part, tag, NULL, http->request.data);
}

static void http_on_exit(GPid pid, int status, gpointer data)
{
    Http *http = data;
    g_autoptr(GError) error = http_explain(http, status);

    http->exit_watch = 0;
    http->reaped = TRUE;
    if (error != NULL)
        http->request.func(NULL, NULL, error, http->request.data);
    else
        http_deliver(http, NULL, 0, TRUE);
}

static gboolean http_on_output(int fd, GIOCondition condition, gpointer data)
{
    Http *http = data;
    gsize missing = sizeof http->head - http->head_size;
    g_autofree guint8 *bytes = g_malloc(CHUNK_SIZE);
    gssize size = missing > 0 ? read(fd, (char *)&http->head + http->head_size, missing)
                              : read(fd, bytes, CHUNK_SIZE);

    if (size > 0 && missing > 0) {
        http->head_size += size;
    } else if (size > 0) {
        http_deliver(http, bytes, size, FALSE);
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        /* Only now, so that the verdict comes after the last byte. */
        http->drained = TRUE;
        http->exit_watch = g_child_watch_add(http->pid, http_on_exit, http);
        g_clear_handle_id(&http->output_watch, g_source_remove);
    }
    return G_SOURCE_CONTINUE;
}

static void http_throttle(gpointer data, gsize backlog)
{
    Http *http = data;

    if (backlog > MAX_BACKLOG)
        g_clear_handle_id(&http->output_watch, g_source_remove);
    else if (http->output_watch == 0 && !http->drained)
        http->output_watch = g_unix_fd_add(http->output, G_IO_IN | G_IO_HUP, http_on_output, http);
}

static gboolean http_write_request(int fd, const FetchRequest *request)
{
    const Options *options = request->options;
    g_autoptr(GVariant) packed = g_variant_ref_sink(g_variant_new(
        HELPER_REQUEST_FORMAT, request->uri, request->offset, request->tag ? request->tag : "",
        options->ca_file ? options->ca_file : "", options->stall_timeout));
    gsize size = g_variant_get_size(packed);

    return fd >= 0 && pwrite(fd, g_variant_get_data(packed), size, 0) == (gssize)size;
}

static gboolean http_spawn(Http *http, int input, GError **error)
{
    g_autofree char *helper = http_find_helper();
    g_autoptr(GError) cause = NULL;
    gboolean no_memory;

    if (!http_write_request(input, &http->request)) {
        g_set_error(error, FIRMWARE_ERROR, RESULT_NO_MEMORY, "cannot start " HELPER_NAME ": %s",
                    g_strerror(errno));
        return FALSE;
    }
    if (g_spawn_async_with_pipes_and_fds("/", (const char *[]){helper, NULL}, NULL,
                                         G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_CLOEXEC_PIPES, NULL,
                                         NULL, input, -1, -1, NULL, NULL, 0, &http->pid, NULL,
                                         &http->output, &http->complaints, &cause))
        return TRUE;
    no_memory = cause->code == G_SPAWN_ERROR_FORK || cause->code == G_SPAWN_ERROR_NOMEM;
    g_set_error_literal(error, FIRMWARE_ERROR, no_memory ? RESULT_NO_MEMORY : RESULT_FAILED,
                        cause->message);
    return FALSE;
}

static gpointer http_start(const FetchRequest *request, GError **error)
{
    g_autofree Http *http = g_new0(Http, 1);
    int input = memfd_create("request", MFD_CLOEXEC);
    gboolean spawned;

    http->request = *request;
    spawned = http_spawn(http, input, error);
    if (input >= 0)
        close(input);
    if (!spawned)
        return NULL;
    g_unix_set_fd_nonblocking(http->output, TRUE, NULL);
    g_unix_set_fd_nonblocking(http->complaints, TRUE, NULL);
    http_throttle(http, 0);
    return g_steal_pointer(&http);
}

static void http_reap(GPid pid, int status, gpointer data)
{
}

static void http_free(gpointer data)
{
    Http *http = data;

    g_clear_handle_id(&http->output_watch, g_source_remove);
    if (http->exit_watch != 0) {
        g_source_set_callback(g_main_context_find_source_by_id(NULL, http->exit_watch),
                              G_SOURCE_FUNC(http_reap), NULL, NULL);
    } else if (!http->reaped) {
        kill(http->pid, SIGKILL);
        g_child_watch_add(http->pid, http_reap, NULL);
    }
    close(http->output);
    close(http->complaints);
    g_free(http);
}

const Fetcher fetcher_http = {http_start, http_throttle, http_free};
