/* libdbus on the GLib loop. */
#pragma once

#include <dbus/dbus.h>
#include <glib.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(DBusMessage, dbus_message_unref)
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(DBusError, dbus_error_free)

/* libdbus reports a lack of memory, where GLib aborts. This does as GLib does. */
static inline void require_memory(gboolean allocated)
{
    if (!allocated)
        g_error("libdbus is out of memory");
}

/* Reads, writes and dispatches `connection` from the default context, one message a turn, until the
 * source returned is destroyed. libdbus's timeouts are not run: calls.h has its own. */
GSource *mainloop_attach(DBusConnection *connection);
