#include "protocol/core-objects.h"

#include "model/path.h"
#include "model/records.h"

#define R LWM2MD_READ
#define RW (LWM2MD_READ | LWM2MD_WRITE)
#define M LWM2MD_MANDATORY
#define UNSIGNED LWM2MD_TYPE_UNSIGNED
#define SECONDS_RANGE "0..4294967295"

static const Lwm2mdResourceSpec security_resources[] = {
    {SECURITY_URI, "LwM2M Server URI", LWM2MD_TYPE_STRING, M, NULL, "0..255"},
    {SECURITY_IS_BOOTSTRAP, "Bootstrap-Server", LWM2MD_TYPE_BOOLEAN, M},
    {SECURITY_MODE, "Security Mode", LWM2MD_TYPE_INTEGER, M, NULL, "0..4"},
    {SECURITY_IDENTITY, "Public Key or Identity", LWM2MD_TYPE_OPAQUE, M},
    {SECURITY_SERVER_KEY, "Server Public Key", LWM2MD_TYPE_OPAQUE, M},
    {SECURITY_SECRET_KEY, "Secret Key", LWM2MD_TYPE_OPAQUE, M},
    {SECURITY_SERVER_ID, "Short Server ID", LWM2MD_TYPE_INTEGER, 0, NULL, "0..65535"},
    {SECURITY_HOLD_OFF, "Client Hold Off Time", LWM2MD_TYPE_INTEGER, 0, "s", SECONDS_RANGE},
    {SECURITY_ACCOUNT_TIMEOUT, "Bootstrap-Server Account Timeout", LWM2MD_TYPE_INTEGER, 0, "s",
     SECONDS_RANGE},
    {SECURITY_MATCHING, "Matching Type", LWM2MD_TYPE_UNSIGNED, 0, NULL, "0..3"},
    {SECURITY_SNI, "SNI", LWM2MD_TYPE_STRING},
    {SECURITY_USAGE, "Certificate Usage", LWM2MD_TYPE_UNSIGNED, 0, NULL, "0..3"},
};

