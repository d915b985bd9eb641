#include "bus/calls.h"

#include "bus/names.h"
#include "bus/variant.h"

#define CALLS_TIMEOUT_SECONDS 25

struct Calls {
    GQueue pending; /* of Call, oldest first */
};

typedef struct {
    GList link;
    Calls *calls;
    dbus_uint32_t serial; /* 0 once no reply can come */
    gboolean to_bus;
    char *reply_type;
    gconstpointer owner;
    Lwm2mdProxyReplyFunc func;
    gpointer data;
    guint timer;
    GError *error; /* what the timer delivers, if not a timeout */
} Call;

static GError *calls_new_error(const char *name, const char *text)
{
    static const struct {
        const char *name;
        Lwm2mdError code;
    } codes[] = {
        {DBUS_ERROR_NO_REPLY, LWM2MD_ERROR_TIMEOUT},
        {DBUS_ERROR_TIMEOUT, LWM2MD_ERROR_TIMEOUT},
        {DBUS_ERROR_TIMED_OUT, LWM2MD_ERROR_TIMEOUT},
        {DBUS_ERROR_DISCONNECTED, LWM2MD_ERROR_UNAVAILABLE},
        {DBUS_ERROR_LIMITS_EXCEEDED, LWM2MD_ERROR_UNAVAILABLE},
        {DBUS_ERROR_NAME_HAS_NO_OWNER, LWM2MD_ERROR_UNAVAILABLE},
        {DBUS_ERROR_SERVICE_UNKNOWN, LWM2MD_ERROR_UNAVAILABLE},
    };
    Lwm2mdError code = LWM2MD_ERROR_FAILED;

    if (names_find_error(name, &code))
        return g_error_new_literal(LWM2MD_ERROR, (int)code, text);
    for (gsize i = 0; i < G_N_ELEMENTS(codes); i++) {
        if (g_str_equal(name, codes[i].name))
            code = codes[i].code;
    }
    return lwm2md_error_new(code, "%s: %s", name, text);
}

static void calls_drop(Call *call)
{
    g_queue_unlink(&call->calls->pending, &call->link);
    g_clear_handle_id(&call->timer, g_source_remove);
    g_clear_error(&call->error);
    g_free(call->reply_type);
    g_free(call);
}

static void calls_finish(Call *call, GVariant *reply, const GError *error)
{
    Lwm2mdProxyReplyFunc func = call->func;
    gpointer data = call->data;

    calls_drop(call);
    if (func)
        func(reply, error, data);
    else if (error)
        g_debug("A D-Bus call failed: %s", error->message);
}

static void calls_on_timer(gpointer data)
{
    Call *call = data;
    g_autoptr(GError) error = g_steal_pointer(&call->error);

    if (!error)
        error = calls_new_error(DBUS_ERROR_NO_REPLY,
                                "no reply in " G_STRINGIFY(CALLS_TIMEOUT_SECONDS) " seconds");
    call->timer = 0;
    calls_finish(call, NULL, error);
}

static void calls_fail_later(Call *call, GError *error)
{
    g_clear_handle_id(&call->timer, g_source_remove);
    call->serial = 0;
    call->error = error;
    call->timer = g_timeout_add_once(0, calls_on_timer, call);
}

static GError *calls_new_no_bus_error(void)
{
    return calls_new_error(DBUS_ERROR_DISCONNECTED, "there is no connection to the bus");
}

static gboolean calls_send(Call *call, DBusConnection *connection, const CallSpec *spec,
                           GError **error)
{
    if (!dbus_validate_member(spec->method, NULL))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "'%s' is no method name", spec->method);

    g_autoptr(DBusMessage) message =
        dbus_message_new_method_call(spec->service, spec->path, spec->interface, spec->method);

    require_memory(message != NULL);
    dbus_message_set_auto_start(message, !spec->no_auto_start);
    if (spec->arguments && !variant_append_to_message(spec->arguments, message, error))
        return FALSE;
    require_memory(dbus_connection_send(connection, message, &call->serial));
    return TRUE;
}

void calls_start(Calls *calls, DBusConnection *connection, const CallSpec *spec)
{
    Call *call = g_new(Call, 1);
    GError *error = NULL;

    *call = (Call){
        .link.data = call,
        .calls = calls,
        .to_bus = g_str_equal(spec->service, DBUS_SERVICE_DBUS),
        .reply_type = g_strdup(spec->reply_type),
        .owner = spec->owner,
        .func = spec->func,
        .data = spec->data,
    };
    g_queue_push_tail_link(&calls->pending, &call->link);
    if (spec->arguments)
        g_variant_ref_sink(spec->arguments);

    if (!connection)
        calls_fail_later(call, calls_new_no_bus_error());
    else if (!calls_send(call, connection, spec, &error))
        calls_fail_later(call, error);
    else if (!spec->no_timeout)
        call->timer = g_timeout_add_once(CALLS_TIMEOUT_SECONDS * 1000, calls_on_timer, call);

    if (spec->arguments)
        g_variant_unref(spec->arguments);
}

static GVariant *calls_read_reply(const Call *call, DBusMessage *reply, GError **error)
{
    g_auto(DBusError) failure = DBUS_ERROR_INIT;

    if (dbus_set_error_from_message(&failure, reply)) {
        g_propagate_error(error, calls_new_error(failure.name, failure.message));
        return NULL;
    }

    g_autoptr(GVariant) result = variant_from_message(reply);

    if (call->reply_type && !g_variant_is_of_type(result, G_VARIANT_TYPE(call->reply_type))) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_FAILED, "%s: the reply is '%s', not '%s'",
                    DBUS_ERROR_INVALID_SIGNATURE, g_variant_get_type_string(result),
                    call->reply_type);
        return NULL;
    }
    return g_steal_pointer(&result);
}

static Call *calls_find(const Calls *calls, DBusMessage *reply)
{
    dbus_uint32_t serial = dbus_message_get_reply_serial(reply);

    for (GList *link = calls->pending.head; link && serial; link = link->next) {
        Call *call = link->data;

        /* Callers' rights rest on what the bus says, so nobody else may answer for it. */
        if (call->serial == serial)
            return !call->to_bus || dbus_message_has_sender(reply, DBUS_SERVICE_DBUS) ? call : NULL;
    }
    return NULL;
}

void calls_handle_reply(Calls *calls, DBusMessage *reply)
{
    Call *call = calls_find(calls, reply);

    if (!call)
        return;

    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) result = calls_read_reply(call, reply, &error);

    calls_finish(call, result, error);
}

void calls_cancel(Calls *calls, gconstpointer owner)
{
    for (GList *link = calls->pending.head; link;) {
        Call *call = link->data;

        link = link->next;
        if (call->owner == owner)
            calls_drop(call);
    }
}

void calls_fail_all(Calls *calls)
{
    for (GList *link = calls->pending.head; link; link = link->next) {
        Call *call = link->data;

        if (call->serial)
            calls_fail_later(call, calls_new_no_bus_error());
    }
}

Calls *calls_new(void)
{
    return g_new0(Calls, 1);
}

void calls_free(Calls *calls)
{
    while (!g_queue_is_empty(&calls->pending))
        calls_drop(g_queue_peek_head(&calls->pending));
    g_free(calls);
}
