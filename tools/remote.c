#include "remote.h"

#include "bus/names.h"
#include "bus/values.h"
#include "bus/variant.h"
#include "model/path.h"

/* Longer than the agent waits for a source, so that its own error comes first. */
#define REMOTE_TIMEOUT_MS 70000
#define REMOTE_STATUS_TIMEOUT_MS 10000

static const char *remote_name_bus(const Ctl *ctl)
{
    return ctl->session ? "session" : "system";
}

static gboolean remote_connect(Ctl *ctl, GError **error)
{
    g_auto(DBusError) failure = DBUS_ERROR_INIT;

    if (ctl->connection)
        return TRUE;
    ctl->connection =
        dbus_bus_get_private(ctl->session ? DBUS_BUS_SESSION : DBUS_BUS_SYSTEM, &failure);
    if (!ctl->connection)
        return ctl_fail(error, CTL_UNREACHABLE,
                        "the %s bus is not running, so the agent cannot be asked (%s)",
                        remote_name_bus(ctl), failure.message);
    dbus_connection_set_exit_on_disconnect(ctl->connection, FALSE);
    return TRUE;
}

static GError *remote_interpret(const Ctl *ctl, const DBusError *failure)
{
    Lwm2mdError code;

    if (names_find_error(failure->name, &code))
        return g_error_new_literal(LWM2MD_ERROR, (int)code, failure->message);
    if (dbus_error_has_name(failure, DBUS_ERROR_SERVICE_UNKNOWN) ||
        dbus_error_has_name(failure, DBUS_ERROR_NAME_HAS_NO_OWNER))
        return g_error_new(CTL_ERROR, CTL_UNREACHABLE,
                           "the agent is not running, or is not on the %s bus; see its log "
                           "(journalctl -u lwm2md)",
                           remote_name_bus(ctl));
    if (dbus_error_has_name(failure, DBUS_ERROR_NO_REPLY) ||
        dbus_error_has_name(failure, DBUS_ERROR_DISCONNECTED))
        return g_error_new(CTL_ERROR, CTL_UNREACHABLE, "the agent did not answer");
    return g_error_new(CTL_ERROR,
                       dbus_error_has_name(failure, DBUS_ERROR_ACCESS_DENIED) ? CTL_REFUSED
                                                                              : CTL_FAILED,
                       "%s: %s", failure->name, failure->message);
}

static GVariant *remote_exchange(Ctl *ctl, DBusMessage *message, GVariant *arguments,
                                 const char *reply_type, int timeout, GError **error)
{
    g_autoptr(GVariant) tuple = g_variant_ref_sink(arguments);
    g_auto(DBusError) failure = DBUS_ERROR_INIT;
    g_autoptr(DBusMessage) reply = NULL;
    g_autoptr(GVariant) result = NULL;

    require_memory(message != NULL);
    if (!remote_connect(ctl, error) || !variant_append_to_message(tuple, message, error))
        return NULL;
    reply = dbus_connection_send_with_reply_and_block(ctl->connection, message, timeout, &failure);
    if (!reply) {
        g_propagate_error(error, remote_interpret(ctl, &failure));
        return NULL;
    }
    g_free(ctl->agent);
    ctl->agent = g_strdup(dbus_message_get_sender(reply));
    result = variant_from_message(reply);
    if (!g_variant_is_of_type(result, G_VARIANT_TYPE(reply_type))) {
        g_set_error(error, CTL_ERROR, CTL_FAILED, "the agent answered with %s, not %s",
                    g_variant_get_type_string(result), reply_type);
        return NULL;
    }
    return g_variant_n_children(result) == 1 ? g_variant_get_child_value(result, 0)
                                             : g_steal_pointer(&result);
}

GVariant *remote_call(Ctl *ctl, const char *method, GVariant *arguments, const char *reply_type,
                      GError **error)
{
    g_autoptr(DBusMessage) message =
        dbus_message_new_method_call(SERVICE_NAME, SERVICE_PATH, SERVICE_NAME, method);

    return remote_exchange(ctl, message, arguments, reply_type, REMOTE_TIMEOUT_MS, error);
}

GVariant *remote_get_properties(Ctl *ctl, GError **error)
{
    g_autoptr(DBusMessage) message = dbus_message_new_method_call(
        SERVICE_NAME, SERVICE_PATH, DBUS_INTERFACE_PROPERTIES, "GetAll");

    return remote_exchange(ctl, message, g_variant_new("(s)", SERVICE_NAME), "(a{sv})",
                           REMOTE_STATUS_TIMEOUT_MS, error);
}

GVariant *remote_describe(Ctl *ctl, GError **error)
{
    GVariant *objects = remote_call(ctl, "Describe", g_variant_new("(s)", "/"), "(aa{sv})", error);

    if (objects)
        catalog_add_described(ctl->catalog, objects);
    return objects;
}

GArray *remote_parse_paths(Ctl *ctl, char **texts, GError **error)
{
    g_autoptr(GVariant) objects = remote_describe(ctl, error);
    g_autoptr(GArray) paths = g_array_new(FALSE, FALSE, sizeof(Lwm2mdPath));
    Lwm2mdPath path;

    if (!objects)
        return NULL;
    for (; *texts; texts++) {
        if (!catalog_parse_path(ctl->catalog, PATH_ROOT, *texts, &path, error))
            return NULL;
        g_array_append_val(paths, path);
    }
    return g_steal_pointer(&paths);
}

gboolean remote_parse_path(Ctl *ctl, const char *text, Lwm2mdPath *path, GError **error)
{
    g_autoptr(GVariant) objects = remote_describe(ctl, error);

    return objects && catalog_parse_path(ctl->catalog, PATH_ROOT, text, path, error);
}

void remote_unpack(GVariant *values, Lwm2mdRecords *out)
{
    for (gsize i = 0; i < g_variant_n_children(values); i++) {
        g_autoptr(GVariant) variant = NULL;
        Lwm2mdValue value;
        const char *text;
        Lwm2mdPath path;

        g_variant_get_child(values, i, "{&sv}", &text, &variant);
        if (path_parse(text, &path, NULL) && values_parse_one(variant, &value, NULL))
            lwm2md_records_add(out, &path, &value);
    }
}

gboolean remote_read(Ctl *ctl, const Lwm2mdPath *path, Lwm2mdRecords *out, GError **error)
{
    g_autoptr(GVariant) values =
        remote_call(ctl, "Read", g_variant_new("(s)", PATH_TEXT(path)), "(a{sv})", error);

    if (values)
        remote_unpack(values, out);
    return values != NULL;
}

void remote_close(Ctl *ctl)
{
    if (ctl->connection) {
        dbus_connection_close(ctl->connection);
        dbus_connection_unref(ctl->connection);
    }
    g_free(ctl->agent);
}
