/* How the main loop sleeps. GLib calls poll(), which joins and leaves the wait queue of every
 * descriptor on each turn. While the descriptors stay the same, one epoll set spares that. */
#pragma once

#include <glib.h>

/* Takes over the default context, before any source is attached to it. Returns FALSE, and leaves it
 * to poll(), if this GLib does not show when its descriptors change. */
gboolean poller_install(void);
