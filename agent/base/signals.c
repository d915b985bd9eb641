#include "base/signals.h"

#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>

static struct {
    int pipe[2];
    SignalFunc func;
} signals;

static void signals_catch(int number)
{
    int saved = errno;
    guint8 byte = (guint8)number;

    while (write(signals.pipe[1], &byte, 1) < 0 && errno == EINTR)
        continue;
    errno = saved;
}

static gboolean signals_dispatch(int fd, GIOCondition condition, gpointer data)
{
    guint8 number;

    if (read(fd, &number, 1) == 1)
        signals.func(number, data);
    return G_SOURCE_CONTINUE;
}

gboolean signals_watch(const int *numbers, SignalFunc func, gpointer data, GError **error)
{
    if (pipe2(signals.pipe, O_CLOEXEC | O_NONBLOCK) != 0) {
        g_set_error(error, G_FILE_ERROR, g_file_error_from_errno(errno), "cannot make a pipe: %s",
                    g_strerror(errno));
        return FALSE;
    }
    signals.func = func;
    g_unix_fd_add(signals.pipe[0], G_IO_IN, signals_dispatch, data);
    for (; *numbers != 0; numbers++)
        sigaction(*numbers,
                  &(struct sigaction){.sa_handler = signals_catch, .sa_flags = SA_RESTART}, NULL);
    return TRUE;
}
