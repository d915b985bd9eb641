#include "protocol/provisioning.h"

#include "model/path.h"
#include "model/transaction.h"
#include "protocol/account.h"
#include "protocol/core-objects.h"
#include "protocol/links.h"
#include "protocol/payload.h"

static const Actor bootstrap_actor = {ACTOR_BOOTSTRAP};

gboolean provisioning_is_finish(const Message *message)
{
    return message->code == METHOD_POST && g_strcmp0(message->path[0], "bs") == 0 &&
           message->path[1] == NULL;
}

static void provisioning_written(const Lwm2mdPath *created, const GError *error, gpointer request)
{
    payload_reply(request, CODE_CHANGED, error);
}

static gboolean provisioning_write(Tree *tree, guint version, const Lwm2mdPath *path,
                                   Request *request, const Message *message, GError **error)
{
    Lwm2mdPath object = path_prefix(path, PATH_OBJECT);
    Lwm2mdRecords *records;

    if (path->depth == 0)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a Bootstrap-Write names an object");
    if (!tree_require(tree, &object, error))
        return FALSE;
    /* An optional resource that is not served is skipped, here as within an instance. */
    if (path->depth >= PATH_RESOURCE &&
        tree_find_spec(tree, path->object, path->resource) == NULL) {
        payload_reply(request, CODE_CHANGED, NULL);
        return TRUE;
    }
    records = payload_decode(tree, version, message, path, FALSE, error);
    if (records != NULL)
        transaction_write(tree, &bootstrap_actor, path, WRITE_REPLACE, records,
                          provisioning_written, request);
    return records != NULL;
}

/* The way back, and what stands for hardware, stay. */
static gboolean provisioning_may_delete(const Tree *tree, const Lwm2mdPath *instance)
{
    return (tree_object_get_flags(tree_find_object(tree, instance->object)) &
            LWM2MD_OBJECT_CREATABLE) &&
           !(instance->object == OBJECT_SECURITY &&
             core_is_bootstrap_account(tree, instance->instance));
}

typedef struct {
    const Tree *tree;
    GArray *paths;
    gboolean spares_vital;
} Doomed;

static gboolean provisioning_find_doomed(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                         gpointer data)
{
    const Doomed *doomed = data;

    if (path->depth == PATH_OBJECT && doomed->spares_vital)
        return !(tree_object_get_flags(tree_find_object(doomed->tree, path->object)) &
                 LWM2MD_OBJECT_VITAL);
    if (path->depth == PATH_INSTANCE && provisioning_may_delete(doomed->tree, path))
        g_array_append_vals(doomed->paths, path, 1);
    return path->depth < PATH_INSTANCE;
}

static void provisioning_deleted(const Lwm2mdPath *created, const GError *error, gpointer request)
{
    payload_reply(request, CODE_DELETED, error);
}

static gboolean provisioning_delete(Tree *tree, const Lwm2mdPath *path, Request *request,
                                    GError **error)
{
    g_autoptr(GArray) paths = g_array_new(FALSE, FALSE, sizeof(Lwm2mdPath));

    if (path->depth > PATH_INSTANCE || (path->depth == PATH_INSTANCE && tree_contains(tree, path) &&
                                        !provisioning_may_delete(tree, path)))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s cannot be deleted", PATH_TEXT(path));
    tree_walk(tree, path, provisioning_find_doomed, &(Doomed){tree, paths, path->depth == 0});
    transaction_delete(tree, &bootstrap_actor, (const Lwm2mdPath *)paths->data, paths->len,
                       provisioning_deleted, request);
    return TRUE;
}

static gboolean provisioning_discover(const Tree *tree, guint version, const Lwm2mdPath *path,
                                      Request *request, GError **error)
{
    g_autoptr(GString) body = g_string_new(NULL);
    Message reply;

    if (path->depth > PATH_OBJECT)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "a Bootstrap-Discover names / or an object");
    if (!tree_require(tree, path, error))
        return FALSE;
    links_for_bootstrap(tree, version, path, body);
    reply = payload_content(FORMAT_LINK, body);
    request_reply(request, &reply);
    return TRUE;
}

