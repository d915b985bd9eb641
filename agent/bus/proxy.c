#include "bus/connection.h"
#include "bus/variant.h"

#define PROXY_OBJECT_MANAGER "org.freedesktop.DBus.ObjectManager"
#define PROXY_LAST_RETRY_SECONDS 300U

/* Reference counted, because a callback may free the proxy that is calling it. */
struct Lwm2mdProxy {
    Bus *bus;
    GHook *listener;
    GPtrArray *rules;
    char *service, *path, *interface;
    gboolean keeps_properties;
    Lwm2mdProxyChangedFunc changed;
    Lwm2mdProxySignalFunc signal;
    gpointer data;
    gboolean freed;

    char *owner;            /* the service's unique name, or NULL */
    GHashTable *properties; /* name -> GVariant, or NULL until they have arrived */
    gboolean fetching;
    guint retry_timer;
    guint retry_seconds;
};

/* The proxy's own calls are cancelled apart from its user's, which go by the proxy itself. */
#define PROXY_OWNER_CALL(proxy) ((gconstpointer) & (proxy)->owner)
#define PROXY_FETCH_CALL(proxy) ((gconstpointer) & (proxy)->properties)

static void proxy_fetch(Lwm2mdProxy *proxy);

/* Returns FALSE if the callback has freed the proxy. */
static gboolean proxy_notify(Lwm2mdProxy *proxy)
{
    g_rc_box_acquire(proxy);
    if (proxy->changed)
        proxy->changed(proxy, proxy->data);

    gboolean alive = !proxy->freed;

    g_rc_box_release(proxy);
    return alive;
}

static void proxy_forget_properties(Lwm2mdProxy *proxy)
{
    bus_cancel_calls(proxy->bus, PROXY_FETCH_CALL(proxy));
    g_clear_handle_id(&proxy->retry_timer, g_source_remove);
    g_clear_pointer(&proxy->properties, g_hash_table_unref);
    proxy->fetching = FALSE;
    proxy->retry_seconds = 0;
}

static void proxy_lose_object(Lwm2mdProxy *proxy)
{
    gboolean was_ready = lwm2md_proxy_is_ready(proxy);

    proxy_forget_properties(proxy);
    if (was_ready)
        proxy_notify(proxy);
}

/* Returns TRUE if any of `values`, an a{sv}, is news. */
static gboolean proxy_merge(Lwm2mdProxy *proxy, GVariant *values)
{
    gboolean changed = FALSE;
    GVariantIter iter;
    GVariant *value;
    char *name;

    g_variant_iter_init(&iter, values);
    while (g_variant_iter_next(&iter, "{sv}", &name, &value)) {
        GVariant *old = g_hash_table_lookup(proxy->properties, name);

        changed = changed || !old || !g_variant_equal(old, value);
        g_variant_get_data(value); /* serialised, a value takes a fraction of the memory */
        g_hash_table_insert(proxy->properties, name, value);
    }
    return changed;
}

static void proxy_replace_properties(Lwm2mdProxy *proxy, GVariant *values)
{
    proxy_forget_properties(proxy);
    proxy->properties =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)g_variant_unref);
    proxy_merge(proxy, values);
    proxy_notify(proxy);
}

static void proxy_on_retry(gpointer data)
{
    Lwm2mdProxy *proxy = data;

    proxy->retry_timer = 0;
    proxy_fetch(proxy);
}

static void proxy_on_fetched(GVariant *reply, const GError *error, gpointer data)
{
    Lwm2mdProxy *proxy = data;

    proxy->fetching = FALSE;
    if (reply) {
        g_autoptr(GVariant) values = g_variant_get_child_value(reply, 0);

        proxy_replace_properties(proxy, values);
        return;
    }
    g_debug("No properties of %s at %s: %s", proxy->interface, proxy->path, error->message);
    if (error->code != LWM2MD_ERROR_TIMEOUT && error->code != LWM2MD_ERROR_UNAVAILABLE) {
        proxy_lose_object(proxy);
        return;
    }
    /* A busy service sends no signal when it can answer again. */
    proxy->retry_seconds = CLAMP(proxy->retry_seconds * 2, 1, PROXY_LAST_RETRY_SECONDS);
    proxy->retry_timer = g_timeout_add_once(proxy->retry_seconds * 1000, proxy_on_retry, proxy);
}

static void proxy_fetch(Lwm2mdProxy *proxy)
{
    if (proxy->fetching)
        return;
    proxy->fetching = TRUE;
    g_clear_handle_id(&proxy->retry_timer, g_source_remove);
    bus_call(proxy->bus, &(CallSpec){
                             .service = proxy->owner,
                             .path = proxy->path,
                             .interface = DBUS_INTERFACE_PROPERTIES,
                             .method = "GetAll",
                             .arguments = g_variant_new("(s)", proxy->interface),
                             .reply_type = "(a{sv})",
                             .no_auto_start = TRUE,
                             .owner = PROXY_FETCH_CALL(proxy),
                             .func = proxy_on_fetched,
                             .data = proxy,
                         });
}

