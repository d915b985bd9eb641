#include "bus/mainloop.h"

#include <glib-unix.h>

typedef struct {
    GSource source;
    DBusConnection *connection;
    gboolean waiting, resting;
} Dispatcher;

static gboolean mainloop_on_ready(int fd, GIOCondition condition, gpointer watch)
{
    dbus_watch_handle(watch, (condition & G_IO_IN ? DBUS_WATCH_READABLE : 0) |
                                 (condition & G_IO_OUT ? DBUS_WATCH_WRITABLE : 0) |
                                 (condition & G_IO_HUP ? DBUS_WATCH_HANGUP : 0) |
                                 (condition & G_IO_ERR ? DBUS_WATCH_ERROR : 0));
    return G_SOURCE_CONTINUE;
}

static void mainloop_remove_watch(DBusWatch *watch, void *data)
{
    guint source = GPOINTER_TO_UINT(dbus_watch_get_data(watch));

    g_clear_handle_id(&source, g_source_remove);
    dbus_watch_set_data(watch, NULL, NULL);
}

static dbus_bool_t mainloop_add_watch(DBusWatch *watch, void *data)
{
    if (!dbus_watch_get_enabled(watch))
        return TRUE;

    guint flags = dbus_watch_get_flags(watch);
    GIOCondition condition = G_IO_HUP | G_IO_ERR | (flags & DBUS_WATCH_READABLE ? G_IO_IN : 0) |
                             (flags & DBUS_WATCH_WRITABLE ? G_IO_OUT : 0);
    guint source =
        g_unix_fd_add(dbus_watch_get_unix_fd(watch), condition, mainloop_on_ready, watch);

    dbus_watch_set_data(watch, GUINT_TO_POINTER(source), NULL);
    return TRUE;
}

static void mainloop_toggle_watch(DBusWatch *watch, void *data)
{
    mainloop_remove_watch(watch, data);
    mainloop_add_watch(watch, data);
}

static void mainloop_on_status(DBusConnection *connection, DBusDispatchStatus status, void *source)
{
    ((Dispatcher *)source)->waiting = status == DBUS_DISPATCH_DATA_REMAINS;
}

/* Sits out the turn after each message. What that message set off, such as a notification of a
 * pushed value, then runs before the next one, whatever the order of the sources. */
static gboolean mainloop_has_message(GSource *source, int *timeout)
{
    Dispatcher *dispatcher = (Dispatcher *)source;
    gboolean ready = dispatcher->waiting && !dispatcher->resting;

    dispatcher->resting = FALSE;
    *timeout = dispatcher->waiting ? 0 : -1;
    return ready;
}

static gboolean mainloop_dispatch(GSource *source, GSourceFunc callback, gpointer data)
{
    DBusConnection *connection = ((Dispatcher *)source)->connection;

    mainloop_on_status(connection, dbus_connection_dispatch(connection), source);
    ((Dispatcher *)source)->resting = TRUE;
    return G_SOURCE_CONTINUE;
}

static void mainloop_finalize(GSource *source)
{
    DBusConnection *connection = ((Dispatcher *)source)->connection;

    dbus_connection_set_watch_functions(connection, NULL, NULL, NULL, NULL, NULL);
    dbus_connection_set_dispatch_status_function(connection, NULL, NULL, NULL);
    dbus_connection_unref(connection);
}

GSource *mainloop_attach(DBusConnection *connection)
{
    static GSourceFuncs funcs = {
        .prepare = mainloop_has_message,
        .dispatch = mainloop_dispatch,
        .finalize = mainloop_finalize,
    };
    g_autoptr(GSource) source = g_source_new(&funcs, sizeof(Dispatcher));

    ((Dispatcher *)source)->connection = dbus_connection_ref(connection);
    require_memory(dbus_connection_set_watch_functions(
        connection, mainloop_add_watch, mainloop_remove_watch, mainloop_toggle_watch, NULL, NULL));
    dbus_connection_set_dispatch_status_function(connection, mainloop_on_status, source, NULL);
    mainloop_on_status(connection, dbus_connection_get_dispatch_status(connection), source);
    g_source_attach(source, NULL);
    return source; /* the context keeps it */
}
