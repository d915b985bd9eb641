#include "base/notify.h"

#include "base/clock.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define RETRY_DELAY SECONDS(0.25)
#define MAX_WAITING 32
#define MAX_STATUS_CHARACTERS 512 /* systemd drops a message of more than 4 KiB */
#define MIN_WATCHDOG_USEC 2000

static struct {
    int fd;
    struct sockaddr_un address;
    socklen_t address_size; /* 0 if there is no manager */
    GQueue waiting;         /* of the messages that the manager had no room for */
    Timer retry, watchdog;
    gint64 watchdog_period;
    char *status;
    gboolean warned;
} manager;

static void notify_warn(const char *cause)
{
    if (!manager.warned)
        g_warning("The service manager cannot be notified: %s", cause);
    manager.warned = TRUE;
}

/* A manager that is busy must neither hold up the loop nor miss READY. */
static void notify_flush(gpointer data)
{
    const char *message;

    while ((message = g_queue_peek_head(&manager.waiting)) != NULL) {
        if (sendto(manager.fd, message, strlen(message), MSG_NOSIGNAL,
                   (const struct sockaddr *)&manager.address, manager.address_size) < 0) {
            if (errno == EAGAIN || errno == ENOBUFS || errno == ENOMEM) {
                timer_start(&manager.retry, RETRY_DELAY);
                return;
            }
            notify_warn(g_strerror(errno));
        }
        g_free(g_queue_pop_head(&manager.waiting));
    }
}

static void notify_send(const char *message)
{
    GList *earlier;

    if (manager.address_size == 0)
        return;
    /* Saying it once, and last, leaves the manager in the same state. */
    earlier = g_queue_find_custom(&manager.waiting, message, (GCompareFunc)g_strcmp0);
    if (earlier == NULL && manager.waiting.length == MAX_WAITING)
        earlier = manager.waiting.head;
    if (earlier != NULL) {
        g_free(earlier->data);
        g_queue_delete_link(&manager.waiting, earlier);
    }
    g_queue_push_tail(&manager.waiting, g_strdup(message));
    notify_flush(NULL);
}

static void notify_feed_watchdog(gpointer data)
{
    notify_send("WATCHDOG=1");
    timer_start(&manager.watchdog, manager.watchdog_period);
}

/* Half of the manager's patience, or 0 if it watches no process or another. */
static gint64 notify_read_watchdog_period(void)
{
    const char *timeout = g_getenv("WATCHDOG_USEC"), *process = g_getenv("WATCHDOG_PID");
    gint64 microseconds;

    if (process != NULL && !g_ascii_string_to_signed(process, 10, getpid(), getpid(), NULL, NULL))
        return 0;
    if (timeout == NULL ||
        !g_ascii_string_to_signed(timeout, 10, MIN_WATCHDOG_USEC, G_MAXINT64, &microseconds, NULL))
        return 0;
    return microseconds / 2;
}

static void notify_open(const char *name)
{
    gsize length = strlen(name);

    if ((name[0] != '/' && name[0] != '@') || length >= sizeof manager.address.sun_path) {
        notify_warn("NOTIFY_SOCKET is not the name of a Unix socket");
        return;
    }
    manager.fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (manager.fd < 0) {
        notify_warn(g_strerror(errno));
        return;
    }
    manager.address.sun_family = AF_UNIX;
    memcpy(manager.address.sun_path, name, length);
    if (name[0] == '@')
        manager.address.sun_path[0] = '\0';
    manager.address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
    manager.watchdog_period = notify_read_watchdog_period();
}

void notify_init(void)
{
    const char *name = g_getenv("NOTIFY_SOCKET");

    timer_init(&manager.retry, notify_flush, NULL);
    timer_init(&manager.watchdog, notify_feed_watchdog, NULL);
    if (name != NULL && name[0] != '\0')
        notify_open(name);
    g_unsetenv("NOTIFY_SOCKET");
    g_unsetenv("WATCHDOG_USEC");
    g_unsetenv("WATCHDOG_PID");
}

void notify_ready(void)
{
    notify_send("READY=1");
    if (manager.watchdog_period > 0)
        timer_start(&manager.watchdog, 0);
}

void notify_reloading(void)
{
    g_autofree char *message =
        g_strdup_printf("RELOADING=1\nMONOTONIC_USEC=%" G_GINT64_FORMAT, g_get_monotonic_time());

    notify_send(message);
}

void notify_stopping(void)
{
    notify_send("STOPPING=1");
}

void notify_status(const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    g_autofree char *line =
        g_utf8_substring(valid, 0, MIN(g_utf8_strlen(valid, -1), MAX_STATUS_CHARACTERS));
    g_autofree char *message = g_strconcat("STATUS=", line, NULL);

    /* A line break would start a message of the text's own choosing. */
    for (char *byte = message; *byte != '\0'; byte++) {
        if (g_ascii_iscntrl(*byte))
            *byte = ' ';
    }
    if (g_strcmp0(message, manager.status) == 0)
        return;
    notify_send(message);
    g_free(manager.status);
    manager.status = g_steal_pointer(&message);
}
