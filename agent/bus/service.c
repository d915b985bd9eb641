#include "bus/service.h"

#include "bus/callers.h"
#include "bus/connection.h"
#include "bus/introspection.h"
#include "bus/methods.h"
#include "bus/names.h"
#include "bus/properties.h"
#include "bus/providers.h"
#include "bus/subscriptions.h"
#include "bus/variant.h"

struct Service {
    Bus *bus;
    GHook *listener;
    Callers *callers; /* while connected */
    MethodContext context;
};

typedef struct {
    const char *interface, *name, *signature;
    Trust trust; /* the least that a caller needs */
    MethodFunc *func;
} Method;

static gboolean service_introspect(const MethodContext *context, Request *request,
                                   GVariant *arguments, GError **error)
{
    request_return(request, g_variant_new("(s)", INTROSPECTION_XML));
    return TRUE;
}

/* libdbus itself answers org.freedesktop.DBus.Peer, and introspects the parents of the path. */
static const Method service_methods[] = {
    {SERVICE_NAME, "Read", "s", TRUST_ANYONE, method_read},
    {SERVICE_NAME, "List", "s", TRUST_ANYONE, method_list},
    {SERVICE_NAME, "Describe", "s", TRUST_ANYONE, method_describe},
    {SERVICE_NAME, "Subscribe", "s", TRUST_ANYONE, method_subscribe},
    {SERVICE_NAME, "Unsubscribe", "s", TRUST_ANYONE, method_unsubscribe},
    {SERVICE_NAME, "Provide", "sa{sv}", TRUST_GROUP, method_provide},
    {SERVICE_NAME, "Push", "a{sv}", TRUST_GROUP, method_push},
    {SERVICE_NAME, "Withdraw", "s", TRUST_GROUP, method_withdraw},
    {SERVICE_NAME, "Send", "asq", TRUST_GROUP, method_send},
    {SERVICE_NAME, "SendValues", "a(svd)q", TRUST_GROUP, method_send_values},
    {SERVICE_NAME, "Write", "a{sv}", TRUST_FULL, method_write},
    {SERVICE_NAME, "Execute", "ss", TRUST_FULL, method_execute},
    {SERVICE_NAME, "Create", "sa{sv}", TRUST_FULL, method_create},
    {SERVICE_NAME, "Delete", "s", TRUST_FULL, method_delete},
    {DBUS_INTERFACE_PROPERTIES, "Get", "ss", TRUST_ANYONE, method_get_property},
    {DBUS_INTERFACE_PROPERTIES, "GetAll", "s", TRUST_ANYONE, method_get_all_properties},
    {DBUS_INTERFACE_PROPERTIES, "Set", "ssv", TRUST_FULL, method_set_property},
    {DBUS_INTERFACE_INTROSPECTABLE, "Introspect", "", TRUST_ANYONE, service_introspect},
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
    const Method *method = service_find_method(request->message);

    /* Before the arguments are unpacked, which for a large array takes much memory. */
    if (request->trust < method->trust) {
        request_refuse(request, LWM2MD_ERROR_UNAUTHORIZED, "%s is for %s", method->name,
                       method->trust == TRUST_FULL
                           ? "root and the agent's user"
                           : "root, the agent's user and the group " CALLERS_GROUP);
        return;
    }

    g_autoptr(GVariant) arguments = variant_from_message(request->message);
    g_autoptr(GError) error = NULL;

    if (!method->func(&service->context, request, arguments, &error))
        request_fail(request, error);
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
    properties_set_plugins(service->context.properties, plugins, count);
}

void service_set_reload_error(Service *service, const char *message)
{
    properties_set_reload_error(service->context.properties, message);
}

Service *service_new(Bus *bus, Tree *tree, Uplink *uplink)
{
    static const BusListener listener = {service_on_connected, service_on_disconnected,
                                         service_on_signal};
    Service *service = g_new(Service, 1);

    *service = (Service){.bus = bus,
                         .context = {tree, uplink, properties_new(bus, uplink),
                                     providers_new(bus, tree), subscriptions_new(bus, tree)}};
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
    subscriptions_free(service->context.subscriptions);
    providers_free(service->context.providers);
    properties_free(service->context.properties);
    if (connection) {
        require_memory(dbus_connection_unregister_object_path(connection, SERVICE_PATH));
        bus_call(service->bus, &(CallSpec){CALL_BUS("ReleaseName"),
                                           .arguments = g_variant_new("(s)", SERVICE_NAME)});
    }
    g_free(service);
}
