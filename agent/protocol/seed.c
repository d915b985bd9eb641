#include "protocol/seed.h"

#include "model/records.h"
#include "protocol/core-objects.h"
#include "protocol/security-object.h"

typedef struct {
    Lwm2mdRecords *records;
    guint16 object, instance;
} Target;

static void seed_put(const Target *target, guint16 resource, const Lwm2mdValue *value)
{
    lwm2md_records_add(target->records, LWM2MD_PATH(target->object, target->instance, resource),
                       value);
}

static void seed_put_if_given(const Target *target, guint16 resource, gint64 number)
{
    if (number >= 0)
        seed_put(target, resource, LWM2MD_INTEGER(number));
}

static void seed_security(const Target *target, const ServerSettings *server)
{
    seed_put(target, SECURITY_URI, LWM2MD_STRING(server->uri));
    seed_put(target, SECURITY_IS_BOOTSTRAP, LWM2MD_BOOLEAN(server->id == 0));
    security_object_put(target->records, target->instance, server->credentials);
    if (server->id != 0)
        seed_put(target, SECURITY_SERVER_ID, LWM2MD_INTEGER(server->id));
}

static void seed_server(const Target *target, const ServerSettings *server)
{
    const char binding[] = {server->tcp ? 'T' : 'U', server->queue_mode ? 'Q' : '\0', '\0'};

    seed_put(target, SERVER_ID, LWM2MD_INTEGER(server->id));
    seed_put(target, SERVER_LIFETIME, LWM2MD_INTEGER(server->lifetime));
    seed_put_if_given(target, SERVER_DEFAULT_PMIN, server->default_pmin);
    seed_put_if_given(target, SERVER_DEFAULT_PMAX, server->default_pmax);
    seed_put_if_given(target, SERVER_DISABLE_TIMEOUT, server->disable_timeout);
    seed_put(target, SERVER_STORING, LWM2MD_BOOLEAN(server->store_notifications));
    seed_put(target, SERVER_BINDING, LWM2MD_STRING(binding));
    seed_put(target, SERVER_MUTE_SEND, LWM2MD_BOOLEAN(server->mute_send));
    for (int i = 0; i < SCHEDULE_KEY_COUNT; i++) {
        gint64 value = server->schedule[i];

        if (value >= 0)
            seed_put(target, (guint16)(SERVER_PRIORITY + i),
                     i == SCHEDULE_FAILURE_BLOCK || i == SCHEDULE_BOOTSTRAP_ON_FAILURE
                         ? LWM2MD_BOOLEAN(value)
                         : LWM2MD_UNSIGNED((guint64)value));
    }
}

static void seed_access(const Target *target, const AccessSettings *entry)
{
    seed_put(target, ACCESS_OBJECT, LWM2MD_INTEGER(entry->path.object));
    seed_put(target, ACCESS_INSTANCE,
             LWM2MD_INTEGER(entry->path.depth > 1 ? entry->path.instance : LWM2MD_NO_ID));
    seed_put(target, ACCESS_OWNER, LWM2MD_INTEGER(entry->owner));
    if (entry->rights->len == 0)
        seed_put(target, ACCESS_LIST, NULL);
    for (guint i = 0; i < entry->rights->len; i++) {
        const AccessRights *given = &g_array_index(entry->rights, AccessRights, i);

        lwm2md_records_add(target->records,
                           LWM2MD_PATH(OBJECT_ACCESS, target->instance, ACCESS_LIST, given->server),
                           LWM2MD_INTEGER(given->rights));
    }
}

Lwm2mdRecords *seed_from_settings(const Settings *settings)
{
    Lwm2mdRecords *records = lwm2md_records_new();

    for (guint i = 0; i < settings->servers->len; i++) {
        seed_security(&(Target){records, OBJECT_SECURITY, (guint16)i}, settings->servers->pdata[i]);
        seed_server(&(Target){records, OBJECT_SERVER, (guint16)i}, settings->servers->pdata[i]);
    }
    if (settings->bootstrap.server.uri != NULL) {
        Target target = {records, OBJECT_SECURITY, (guint16)settings->servers->len};

        seed_security(&target, &settings->bootstrap.server);
        seed_put(&target, SECURITY_HOLD_OFF, LWM2MD_INTEGER(settings->bootstrap.hold_off));
    }
    for (guint i = 0; i < settings->access->len; i++)
        seed_access(&(Target){records, OBJECT_ACCESS, (guint16)i}, settings->access->pdata[i]);
    records_sort(records);
    return records;
}