/* `owner` is empty for none. One owner replacing another counts as leaving and coming. */
static void proxy_set_owner(Lwm2mdProxy *proxy, const char *owner)
{
    gboolean was_ready = lwm2md_proxy_is_ready(proxy);

    if (g_strcmp0(proxy->owner, owner) == 0)
        return;
    g_clear_pointer(&proxy->owner, g_free);
    proxy_forget_properties(proxy);
    if ((was_ready && !proxy_notify(proxy)) || !*owner)
        return;
    proxy->owner = g_strdup(owner);
    if (proxy->keeps_properties)
        proxy_fetch(proxy);
    else
        proxy_notify(proxy);
}

static void proxy_on_owner(GVariant *reply, const GError *error, gpointer data)
{
    const char *owner = "";

    if (reply)
        g_variant_get(reply, "(&s)", &owner);
    proxy_set_owner(data, owner);
}

static void proxy_on_connected(gpointer data)
{
    Lwm2mdProxy *proxy = data;

    bus_call(proxy->bus,
             &(CallSpec){CALL_BUS("GetNameOwner"),
                         .arguments = g_variant_new("(s)", proxy->service), .reply_type = "(s)",
                         .no_timeout = TRUE, .owner = PROXY_OWNER_CALL(proxy),
                         .func = proxy_on_owner, .data = proxy});
}

static void proxy_on_disconnected(gpointer data)
{
    Lwm2mdProxy *proxy = data;

    bus_cancel_calls(proxy->bus, PROXY_OWNER_CALL(proxy));
    proxy_set_owner(proxy, "");
}

/* TRUE if `message` is this signal, and its first argument, a string or path, is `subject`. */
static gboolean proxy_signal_is(DBusMessage *message, const char *interface, const char *name,
                                const char *signature, const char *subject)
{
    const char *first = NULL;

    return dbus_message_is_signal(message, interface, name) &&
           dbus_message_has_signature(message, signature) &&
           dbus_message_get_args(message, NULL, signature[0], &first, DBUS_TYPE_INVALID) &&
           g_str_equal(first, subject);
}

static GVariant *proxy_get_argument(DBusMessage *message, gsize index)
{
    g_autoptr(GVariant) arguments = variant_from_message(message);

    return g_variant_get_child_value(arguments, index);
}

static void proxy_on_properties_changed(Lwm2mdProxy *proxy, DBusMessage *message)
{
    g_autoptr(GVariant) arguments = variant_from_message(message);
    g_autoptr(GVariant) values = g_variant_get_child_value(arguments, 1);
    g_autoptr(GVariant) invalidated = g_variant_get_child_value(arguments, 2);

    /* An invalidated property keeps its old value until the new one is here. */
    if (!proxy->properties || g_variant_n_children(invalidated) > 0)
        proxy_fetch(proxy);
    if (proxy->properties && proxy_merge(proxy, values))
        proxy_notify(proxy);
}

static void proxy_on_interfaces_added(Lwm2mdProxy *proxy, DBusMessage *message)
{
    g_autoptr(GVariant) interfaces = proxy_get_argument(message, 1);
    g_autoptr(GVariant) values = g_variant_lookup_value(interfaces, proxy->interface, NULL);

    if (values)
        proxy_replace_properties(proxy, values);
}

static void proxy_on_interfaces_removed(Lwm2mdProxy *proxy, DBusMessage *message)
{
    g_autoptr(GVariant) interfaces = proxy_get_argument(message, 1);
    g_autofree const char **names = g_variant_get_strv(interfaces, NULL);

    if (g_strv_contains(names, proxy->interface))
        proxy_lose_object(proxy);
}

static void proxy_follow_object(Lwm2mdProxy *proxy, DBusMessage *message)
{
    if (dbus_message_has_path(message, proxy->path) &&
        proxy_signal_is(message, DBUS_INTERFACE_PROPERTIES, "PropertiesChanged", "sa{sv}as",
                        proxy->interface))
        proxy_on_properties_changed(proxy, message);
    else if (proxy_signal_is(message, PROXY_OBJECT_MANAGER, "InterfacesAdded", "oa{sa{sv}}",
                             proxy->path))
        proxy_on_interfaces_added(proxy, message);
    else if (proxy_signal_is(message, PROXY_OBJECT_MANAGER, "InterfacesRemoved", "oas",
                             proxy->path))
        proxy_on_interfaces_removed(proxy, message);
}

static void proxy_on_signal(DBusMessage *message, gpointer data)
{
    Lwm2mdProxy *proxy = data;

    if (dbus_message_has_sender(message, DBUS_SERVICE_DBUS) &&
        proxy_signal_is(message, DBUS_INTERFACE_DBUS, "NameOwnerChanged", "sss", proxy->service)) {
        g_autoptr(GVariant) owner = proxy_get_argument(message, 2);

        proxy_set_owner(proxy, g_variant_get_string(owner, NULL));
        return;
    }
    if (!proxy->owner || !dbus_message_has_sender(message, proxy->owner))
        return;
    if (proxy->signal && dbus_message_has_path(message, proxy->path) &&
        dbus_message_has_interface(message, proxy->interface)) {
        g_autoptr(GVariant) arguments = variant_from_message(message);

        proxy->signal(proxy, dbus_message_get_member(message), arguments, proxy->data);
    } else if (proxy->keeps_properties) {
        proxy_follow_object(proxy, message);
    }
}

