#include "base/poller.h"

#include <glib-unix.h>
#include <poll.h>
#include <sys/epoll.h>

/* A new set costs about what this many turns with it save. */
#define CALM_TURNS 16
#define MAX_DESCRIPTORS 64

G_STATIC_ASSERT(POLLIN == EPOLLIN && POLLPRI == EPOLLPRI && POLLERR == EPOLLERR &&
                POLLHUP == EPOLLHUP && POLLOUT == EPOLLOUT);

static struct {
    /* The context signals this whenever a descriptor is added or removed. Nothing else shows that a
     * number was closed and now stands for another file, which the set does not have. */
    int wakeup;
    int set;
    gboolean is_current; /* the set has what `known` lists */
    guint calm_turns;
    guint count;
    GPollFD known[MAX_DESCRIPTORS];
} poller;

static void poller_forget(void)
{
    poller.is_current = FALSE;
    poller.calm_turns = 0;
}

static gboolean poller_knows(const GPollFD *fds, guint count)
{
    gboolean same = count == poller.count;

    for (guint i = 0; same && i < count; i++)
        same = fds[i].fd == poller.known[i].fd && fds[i].events == poller.known[i].events;
    return same;
}

/* A set cannot be cleared of a closed descriptor whose file lives on, so each is a new one. Fails
 * for what only poll() takes, such as a regular file. */
static gboolean poller_make_set(void)
{
    if (poller.set >= 0)
        close(poller.set);
    poller.set = epoll_create1(EPOLL_CLOEXEC);
    for (guint i = 0; i < poller.count; i++) {
        struct epoll_event event = {.events = poller.known[i].events, .data.u32 = i};

        if (epoll_ctl(poller.set, EPOLL_CTL_ADD, poller.known[i].fd, &event) != 0)
            return FALSE;
    }
    return TRUE;
}

static int poller_wait_on_set(GPollFD *fds, guint count, int timeout)
{
    struct epoll_event events[MAX_DESCRIPTORS];
    int ready = epoll_wait(poller.set, events, MAX_DESCRIPTORS, timeout);

    for (guint i = 0; i < count; i++)
        fds[i].revents = 0;
    for (int i = 0; i < ready; i++)
        fds[events[i].data.u32].revents = (gushort)events[i].events;
    return ready;
}

static gboolean poller_was_woken(const GPollFD *fds, guint count)
{
    for (guint i = 0; i < count; i++) {
        if (fds[i].fd == poller.wakeup)
            return fds[i].revents != 0;
    }
    return FALSE;
}

static int poller_poll(GPollFD *fds, guint count, int timeout)
{
    int ready;

    if (!poller_knows(fds, count)) {
        poller_forget();
        poller.count = MIN(count, MAX_DESCRIPTORS);
        memcpy(poller.known, fds, poller.count * sizeof *fds);
    } else if (poller.calm_turns < CALM_TURNS && ++poller.calm_turns == CALM_TURNS) {
        poller.is_current = poller_make_set();
    }
    if (poller.is_current) {
        ready = poller_wait_on_set(fds, count, timeout);
        if (!poller_was_woken(fds, count))
            return ready;
        timeout = 0; /* The other events may be those of files that are gone. */
    }
    ready = g_poll(fds, count, timeout);
    if (poller_was_woken(fds, count))
        poller_forget();
    return ready;
}

/* Nothing promises that the context wakes itself for a change that its own thread makes. */
static gboolean poller_find_wakeup(GMainContext *context)
{
    g_autoptr(GSource) probe = NULL;
    GPollFD wakeup;
    int timeout;
    gboolean signalled;

    g_main_context_iteration(context, FALSE);
    if (g_main_context_query(context, G_MAXINT, &timeout, &wakeup, 1) != 1 ||
        g_poll(&wakeup, 1, 0) != 0)
        return FALSE;
    probe = g_unix_fd_source_new(wakeup.fd, G_IO_IN);
    g_source_attach(probe, context);
    signalled = g_poll(&wakeup, 1, 0) == 1;
    g_source_destroy(probe);
    poller.wakeup = wakeup.fd;
    return signalled;
}

gboolean poller_install(void)
{
    GMainContext *context = g_main_context_default();
    gboolean found;

    g_main_context_acquire(context);
    found = poller_find_wakeup(context);
    g_main_context_release(context);
    if (!found)
        return FALSE;
    /* Held from the start, so that the count of descriptors does not vary with the traffic. */
    poller.set = epoll_create1(EPOLL_CLOEXEC);
    g_main_context_set_poll_func(context, poller_poll);
    return TRUE;
}
