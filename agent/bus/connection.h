/* What proxies and the service do with a Bus. */
#pragma once

#include "bus/bus.h"
#include "bus/calls.h"

typedef struct {
    /* Messages can be sent from here on. Match rules are already in place. */
    void (*connected)(gpointer data);
    void (*disconnected)(gpointer data);
    /* Any signal that reaches the agent, whoever asked for it and whoever sent it. */
    void (*signal)(DBusMessage *message, gpointer data);
} BusListener;

/* Calls `connected` before returning if the bus is there. A listener may add and remove any. */
GHook *bus_add_listener(Bus *bus, const BusListener *listener, gpointer data);
void bus_remove_listener(Bus *bus, GHook *hook);

/* NULL while there is no bus. */
DBusConnection *bus_get_connection(const Bus *bus);

/* As calls_start() and calls_cancel(). */
void bus_call(Bus *bus, const CallSpec *spec);
void bus_cancel_calls(Bus *bus, gconstpointer owner);

/* Sends a signal from the service's object to `destination`, or to all who listen for NULL.
 * Consumes a floating tuple. FALSE with no bus, or if it is too large. */
gboolean bus_emit(Bus *bus, const char *destination, const char *interface, const char *name,
                  GVariant *arguments);

/* Rules are counted, and outlast a restart of the bus. */
void bus_add_match(Bus *bus, const char *rule);
void bus_remove_match(Bus *bus, const char *rule);

/* TRUE if `message` is this signal of the bus itself. */
gboolean bus_is_own_signal(DBusMessage *message, const char *name);
