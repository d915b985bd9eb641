/* Write, Execute, Create and Delete, which take the road that a server's requests do. */
#include "bus/methods.h"
#include "bus/rights.h"
#include "bus/values.h"
#include "model/execute.h"
#include "model/path.h"
#include "model/transaction.h"

/* Security, Server and Access Control: the accounts, which the configuration and bootstrap own. */
#define CHANGE_LAST_ACCOUNT_OBJECT 2

static const Actor change_actor = {ACTOR_LOCAL};

static void change_on_executed(const GError *error, gpointer request)
{
    if (error)
        request_fail(request, error);
    else
        request_return(request, g_variant_new("()"));
}

static void change_on_done(const Lwm2mdPath *created, const GError *error, gpointer request)
{
    if (created)
        request_return(request, g_variant_new("(s)", PATH_TEXT(created)));
    else
        change_on_executed(error, request);
}

static gboolean change_check_not_account(const Lwm2mdPath *path, GError **error)
{
    return path->object > CHANGE_LAST_ACCOUNT_OBJECT ||
           lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED,
                       "instances of object %u come from the configuration or from a server",
                       path->object);
}

gboolean method_write(const MethodContext *context, Request *request, GVariant *arguments,
                      GError **error)
{
    g_autoptr(GVariant) values = g_variant_get_child_value(arguments, 0);
    g_autoptr(Lwm2mdRecords) records = values_parse(values, PATH_ROOT, error);

    if (!records)
        return FALSE;
    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (!rights_show(request->trust, &record->path, NULL))
            return lwm2md_fail(error, LWM2MD_ERROR_UNAUTHORIZED, "%s is never served",
                               PATH_TEXT(&record->path));
    }
    transaction_write(context->tree, &change_actor, PATH_ROOT, WRITE_MARKED,
                      g_steal_pointer(&records), change_on_done, request);
    return TRUE;
}

gboolean method_execute(const MethodContext *context, Request *request, GVariant *arguments,
                        GError **error)
{
    const char *text;
    Lwm2mdPath path;

    if (!rights_parse_target(context->tree, request, arguments, &path, error))
        return FALSE;
    g_variant_get_child(arguments, 1, "&s", &text);
    execute_resource(context->tree, &path, text, strlen(text), change_on_executed, request);
    return TRUE;
}

gboolean method_create(const MethodContext *context, Request *request, GVariant *arguments,
                       GError **error)
{
    g_autoptr(GVariant) values = g_variant_get_child_value(arguments, 1);
    Lwm2mdRecords *records;
    Lwm2mdPath path;

    if (!rights_parse_target(context->tree, request, arguments, &path, error))
        return FALSE;
    if (path.depth != PATH_OBJECT && path.depth != PATH_INSTANCE)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s is neither an object nor an instance",
                           PATH_TEXT(&path));
    if (path.depth == PATH_OBJECT)
        path = path_child(&path, LWM2MD_NO_ID);
    records = change_check_not_account(&path, error) ? values_parse(values, &path, error) : NULL;
    if (!records)
        return FALSE;
    lwm2md_records_add(records, &path, NULL);
    transaction_create(context->tree, &change_actor, path.object, records, change_on_done, request);
    return TRUE;
}

gboolean method_delete(const MethodContext *context, Request *request, GVariant *arguments,
                       GError **error)
{
    Lwm2mdPath path;

    if (!rights_parse_target(context->tree, request, arguments, &path, error) ||
        (path.depth == PATH_INSTANCE && !change_check_not_account(&path, error)))
        return FALSE;
    transaction_delete(context->tree, &change_actor, &path, 1, change_on_done, request);
    return TRUE;
}