/* Names have been validated, so none needs quoting. */
G_GNUC_PRINTF(4, 5)
static void proxy_match(Lwm2mdProxy *proxy, const char *sender, const char *interface,
                        const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *rest = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    char *rule =
        g_strdup_printf("type='signal',sender='%s',interface='%s',%s", sender, interface, rest);

    bus_add_match(proxy->bus, rule);
    g_ptr_array_add(proxy->rules, rule);
}

Lwm2mdProxy *bus_new_proxy(Bus *bus, const char *service, const char *path, const char *interface,
                           guint flags, Lwm2mdProxyChangedFunc changed, gpointer data)
{
    static const BusListener listener = {proxy_on_connected, proxy_on_disconnected,
                                         proxy_on_signal};

    if (!service || !dbus_validate_bus_name(service, NULL) || !path ||
        !dbus_validate_path(path, NULL) || !interface || !dbus_validate_interface(interface, NULL))
        return NULL;

    Lwm2mdProxy *proxy = g_rc_box_new(Lwm2mdProxy);

    *proxy = (Lwm2mdProxy){
        .bus = bus,
        .rules = g_ptr_array_new_with_free_func(g_free),
        .service = g_strdup(service),
        .path = g_strdup(path),
        .interface = g_strdup(interface),
        .keeps_properties = !(flags & LWM2MD_PROXY_NO_PROPERTIES),
        .changed = changed,
        .data = data,
    };
    proxy_match(proxy, DBUS_SERVICE_DBUS, DBUS_INTERFACE_DBUS,
                "member='NameOwnerChanged',arg0='%s'", service);
    if (proxy->keeps_properties) {
        proxy_match(proxy, service, DBUS_INTERFACE_PROPERTIES, "path='%s',arg0='%s'", path,
                    interface);
        proxy_match(proxy, service, PROXY_OBJECT_MANAGER, "arg0path='%s'", path);
    }
    proxy->listener = bus_add_listener(bus, &listener, proxy);
    return proxy;
}

void lwm2md_proxy_free(Lwm2mdProxy *proxy)
{
    if (!proxy)
        return;
    bus_remove_listener(proxy->bus, proxy->listener);
    bus_cancel_calls(proxy->bus, proxy);
    bus_cancel_calls(proxy->bus, PROXY_OWNER_CALL(proxy));
    proxy_forget_properties(proxy);
    for (guint i = 0; i < proxy->rules->len; i++)
        bus_remove_match(proxy->bus, proxy->rules->pdata[i]);
    g_ptr_array_unref(proxy->rules);
    g_free(proxy->service);
    g_free(proxy->path);
    g_free(proxy->interface);
    g_free(proxy->owner);
    proxy->freed = TRUE;
    g_rc_box_release(proxy);
}

const char *lwm2md_proxy_get_path(const Lwm2mdProxy *proxy)
{
    return proxy->path;
}

gboolean lwm2md_proxy_is_ready(const Lwm2mdProxy *proxy)
{
    return proxy && proxy->owner && (proxy->properties || !proxy->keeps_properties);
}

GVariant *lwm2md_proxy_get(const Lwm2mdProxy *proxy, const char *property, const char *type)
{
    if (!proxy || !proxy->properties)
        return NULL;

    GVariant *value = g_hash_table_lookup(proxy->properties, property);

    return value && (!type || g_variant_is_of_type(value, G_VARIANT_TYPE(type))) ? value : NULL;
}

void lwm2md_proxy_watch_signals(Lwm2mdProxy *proxy, Lwm2mdProxySignalFunc func)
{
    if (func && !proxy->signal)
        proxy_match(proxy, proxy->service, proxy->interface, "path='%s'", proxy->path);
    proxy->signal = func;
}

static void proxy_call(Lwm2mdProxy *proxy, CallSpec *spec, Lwm2mdProxyReplyFunc func, gpointer data)
{
    spec->service = proxy->service;
    spec->path = proxy->path;
    spec->owner = proxy;
    spec->func = func;
    spec->data = data;
    bus_call(proxy->bus, spec);
}

void lwm2md_proxy_call(Lwm2mdProxy *proxy, const char *method, GVariant *arguments,
                       const char *reply_type, Lwm2mdProxyReplyFunc func, gpointer data)
{
    CallSpec spec = {.interface = proxy->interface,
                     .method = method,
                     .arguments = arguments,
                     .reply_type = reply_type};

    proxy_call(proxy, &spec, func, data);
}

void lwm2md_proxy_set(Lwm2mdProxy *proxy, const char *property, GVariant *value,
                      Lwm2mdProxyReplyFunc func, gpointer data)
{
    CallSpec spec = {.interface = DBUS_INTERFACE_PROPERTIES,
                     .method = "Set",
                     .arguments = g_variant_new("(ssv)", proxy->interface, property, value)};

    proxy_call(proxy, &spec, func, data);
}