static gboolean provisioning_read(const Tree *tree, guint version, const Lwm2mdPath *path,
                                  Request *request, int accept, GError **error)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    g_autoptr(GString) body = NULL;
    Message reply;
    int format;

    if (path->depth == 0 || path->depth > PATH_INSTANCE ||
        (path->object != OBJECT_SERVER && path->object != OBJECT_ACCESS))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "a Bootstrap-Read names object 1 or 2, or an instance of them");
    if (!tree_require(tree, path, error))
        return FALSE;
    tree_collect_readable(tree, path, NULL, NULL, records);
    format = codec_negotiate(accept, version, path, records, error);
    body = format != FORMAT_NONE ? payload_encode(format, path, records, error) : NULL;
    if (body == NULL)
        return FALSE;
    reply = payload_content(format, body);
    request_reply(request, &reply);
    return TRUE;
}

static gboolean provisioning_run(Tree *tree, guint version, Request *request,
                                 const Message *message, GError **error)
{
    Lwm2mdPath path;

    if (!payload_parse_path(tree, message, &path, error))
        return FALSE;
    if (message->code == METHOD_PUT)
        return provisioning_write(tree, version, &path, request, message, error);
    if (message->code == METHOD_DELETE)
        return provisioning_delete(tree, &path, request, error);
    if (message->code == METHOD_GET && message->accept == FORMAT_LINK)
        return provisioning_discover(tree, version, &path, request, error);
    if (message->code == METHOD_GET)
        return provisioning_read(tree, version, &path, request, message->accept, error);
    return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "a bootstrap server has no such operation");
}

void provisioning_serve(Tree *tree, guint version, Request *request, const Message *message)
{
    g_autoptr(GError) error = NULL;

    if (!provisioning_run(tree, version, request, message, &error))
        payload_reply(request, 0, error);
}

/* Of a Security instance, account_read() knows which are needed. */
static gboolean provisioning_check_complete(const Tree *tree, guint16 id, GError **error)
{
    const Lwm2mdObject *object = tree_find_object(tree, id);
    const Lwm2mdDefinition *definition = lwm2md_object_get_definition(object);

    for (guint16 instance = tree_next_instance(object, 0); instance != LWM2MD_NO_ID;
         instance = tree_next_instance(object, instance + 1)) {
        for (gsize i = 0; i < lwm2md_definition_count(definition); i++) {
            const Lwm2mdResourceSpec *spec = lwm2md_definition_at(definition, i);

            if ((spec->flags & LWM2MD_MANDATORY) && spec->type != LWM2MD_TYPE_NONE &&
                !tree_contains(tree, LWM2MD_PATH(id, instance, spec->id)))
                return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "/%u/%u lacks resource %u (%s)", id,
                                   instance, spec->id, spec->name);
        }
    }
    return TRUE;
}

static gboolean provisioning_check_accounts(const Tree *tree, GError **error)
{
    const Lwm2mdObject *security = tree_find_object(tree, OBJECT_SECURITY);
    const Lwm2mdObject *servers = tree_find_object(tree, OBJECT_SERVER);
    g_autoptr(GHashTable) ids = g_hash_table_new(NULL, NULL);

    for (guint16 instance = tree_next_instance(security, 0); instance != LWM2MD_NO_ID;
         instance = tree_next_instance(security, instance + 1)) {
        g_autoptr(Account) account = account_read(tree, instance, error);

        if (account == NULL)
            return FALSE;
        if (!g_hash_table_add(ids, GUINT_TO_POINTER(account->id)))
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "/0/%u is a second account for %s",
                               instance, account->id == 0 ? "a bootstrap server" : "its server");
    }
    g_hash_table_remove(ids, NULL);
    if (g_hash_table_size(ids) == 0)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "there is no management account");
    for (guint16 instance = tree_next_instance(servers, 0); instance != LWM2MD_NO_ID;
         instance = tree_next_instance(servers, instance + 1)) {
        gint64 id = core_get_number(tree, LWM2MD_PATH(OBJECT_SERVER, instance, SERVER_ID), 0);

        if (!g_hash_table_remove(ids, GUINT_TO_POINTER((guint)id)))
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                               "/1/%u has no Security instance of its own", instance);
    }
    return TRUE;
}

gboolean provisioning_check(const Tree *tree, GError **error)
{
    g_autoptr(GError) mistake = NULL;

    if (provisioning_check_complete(tree, OBJECT_SERVER, &mistake) &&
        provisioning_check_complete(tree, OBJECT_ACCESS, &mistake) &&
        provisioning_check_accounts(tree, &mistake))
        return TRUE;
    return lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE, "%s", mistake->message);
}
