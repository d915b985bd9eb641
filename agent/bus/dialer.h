/* Finding a bus's socket, and waiting until it takes a connection. */
#pragma once

#include "bus/bus.h"
#include "bus/mainloop.h"

typedef struct Dialer Dialer;

/* Takes over `connection`, a private one that has yet to say Hello. */
typedef void (*DialerFunc)(DBusConnection *connection, gpointer data);

Dialer *dialer_new(BusKind kind, DialerFunc opened, gpointer data);
void dialer_free(Dialer *dialer);

/* Calls `opened` once: before returning if the bus is there, or else when it appears. */
void dialer_start(Dialer *dialer);

/* The bus has accepted the connection. */
void dialer_succeeded(Dialer *dialer);

/* The connection has ended for `reason`: dials again, more slowly while none is accepted. */
void dialer_restart(Dialer *dialer, const char *reason);
