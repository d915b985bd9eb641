#include "bus/callers.h"

#include "bus/connection.h"

#include <grp.h>
#include <stdio.h>
#include <unistd.h>

/* A bus never reuses a name, so callers that have left do no harm here. Forgetting them in bulk
 * saves being woken each time one leaves. */
#define CALLERS_MAX_KNOWN 64
#define CALLERS_MAX_WAITING 1024
#define CALLERS_MAX_OPEN 128

struct Callers {
    Bus *bus;
    GHashTable *by_name; /* unique name -> Caller */
    CallersFunc identified;
    gpointer data;
};

typedef struct {
    Callers *callers;
    char *name;
    gboolean known;
    Trust trust;
    GQueue waiting; /* of Request */
    guint *open_count;
} Caller;

/* Reads the file itself: getgrnam() may wait for a directory server. */
static gboolean callers_find_group(gid_t *id)
{
    g_autofree char *path = lwm2md_system_path("/etc/group");
    FILE *file = fopen(path, "re");
    const struct group *group;

    if (!file)
        return FALSE;
    do
        group = fgetgrent(file);
    while (group && !g_str_equal(group->gr_name, CALLERS_GROUP));
    if (group)
        *id = group->gr_gid;
    (void)fclose(file);
    return group != NULL;
}

static Trust callers_judge(GVariant *credentials)
{
    g_autoptr(GVariantIter) groups = NULL;
    gid_t trusted;
    guint32 id;

    if (g_variant_lookup(credentials, "UnixUserID", "u", &id) && (id == 0 || id == geteuid()))
        return TRUST_FULL;
    if (!g_variant_lookup(credentials, "UnixGroupIDs", "au", &groups) ||
        !callers_find_group(&trusted))
        return TRUST_ANYONE;
    while (g_variant_iter_next(groups, "u", &id)) {
        if (id == trusted)
            return TRUST_GROUP;
    }
    return TRUST_ANYONE;
}

static void callers_release_waiting(Caller *caller)
{
    Request *request;

    while ((request = g_queue_pop_head(&caller->waiting))) {
        if (*caller->open_count == CALLERS_MAX_OPEN) {
            request_refuse(request, LWM2MD_ERROR_UNAVAILABLE,
                           "%d calls of this program await their answers", CALLERS_MAX_OPEN);
            continue;
        }
        ++*caller->open_count;
        request->open_count = g_rc_box_acquire(caller->open_count);
        request->trust = caller->trust;
        caller->callers->identified(request, caller->callers->data);
    }
}

static void callers_on_credentials(GVariant *reply, const GError *error, gpointer data)
{
    Caller *caller = data;

    if (error) {
        g_debug("No credentials of %s: %s", caller->name, error->message);
        g_hash_table_remove(caller->callers->by_name, caller->name);
        return;
    }

    g_autoptr(GVariant) credentials = g_variant_get_child_value(reply, 0);

    caller->trust = callers_judge(credentials);
    caller->known = TRUE;
    callers_release_waiting(caller);
}

static void callers_drop(gpointer data)
{
    Caller *caller = data;
    Request *request;

    bus_cancel_calls(caller->callers->bus, caller);
    while ((request = g_queue_pop_head(&caller->waiting)))
        request_refuse(request, LWM2MD_ERROR_UNAVAILABLE, "the bus did not say who is calling");
    g_rc_box_release(caller->open_count);
    g_free(caller->name);
    g_free(caller);
}

static gboolean callers_is_idle(gpointer name, gpointer value, gpointer data)
{
    const Caller *caller = value;

    return caller->known && *caller->open_count == 0;
}

static Caller *callers_add(Callers *callers, const char *name)
{
    Caller *caller = g_new(Caller, 1);

    if (g_hash_table_size(callers->by_name) >= CALLERS_MAX_KNOWN)
        g_hash_table_foreach_remove(callers->by_name, callers_is_idle, NULL);
    *caller =
        (Caller){.callers = callers, .name = g_strdup(name), .open_count = g_rc_box_new0(guint)};
    g_hash_table_insert(callers->by_name, caller->name, caller);
    bus_call(callers->bus,
             &(CallSpec){CALL_BUS("GetConnectionCredentials"),
                         .arguments = g_variant_new("(s)", name), .reply_type = "(a{sv})",
                         .owner = caller, .func = callers_on_credentials, .data = caller});
    return caller;
}

void callers_identify(Callers *callers, Request *request)
{
    const char *name = request_get_sender(request);
    Caller *caller = g_hash_table_lookup(callers->by_name, name);

    if (!caller)
        caller = callers_add(callers, name);
    if (caller->waiting.length >= CALLERS_MAX_WAITING) {
        request_refuse(request, LWM2MD_ERROR_UNAVAILABLE,
                       "at most %d calls may come before the first reply", CALLERS_MAX_WAITING);
        return;
    }
    g_queue_push_tail(&caller->waiting, request);
    if (caller->known)
        callers_release_waiting(caller);
}

Callers *callers_new(Bus *bus, CallersFunc identified, gpointer data)
{
    Callers *callers = g_new(Callers, 1);

    *callers = (Callers){
        .bus = bus,
        .by_name = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, callers_drop),
        .identified = identified,
        .data = data,
    };
    return callers;
}

void callers_free(Callers *callers)
{
    g_hash_table_unref(callers->by_name);
    g_free(callers);
}
