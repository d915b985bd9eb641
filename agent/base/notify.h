/* Telling a service manager how the agent fares, by systemd's notification protocol. Without a
 * $NOTIFY_SOCKET all of this does nothing, and costs no wake-up. */
#pragma once

#include <glib.h>

/* Takes the protocol's variables out of the environment, so that no command inherits them. Call it
 * before there is a second thread. */
void notify_init(void);

/* At the end of the start, and of each reload. From the first call on the loop feeds the watchdog,
 * if one was asked for. */
void notify_ready(void);
void notify_reloading(void);
void notify_stopping(void);

/* The line that `systemctl status` shows. It is sent only if it differs from the last. */
void notify_status(const char *text);
