#include "bus/service.h"

#include "bus/callers.h"
#include "bus/connection.h"
#include "bus/introspection.h"
#include "bus/methods.h"
#include "bus/variant.h"

#define SERVICE_NAME "org.lwm2md.Agent1"
#define SERVICE_PATH "/org/lwm2md/Agent1"

struct Service {
    Bus *bus;
    GHook *listener;
    Callers *callers; /* while connected */
    MethodContext context;
};

typedef struct {
    const char *interface, *name, *signature;
    MethodFunc func;
} Method;

static void service_introspect(const MethodContext *context, Request *request, GVariant *arguments)
{
    request_return(request, g_variant_new("(s)", INTROSPECTION_XML));
}

/* libdbus itself answers org.freedesktop.DBus.Peer, and introspects the parents of the path. */
static const Method service_methods[] = {
    {SERVICE_NAME, "Read", "s", method_read},
    {DBUS_INTERFACE_INTROSPECTABLE, "Introspect", "", service_introspect},
};

static const Method *service_find_method(DBusMessage *message)
{
    for (gsize i = 0; i < G_N_ELEMENTS(service_methods); i++) {
        const Method *method = &service_methods[i];

        if (dbus_message_is_method_call(message, method->interface, method->name))
            return method;
    }
    return NULL;
}

static void service_on_identified(Request *request, gpointer data)
{
    const Service *service = data;
    g_autoptr(GVariant) arguments = variant_from_message(request->message);

    service_find_method(request->message)->func(&service->context, request, arguments);
}

static void service_refuse_signature(DBusConnection *connection, DBusMessage *message,
                                     const Method *method)
{
    if (dbus_message_get_no_reply(message))
        return;

    g_autoptr(DBusMessage) answer = dbus_message_new_error_printf(
        message, DBUS_ERROR_INVALID_ARGS, "%s takes (%s), not (%s)", method->name,
        method->signature, dbus_message_get_signature(message));

    require_memory(answer && dbus_connection_send(connection, answer, NULL));
}

static DBusHandlerResult service_on_message(DBusConnection *connection, DBusMessage *message,
                                            void *data)
{
    Service *service = data;
    const Method *method = service_find_method(message);

    if (!method)
        return DBUS_HANDLER_RESULT_NOT_YET_HANDLED;
    if (dbus_message_has_signature(message, method->signature))
        callers_identify(service->callers, request_new(connection, message));
    else
        service_refuse_signature(connection, message, method);
    return DBUS_HANDLER_RESULT_HANDLED;
}

static void service_on_name_reply(GVariant *reply, const GError *error, gpointer data)
{
    guint32 outcome;

    if (error) {
        g_warning("Cannot offer " SERVICE_NAME " on D-Bus (is " SERVICE_NAME
                  ".conf installed? --session needs none): %s",
                  error->message);
        return;
    }
    g_variant_get(reply, "(u)", &outcome);
    if (outcome == DBUS_REQUEST_NAME_REPLY_IN_QUEUE)
        g_warning("Another program has the D-Bus name " SERVICE_NAME "; waiting for it to leave");
}

static void service_on_connected(gpointer data)
{
    static const DBusObjectPathVTable vtable = {.message_function = service_on_message};
    Service *service = data;

    service->callers = callers_new(service->bus, service_on_identified, service);
    require_memory(dbus_connection_register_object_path(bus_get_connection(service->bus),
                                                        SERVICE_PATH, &vtable, service));
    bus_call(service->bus,
             &(CallSpec){CALL_BUS("RequestName"),
                         .arguments = g_variant_new("(su)", SERVICE_NAME, 0), .reply_type = "(u)",
                         .no_timeout = TRUE, .owner = service, .func = service_on_name_reply});
}

static void service_on_disconnected(gpointer data)
{
    Service *service = data;

    bus_cancel_calls(service->bus, service);
    g_clear_pointer(&service->callers, callers_free);
}

static void service_on_signal(DBusMessage *message, gpointer data)
{
    const char *name = NULL;

    if (bus_is_own_signal(message, "NameAcquired") &&
        dbus_message_get_args(message, NULL, DBUS_TYPE_STRING, &name, DBUS_TYPE_INVALID) &&
        g_str_equal(name, SERVICE_NAME))
        g_message("Offering " SERVICE_NAME " on D-Bus");
}

void service_set_plugins(Service *service, const PluginStatus *plugins, gsize count)
{
}

Service *service_new(Bus *bus, Tree *tree, Uplink *uplink)
{
    static const BusListener listener = {service_on_connected, service_on_disconnected,
                                         service_on_signal};
    Service *service = g_new(Service, 1);

    *service = (Service){.bus = bus, .context.tree = tree};
    service->listener = bus_add_listener(bus, &listener, service);
    return service;
}

void service_free(Service *service)
{
    if (!service)
        return;

    DBusConnection *connection = bus_get_connection(service->bus);

    bus_remove_listener(service->bus, service->listener);
    service_on_disconnected(service);
    if (connection) {
        require_memory(dbus_connection_unregister_object_path(connection, SERVICE_PATH));
        bus_call(service->bus, &(CallSpec){CALL_BUS("ReleaseName"),
                                           .arguments = g_variant_new("(s)", SERVICE_NAME)});
    }
    g_free(service);
}
