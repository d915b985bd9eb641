#include "bus/connection.h"
#include "bus/dialer.h"
#include "bus/names.h"
#include "bus/variant.h"

struct Bus {
    Dialer *dialer;
    DBusConnection *connection;
    GSource *dispatcher;
    Calls *calls;
    GHookList listeners;
    GHashTable *matches; /* rule -> number of users */
    gboolean match_failure_logged;
};

typedef struct {
    GHook hook;
    const BusListener *listener;
    gboolean told_connected;
} ListenerHook;

/* Tells one listener of a change of state, unless it was added after that change. */
static void bus_tell_state(GHook *hook, gpointer data)
{
    const Bus *bus = data;
    ListenerHook *entry = (ListenerHook *)hook;
    gboolean connected = bus->connection != NULL;

    if (entry->told_connected == connected)
        return;
    entry->told_connected = connected;
    (connected ? entry->listener->connected : entry->listener->disconnected)(hook->data);
}

static void bus_tell_signal(GHook *hook, gpointer message)
{
    ((ListenerHook *)hook)->listener->signal(message, hook->data);
}

static DBusHandlerResult bus_on_message(DBusConnection *connection, DBusMessage *message,
                                        void *data);

static void bus_close(Bus *bus)
{
    dbus_connection_remove_filter(bus->connection, bus_on_message, bus);
    dbus_connection_close(bus->connection);
    g_clear_pointer(&bus->dispatcher, g_source_destroy);
    g_clear_pointer(&bus->connection, dbus_connection_unref);
}

static void bus_start_over(Bus *bus, const char *reason)
{
    bus_close(bus);
    bus_cancel_calls(bus, bus);
    calls_fail_all(bus->calls);
    dialer_restart(bus->dialer, reason);
    g_hook_list_marshal(&bus->listeners, FALSE, bus_tell_state, bus);
}

static DBusHandlerResult bus_on_message(DBusConnection *connection, DBusMessage *message,
                                        void *data)
{
    Bus *bus = data;
    int type = dbus_message_get_type(message);

    if (type == DBUS_MESSAGE_TYPE_METHOD_CALL)
        return DBUS_HANDLER_RESULT_NOT_YET_HANDLED;
    if (dbus_message_is_signal(message, DBUS_INTERFACE_LOCAL, "Disconnected"))
        bus_start_over(bus, "it closed the connection");
    else if (type == DBUS_MESSAGE_TYPE_SIGNAL)
        g_hook_list_marshal(&bus->listeners, FALSE, bus_tell_signal, message);
    else
        calls_handle_reply(bus->calls, message);
    return DBUS_HANDLER_RESULT_HANDLED;
}

static void bus_on_hello(GVariant *reply, const GError *error, gpointer data)
{
    Bus *bus = data;

    if (error)
        bus_start_over(bus, error->message);
    else
        dialer_succeeded(bus->dialer);
}

static void bus_on_match_reply(GVariant *reply, const GError *error, gpointer data)
{
    Bus *bus = data;

    if (!error || bus->match_failure_logged)
        return;
    bus->match_failure_logged = TRUE;
    g_warning("Changes in other D-Bus services may be missed: %s", error->message);
}

static void bus_send_match(Bus *bus, const char *method, const char *rule)
{
    if (bus->connection)
        bus_call(bus, &(CallSpec){CALL_BUS(method), .arguments = g_variant_new("(s)", rule),
                                  .no_timeout = TRUE, .owner = bus, .func = bus_on_match_reply,
                                  .data = bus});
}

static void bus_restore_match(gpointer rule, gpointer users, gpointer bus)
{
    bus_send_match(bus, "AddMatch", rule);
}

/* Messages keep their order, so nothing has to wait for the reply to Hello. That reply may take
 * long: during boot the socket listens before the bus runs. */
static void bus_on_opened(DBusConnection *connection, gpointer data)
{
    Bus *bus = data;

    bus->connection = connection;
    dbus_connection_set_exit_on_disconnect(connection, FALSE);
    require_memory(dbus_connection_add_filter(connection, bus_on_message, bus, NULL));
    bus->dispatcher = mainloop_attach(connection);
    bus_call(bus, &(CallSpec){CALL_BUS("Hello"), .no_timeout = TRUE, .owner = bus,
                              .func = bus_on_hello, .data = bus});
    g_hash_table_foreach(bus->matches, bus_restore_match, bus);
    g_hook_list_marshal(&bus->listeners, FALSE, bus_tell_state, bus);
}

Bus *bus_new(BusKind kind)
{
    Bus *bus = g_new0(Bus, 1);

    bus->calls = calls_new();
    bus->matches = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_hook_list_init(&bus->listeners, sizeof(ListenerHook));
    bus->dialer = dialer_new(kind, bus_on_opened, bus);
    dialer_start(bus->dialer);
    return bus;
}

void bus_free(Bus *bus)
{
    if (!bus)
        return;
    if (bus->connection)
        bus_close(bus);
    dialer_free(bus->dialer);
    calls_free(bus->calls);
    g_hook_list_clear(&bus->listeners);
    g_hash_table_unref(bus->matches);
    g_free(bus);
}

GHook *bus_add_listener(Bus *bus, const BusListener *listener, gpointer data)
{
    GHook *hook = g_hook_alloc(&bus->listeners);

    hook->data = data;
    ((ListenerHook *)hook)->listener = listener;
    g_hook_append(&bus->listeners, hook);
    bus_tell_state(hook, bus);
    return hook;
}

void bus_remove_listener(Bus *bus, GHook *hook)
{
    g_hook_destroy_link(&bus->listeners, hook);
}

DBusConnection *bus_get_connection(const Bus *bus)
{
    return bus->connection;
}

void bus_call(Bus *bus, const CallSpec *spec)
{
    calls_start(bus->calls, bus->connection, spec);
}

void bus_cancel_calls(Bus *bus, gconstpointer owner)
{
    calls_cancel(bus->calls, owner);
}

gboolean bus_emit(Bus *bus, const char *destination, const char *interface, const char *name,
                  GVariant *arguments)
{
    g_autoptr(GVariant) tuple = g_variant_ref_sink(arguments);
    g_autoptr(DBusMessage) message = dbus_message_new_signal(SERVICE_PATH, interface, name);

    require_memory(message && dbus_message_set_destination(message, destination));
    if (!bus->connection || !variant_append_to_message(tuple, message, NULL))
        return FALSE;
    require_memory(dbus_connection_send(bus->connection, message, NULL));
    return TRUE;
}

void bus_add_match(Bus *bus, const char *rule)
{
    guint users = GPOINTER_TO_UINT(g_hash_table_lookup(bus->matches, rule));

    g_hash_table_insert(bus->matches, g_strdup(rule), GUINT_TO_POINTER(users + 1));
    if (users == 0)
        bus_send_match(bus, "AddMatch", rule);
}

void bus_remove_match(Bus *bus, const char *rule)
{
    guint users = GPOINTER_TO_UINT(g_hash_table_lookup(bus->matches, rule));

    if (users > 1) {
        g_hash_table_insert(bus->matches, g_strdup(rule), GUINT_TO_POINTER(users - 1));
        return;
    }
    g_hash_table_remove(bus->matches, rule);
    bus_send_match(bus, "RemoveMatch", rule);
}

gboolean bus_is_own_signal(DBusMessage *message, const char *name)
{
    return dbus_message_is_signal(message, DBUS_INTERFACE_DBUS, name) &&
           dbus_message_has_sender(message, DBUS_SERVICE_DBUS);
}