static const Lwm2mdResourceSpec server_resources[] = {
    {SERVER_ID, "Short Server ID", LWM2MD_TYPE_INTEGER, R | M, NULL, "1..65534"},
    {SERVER_LIFETIME, "Lifetime", LWM2MD_TYPE_INTEGER, RW | M, "s", SECONDS_RANGE},
    {SERVER_DEFAULT_PMIN, "Default Minimum Period", LWM2MD_TYPE_INTEGER, RW, "s", SECONDS_RANGE},
    {SERVER_DEFAULT_PMAX, "Default Maximum Period", LWM2MD_TYPE_INTEGER, RW, "s", SECONDS_RANGE},
    {SERVER_DISABLE, "Disable", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {SERVER_DISABLE_TIMEOUT, "Disable Timeout", LWM2MD_TYPE_INTEGER, RW, "s", SECONDS_RANGE},
    {SERVER_STORING, "Notification Storing When Disabled or Offline", LWM2MD_TYPE_BOOLEAN, RW | M},
    {SERVER_BINDING, "Binding", LWM2MD_TYPE_STRING, RW | M},
    {SERVER_UPDATE, "Registration Update Trigger", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE | M},
    {SERVER_BOOTSTRAP, "Bootstrap-Request Trigger", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {SERVER_LAST_BOOTSTRAPPED, "Last Bootstrapped", LWM2MD_TYPE_TIME, R},
    {SERVER_PRIORITY, "Registration Priority Order", UNSIGNED, R, NULL, SECONDS_RANGE},
    {SERVER_INITIAL_DELAY, "Initial Registration Delay Timer", UNSIGNED, RW, "s", SECONDS_RANGE},
    {SERVER_FAILURE_BLOCK, "Registration Failure Block", LWM2MD_TYPE_BOOLEAN, R},
    {SERVER_BOOTSTRAP_ON_FAILURE, "Bootstrap on Registration Failure", LWM2MD_TYPE_BOOLEAN, R},
    {SERVER_RETRY_COUNT, "Communication Retry Count", UNSIGNED, RW, NULL, SECONDS_RANGE},
    {SERVER_RETRY_TIMER, "Communication Retry Timer", UNSIGNED, RW, "s", SECONDS_RANGE},
    {SERVER_SEQUENCE_DELAY, "Communication Sequence Delay Timer", UNSIGNED, RW, "s", SECONDS_RANGE},
    {SERVER_SEQUENCE_COUNT, "Communication Sequence Retry Count", UNSIGNED, RW, NULL,
     SECONDS_RANGE},
    {SERVER_MUTE_SEND, "Mute Send", LWM2MD_TYPE_BOOLEAN, RW},
};

static const Lwm2mdResourceSpec access_resources[] = {
    {ACCESS_OBJECT, "Object ID", LWM2MD_TYPE_INTEGER, R | M, NULL, "1..65534"},
    {ACCESS_INSTANCE, "Object Instance ID", LWM2MD_TYPE_INTEGER, R | M, NULL, "0..65535"},
    {ACCESS_LIST, "ACL", LWM2MD_TYPE_INTEGER, RW | LWM2MD_MULTIPLE, NULL, "0..31"},
    {ACCESS_OWNER, "Access Control Owner", LWM2MD_TYPE_INTEGER, RW | M, NULL, "0..65535"},
};

static void core_validate_server(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    static const char *const bindings[] = {"U", "UQ", "T", "TQ", "UT", "TU", NULL};
    const Lwm2mdValue *binding = lwm2md_records_find(
        edit->values, LWM2MD_PATH(OBJECT_SERVER, edit->instance, SERVER_BINDING));

    lwm2md_task_finish(
        task, binding == NULL || g_strv_contains(bindings, binding->data)
                  ? NULL
                  : lwm2md_error_new(LWM2MD_ERROR_INVALID,
                                     "the binding must be U, T or both, with Q for queue mode"));
}

static void core_execute_server(gpointer data, const Lwm2mdPath *path, const char *arguments,
                                Lwm2mdTask *task)
{
    const CoreHandlers *handlers = data;
    GError *error = NULL;

    handlers->execute(path, handlers->data, &error);
    lwm2md_task_finish(task, error);
}

static void core_add(Tree *tree, guint16 id, const char *name, const Lwm2mdResourceSpec *specs,
                     gsize count, const Lwm2mdObjectOps *ops, gpointer data)
{
    g_autoptr(Lwm2mdDefinition) definition =
        lwm2md_definition_new(id, name, LWM2MD_MULTIPLE | LWM2MD_MANDATORY);

    lwm2md_definition_add(definition, specs, count);
    lwm2md_definition_set_version(definition, 1, id == OBJECT_ACCESS ? 1 : 2);
    /* Object version 1.1 has the order and retry resources, but for the bootstrap server alone. */
    for (guint16 resource = SERVER_BOOTSTRAP; id == OBJECT_SERVER && resource <= SERVER_MUTE_SEND;
         resource++)
        lwm2md_definition_set_since(
            definition, resource, 1,
            resource >= SERVER_PRIORITY && resource <= SERVER_SEQUENCE_COUNT ? 2 : 1);
    tree_add_object(tree, "the agent", definition,
                    LWM2MD_OBJECT_CREATABLE | LWM2MD_OBJECT_EXTENSIBLE, ops, data, NULL);
}

void core_objects_add(Tree *tree, CoreHandlers *handlers)
{
    static const Lwm2mdObjectOps server_ops = {.size = sizeof server_ops,
                                               .validate = core_validate_server,
                                               .execute = core_execute_server};

    core_add(tree, OBJECT_SECURITY, "LwM2M Security", security_resources,
             G_N_ELEMENTS(security_resources), NULL, NULL);
    core_add(tree, OBJECT_SERVER, "LwM2M Server", server_resources, G_N_ELEMENTS(server_resources),
             &server_ops, handlers);
    core_add(tree, OBJECT_ACCESS, "LwM2M Access Control", access_resources,
             G_N_ELEMENTS(access_resources), NULL, NULL);
}

void core_objects_offer(Tree *tree)
{
    Lwm2mdObject *object = tree_find_object(tree, OBJECT_SERVER);

    for (guint16 id = tree_next_instance(object, 0); id != LWM2MD_NO_ID;
         id = tree_next_instance(object, id + 1)) {
        /* Were it missing, a server would have to take Send for muted. */
        if (lwm2md_object_get(object, id, SERVER_MUTE_SEND) == NULL)
            lwm2md_object_set(object, id, SERVER_MUTE_SEND, LWM2MD_BOOLEAN(FALSE));
        for (gsize i = 0; i < G_N_ELEMENTS(server_resources); i++) {
            if (server_resources[i].flags & LWM2MD_EXECUTE)
                lwm2md_object_offer(object, id, server_resources[i].id);
        }
    }
}

Lwm2mdRecords *core_objects_collect(const Tree *tree)
{
    Lwm2mdRecords *records = lwm2md_records_new();

    for (int object = OBJECT_SECURITY; object <= OBJECT_ACCESS; object++)
        tree_collect(tree, LWM2MD_PATH(object), NULL, NULL, records);
    return records;
}

void core_objects_replace(Tree *tree, const Lwm2mdRecords *records)
{
    g_autoptr(Lwm2mdRecords) held = core_objects_collect(tree);

    for (gsize i = 0; i < lwm2md_records_count(held); i++) {
        const Lwm2mdPath *path = &lwm2md_records_at(held, i)->path;
        Lwm2mdObject *object = tree_find_object(tree, path->object);

        if (!records_have_below(records, path, PATH_INSTANCE))
            lwm2md_object_remove_instance(object, path->instance);
        else if (path->depth >= PATH_RESOURCE && !records_have_below(records, path, PATH_RESOURCE))
            lwm2md_object_remove(object, path->instance, path->resource);
    }
    tree_restore(tree, records);
    core_objects_offer(tree);
}

gint64 core_get_number(const Tree *tree, const Lwm2mdPath *path, gint64 fallback)
{
    const Lwm2mdValue *value = tree_get(tree, path);

    if (value == NULL)
        return fallback;
    return value->type == LWM2MD_TYPE_BOOLEAN ? value->boolean : value->integer;
}

const char *core_get_text(const Tree *tree, const Lwm2mdPath *path)
{
    const Lwm2mdValue *value = tree_get(tree, path);

    return value != NULL ? value->data : "";
}

guint16 core_find_instance(const Tree *tree, guint16 object, guint16 resource, gint64 number)
{
    const Lwm2mdObject *found = tree_find_object(tree, object);
    guint16 id = tree_next_instance(found, 0);

    while (id != LWM2MD_NO_ID &&
           core_get_number(tree, LWM2MD_PATH(object, id, resource), -1) != number)
        id = tree_next_instance(found, id + 1);
    return id;
}

gboolean core_is_bootstrap_account(const Tree *tree, guint16 instance)
{
    return core_get_number(tree, LWM2MD_PATH(OBJECT_SECURITY, instance, SECURITY_IS_BOOTSTRAP),
                           0) != 0;
}
