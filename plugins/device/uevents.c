#include "uevents.h"

#include <errno.h>
#include <glib-unix.h>
#include <linux/netlink.h>
#include <sys/socket.h>
#include <unistd.h>

#define KERNEL_GROUP 1

struct Uevents {
    int socket;
    guint source;
    void (*changed)(gpointer data);
    gpointer data;
};

/* A message is only a hint to look again, so neither its sender nor its values need trust. */
static gboolean uevents_receive(int fd, GIOCondition condition, gpointer data)
{
    static const char wanted[] = "\0SUBSYSTEM=power_supply";
    Uevents *uevents = data;
    char message[4096];
    ssize_t size = recv(fd, message, sizeof message, 0);

    /* After an overflow, any event may have been lost. */
    if (size < 0 ? errno == ENOBUFS : memmem(message, (gsize)size, wanted, sizeof wanted) != NULL)
        uevents->changed(uevents->data);
    return G_SOURCE_CONTINUE;
}

Uevents *uevents_watch_supplies(void (*changed)(gpointer data), gpointer data)
{
    struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = KERNEL_GROUP};
    int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_KOBJECT_UEVENT);
    Uevents *uevents;

    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        g_debug("Power supplies are not announced: %s", g_strerror(errno));
        if (fd >= 0)
            close(fd);
        return NULL;
    }
    uevents = g_new(Uevents, 1);
    *uevents = (Uevents){.socket = fd, .changed = changed, .data = data};
    uevents->source = g_unix_fd_add(fd, G_IO_IN, uevents_receive, uevents);
    return uevents;
}

void uevents_free(Uevents *uevents)
{
    g_source_remove(uevents->source);
    close(uevents->socket);
    g_free(uevents);
}
