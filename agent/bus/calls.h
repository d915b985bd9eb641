/* The method calls that the agent has made, until each is answered or has timed out. */
#pragma once

#include "bus/mainloop.h"

#include <lwm2md/bus.h>

typedef struct Calls Calls;

typedef struct {
    const char *service, *path, *interface, *method;
    GVariant *arguments;    /* a tuple, consumed if floating, or NULL */
    const char *reply_type; /* or NULL for any */
    gboolean no_auto_start;
    gboolean no_timeout;
    gconstpointer owner;       /* for calls_cancel() */
    Lwm2mdProxyReplyFunc func; /* or NULL */
    gpointer data;
} CallSpec;

/* The start of a CallSpec for a method of the bus itself. */
#define CALL_BUS(name)                                                                             \
    .service = DBUS_SERVICE_DBUS, .path = DBUS_PATH_DBUS, .interface = DBUS_INTERFACE_DBUS,        \
    .method = (name)

Calls *calls_new(void);
void calls_free(Calls *calls);

/* Calls `func` once and from the loop, even if the call is malformed or `connection` is NULL. Its
 * error is TIMEOUT for no answer, UNAVAILABLE for no bus or no service, else mostly FAILED. */
void calls_start(Calls *calls, DBusConnection *connection, const CallSpec *spec);

/* Drops the calls of `owner` without their callbacks. */
void calls_cancel(Calls *calls, gconstpointer owner);

/* Completes the call that `reply` answers, if any. */
void calls_handle_reply(Calls *calls, DBusMessage *reply);

/* The connection is gone: fails what was sent on it, from the loop. */
void calls_fail_all(Calls *calls);
