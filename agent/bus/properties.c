#include "bus/properties.h"

#include "base/clock.h"
#include "bus/connection.h"
#include "bus/names.h"
#include "bus/variant.h"
#include "model/definition.h"

struct Properties {
    Bus *bus;
    Uplink *uplink;
    GVariant *plugins;
    GVariant *announced; /* all of them, with monotonic times, which do not drift */
    char *reload_error;
};

static void properties_add_time(GVariantBuilder *fields, const char *key, gint64 time,
                                gint64 offset)
{
    if (time != 0)
        variant_add(fields, key, g_variant_new_int64((time + offset) / G_USEC_PER_SEC));
}

static GVariant *properties_describe_server(const UplinkServer *server, gint64 offset)
{
    GVariantBuilder fields = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);

    variant_add(&fields, "id", g_variant_new_uint16(server->id));
    variant_add_text(&fields, "uri", server->uri);
    variant_add_text(&fields, "security", server->security);
    variant_add_text(&fields, "state", server->state);
    variant_add(&fields, "version",
                g_variant_new_printf("%u.%u", VERSION_MAJOR(server->version),
                                     VERSION_MINOR(server->version)));
    variant_add_text(&fields, "address", server->address);
    variant_add_text(&fields, "last-error", server->last_error);
    properties_add_time(&fields, "since", server->since, offset);
    properties_add_time(&fields, "next-attempt", server->next_attempt, offset);
    variant_add(&fields, "observations", g_variant_new_uint32(server->observations));
    variant_add(&fields, "stored", g_variant_new_uint64(server->stored));
    return g_variant_builder_end(&fields);
}

/* Every property, with `offset` added to the monotonic times. Unref it. */
static GVariant *properties_collect(const Properties *properties, gint64 offset)
{
    g_autoptr(GArray) list = properties->uplink->list_servers(properties->uplink);
    GVariantBuilder all = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    GVariantBuilder servers = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));

    for (guint i = 0; i < list->len; i++)
        g_variant_builder_add_value(
            &servers, properties_describe_server(&g_array_index(list, UplinkServer, i), offset));
    variant_add_text(&all, "Version", PACKAGE_VERSION);
    variant_add_text(&all, "Endpoint", properties->uplink->get_endpoint(properties->uplink));
    variant_add(&all, "Servers", g_variant_builder_end(&servers));
    variant_add(&all, "Plugins", properties->plugins);
    variant_add_text(&all, "ReloadError", properties->reload_error ? properties->reload_error : "");
    return g_variant_ref_sink(g_variant_builder_end(&all));
}

static GVariant *properties_get_all(const Properties *properties)
{
    return properties_collect(properties, clock_wall() - clock_now());
}

/* Runs only when something else has woken the agent, and sends only what differs. */
static void properties_announce(gpointer data)
{
    Properties *properties = data;
    g_autoptr(GVariant) before = properties->announced;
    g_autoptr(GVariant) shown = properties_get_all(properties);
    GVariantBuilder changed = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);

    properties->announced = properties_collect(properties, 0);
    if (g_variant_equal(before, properties->announced))
        return;
    for (gsize i = 0; i < g_variant_n_children(shown); i++) {
        g_autoptr(GVariant) was = g_variant_get_child_value(before, i);
        g_autoptr(GVariant) is = g_variant_get_child_value(properties->announced, i);
        g_autoptr(GVariant) entry = g_variant_get_child_value(shown, i);

        if (!g_variant_equal(was, is))
            g_variant_builder_add_value(&changed, entry);
    }
    bus_emit(properties->bus, NULL, DBUS_INTERFACE_PROPERTIES, "PropertiesChanged",
             g_variant_new("(sa{sv}as)", SERVICE_NAME, &changed, NULL));
}

static void properties_add_activity(GVariantBuilder *fields, const PluginActivity *activity)
{
    if (activity->text == NULL)
        return;
    variant_add_text(fields, "activity", activity->text);
    variant_add(fields, "object", g_variant_new_uint16(activity->object));
    if (activity->percent >= 0)
        variant_add(fields, "percent", g_variant_new_uint16(MIN(activity->percent, 100)));
}

void properties_set_plugins(Properties *properties, const PluginStatus *plugins, gsize count)
{
    GVariantBuilder list = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));

    for (gsize i = 0; i < count; i++) {
        g_variant_builder_open(&list, G_VARIANT_TYPE_VARDICT);
        variant_add_text(&list, "name", plugins[i].name);
        variant_add_text(&list, "file", plugins[i].file);
        variant_add_text(&list, "state", plugins[i].state);
        variant_add_text(&list, "error", plugins[i].error);
        properties_add_activity(&list, &plugins[i].activity);
        g_variant_builder_close(&list);
    }
    g_variant_unref(properties->plugins);
    properties->plugins = g_variant_ref_sink(g_variant_builder_end(&list));
    properties_announce(properties);
}

void properties_set_reload_error(Properties *properties, const char *message)
{
    g_free(properties->reload_error);
    properties->reload_error = g_strdup(message);
    properties_announce(properties);
}

/* The properties of the interface that the first argument names. Unref it. */
static GVariant *properties_of_interface(const Properties *properties, GVariant *arguments)
{
    const char *interface;

    g_variant_get_child(arguments, 0, "&s", &interface);
    if (*interface == '\0' || g_str_equal(interface, SERVICE_NAME))
        return properties_get_all(properties);
    return g_variant_ref_sink(g_variant_new("a{sv}", NULL));
}

/* The property that the arguments name; with none, the request is answered. */
static GVariant *properties_require(const Properties *properties, Request *request,
                                    GVariant *arguments)
{
    g_autoptr(GVariant) all = properties_of_interface(properties, arguments);
    GVariant *value;
    const char *name;

    g_variant_get_child(arguments, 1, "&s", &name);
    value = g_variant_lookup_value(all, name, NULL);
    if (!value)
        request_fail_as(request, DBUS_ERROR_UNKNOWN_PROPERTY, "there is no such property");
    return value;
}

gboolean method_get_property(const MethodContext *context, Request *request, GVariant *arguments,
                             GError **error)
{
    g_autoptr(GVariant) value = properties_require(context->properties, request, arguments);

    if (value)
        request_return(request, g_variant_new("(v)", value));
    return TRUE;
}

gboolean method_set_property(const MethodContext *context, Request *request, GVariant *arguments,
                             GError **error)
{
    g_autoptr(GVariant) value = properties_require(context->properties, request, arguments);

    if (value)
        request_fail_as(request, DBUS_ERROR_PROPERTY_READ_ONLY, "the property is read-only");
    return TRUE;
}

gboolean method_get_all_properties(const MethodContext *context, Request *request,
                                   GVariant *arguments, GError **error)
{
    g_autoptr(GVariant) all = properties_of_interface(context->properties, arguments);

    request_return(request, g_variant_new("(@a{sv})", all));
    return TRUE;
}

Properties *properties_new(Bus *bus, Uplink *uplink)
{
    Properties *properties = g_new(Properties, 1);

    *properties = (Properties){bus, uplink, g_variant_ref_sink(g_variant_new("aa{sv}", NULL))};
    properties->announced = properties_collect(properties, 0);
    uplink_add_listener(uplink, properties_announce, properties);
    return properties;
}

void properties_free(Properties *properties)
{
    uplink_remove_listener(properties->uplink, properties_announce, properties);
    g_variant_unref(properties->plugins);
    g_variant_unref(properties->announced);
    g_free(properties->reload_error);
    g_free(properties);
}
