#include "bus/request.h"

#include "bus/names.h"
#include "bus/variant.h"

/* An error may quote the caller's text, which can be as long as a message may be. */
#define REQUEST_MAX_ERROR_BYTES 1024

Request *request_new(DBusConnection *connection, DBusMessage *message)
{
    Request *request = g_new(Request, 1);

    *request = (Request){dbus_connection_ref(connection), dbus_message_ref(message), TRUST_ANYONE};
    return request;
}

const char *request_get_sender(const Request *request)
{
    const char *sender = dbus_message_get_sender(request->message);

    return sender ? sender : "";
}

static void request_finish(Request *request, DBusMessage *answer)
{
    if (!dbus_message_get_no_reply(request->message))
        require_memory(dbus_connection_send(request->connection, answer, NULL));
    if (request->open_count) {
        --*request->open_count;
        g_rc_box_release(request->open_count);
    }
    dbus_message_unref(request->message);
    dbus_connection_unref(request->connection);
    g_free(request);
}

void request_return(Request *request, GVariant *reply)
{
    g_autoptr(GVariant) arguments = g_variant_ref_sink(reply);
    g_autoptr(DBusMessage) answer = dbus_message_new_method_return(request->message);
    g_autoptr(GError) error = NULL;

    require_memory(answer != NULL);
    if (variant_append_to_message(arguments, answer, &error))
        request_finish(request, answer);
    else
        request_fail(request, error);
}

void request_return_records(Request *request, const Lwm2mdRecords *records)
{
    g_autoptr(DBusMessage) answer = dbus_message_new_method_return(request->message);
    g_autoptr(GError) error = NULL;

    require_memory(answer != NULL);
    if (variant_append_records(records, answer, &error))
        request_finish(request, answer);
    else
        request_fail(request, error);
}

void request_fail(Request *request, const GError *error)
{
    request_fail_as(request, names_of_error(error), error->message);
}

void request_fail_as(Request *request, const char *name, const char *message)
{
    g_autofree char *text =
        g_utf8_make_valid(message, (gssize)strnlen(message, REQUEST_MAX_ERROR_BYTES));
    g_autoptr(DBusMessage) answer = dbus_message_new_error(request->message, name, text);

    require_memory(answer != NULL);
    request_finish(request, answer);
}

void request_refuse(Request *request, Lwm2mdError code, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autoptr(GError) error = g_error_new_valist(LWM2MD_ERROR, (int)code, format, arguments);
    va_end(arguments);

    request_fail(request, error);
}
