#include "protocol/pack.h"

#include "model/path.h"
#include "model/records.h"
#include "model/transaction.h"
#include "model/value.h"
#include "protocol/core-objects.h"
#include "protocol/payload.h"
#include "protocol/provisioning.h"

typedef struct {
    gboolean over, is_late;
    GError *error;
} Outcome;

Exchange *pack_request(Link *link, const Account *account, const char *endpoint, ExchangeFunc done,
                       gpointer data)
{
    g_autofree char *name = g_strconcat("ep=", endpoint, NULL);
    g_autofree char *taken = g_strdup_printf("acc=</0/%u>", account->instance);
    g_auto(GStrv) path = address_path_to(account->address, "bspack");
    const char *query[] = {name, taken, NULL};
    Message request = MESSAGE(METHOD_GET);

    request.path = (const char *const *)path;
    request.query = query;
    request.accept = FORMAT_SENML_CBOR;
    return link_request(link, &request, LINK_INTRODUCE, done, data);
}

static gboolean pack_has_bootstrap_account(const Lwm2mdRecords *records)
{
    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (record->path.object == OBJECT_SECURITY &&
            record->path.resource == SECURITY_IS_BOOTSTRAP &&
            value_equal(&record->value, LWM2MD_BOOLEAN(TRUE)))
            return TRUE;
    }
    return FALSE;
}

static gboolean pack_make_room(Tree *tree, const Account *account, const Lwm2mdRecords *records,
                               GError **error)
{
    guint16 kept = pack_has_bootstrap_account(records) ? LWM2MD_NO_ID : account->instance;

    if (records_have_below(records, LWM2MD_PATH(OBJECT_SECURITY, kept), PATH_INSTANCE))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "/0/%u is the bootstrap account", kept);
    for (int id = OBJECT_SECURITY; id <= OBJECT_ACCESS; id++) {
        Lwm2mdObject *object = tree_find_object(tree, id);

        if (!records_have_below(records, LWM2MD_PATH(id), PATH_OBJECT))
            continue;
        for (guint16 instance = tree_next_instance(object, 0); instance != LWM2MD_NO_ID;
             instance = tree_next_instance(object, instance + 1)) {
            if (id != OBJECT_SECURITY || instance != kept)
                lwm2md_object_remove_instance(object, instance);
        }
    }
    return TRUE;
}

static void pack_clear_outcome(gpointer outcome)
{
    g_clear_error(&((Outcome *)outcome)->error);
}

static void pack_written(const Lwm2mdPath *created, const GError *error, gpointer data)
{
    Outcome *outcome = data;

    if (outcome->is_late && error != NULL)
        g_warning("A part of the Bootstrap-Pack is not written: %s", error->message);
    outcome->over = TRUE;
    outcome->error = error != NULL ? g_error_copy(error) : NULL;
    g_rc_box_release_full(outcome, pack_clear_outcome);
}

/* The core objects answer at once, unless a slow write holds them; a plugin `may_be_slow`, and is
 * not waited for. Takes `records`. */
static gboolean pack_write(Tree *tree, Lwm2mdRecords *records, gboolean may_be_slow, GError **error)
{
    Outcome *outcome = g_rc_box_new0(Outcome);
    gboolean written;

    transaction_write(tree, &(Actor){ACTOR_BOOTSTRAP}, PATH_ROOT, WRITE_REPLACE, records,
                      pack_written, g_rc_box_acquire(outcome));
    outcome->is_late = !outcome->over;
    written = outcome->over ? outcome->error == NULL : may_be_slow;
    if (!written && outcome->is_late)
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_UNAVAILABLE, "another write is under way");
    else if (!written)
        g_propagate_error(error, g_steal_pointer(&outcome->error));
    g_rc_box_release_full(outcome, pack_clear_outcome);
    return written;
}

static void pack_cleared(const Lwm2mdPath *created, const GError *error, gpointer data)
{
    if (error != NULL)
        g_warning("Instances that the Bootstrap-Pack replaces are not deleted: %s", error->message);
}

/* Deletes the instances of each plugin's object that the sorted `records` name, where that can be
 * done. A write to the same objects waits behind this. */
static void pack_clear_objects(Tree *tree, const Lwm2mdRecords *records)
{
    g_autoptr(GArray) paths = g_array_new(FALSE, FALSE, sizeof(Lwm2mdPath));

    for (gsize i = 0; i < lwm2md_records_count(records);
         i = records_run_end(records, i, PATH_OBJECT)) {
        guint16 id = lwm2md_records_at(records, i)->path.object;
        const Lwm2mdObject *object = tree_find_object(tree, id);

        for (guint16 instance = tree_next_instance(object, 0);
             instance != LWM2MD_NO_ID && (tree_object_get_flags(object) & LWM2MD_OBJECT_CREATABLE);
             instance = tree_next_instance(object, instance + 1))
            g_array_append_vals(paths, LWM2MD_PATH(id, instance), 1);
    }
    transaction_delete(tree, &(Actor){ACTOR_BOOTSTRAP}, (const Lwm2mdPath *)paths->data, paths->len,
                       pack_cleared, NULL);
}

gboolean pack_install(Tree *tree, const Account *account, const Message *pack, GError **error)
{
    g_autoptr(Lwm2mdRecords) all =
        payload_decode(tree, VERSION(1, 2), pack, PATH_ROOT, FALSE, error);
    g_autoptr(Lwm2mdRecords) core = lwm2md_records_new();
    g_autoptr(Lwm2mdRecords) rest = lwm2md_records_new();

    if (all == NULL)
        return FALSE;
    for (gsize i = 0; i < lwm2md_records_count(all); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(all, i);

        if (record->path.depth >= PATH_RESOURCE &&
            tree_find_spec(tree, record->path.object, record->path.resource) != NULL)
            records_add_record(record->path.object <= OBJECT_ACCESS ? core : rest, record);
    }
    records_sort(core);
    records_sort(rest);
    /* What plugins hold cannot be taken back, so it changes last. */
    if (!transaction_check_write(tree, &(Actor){ACTOR_BOOTSTRAP}, PATH_ROOT, WRITE_REPLACE, rest,
                                 error) ||
        !pack_make_room(tree, account, core, error) ||
        !pack_write(tree, g_steal_pointer(&core), FALSE, error) || !provisioning_check(tree, error))
        return FALSE;
    pack_clear_objects(tree, rest);
    return lwm2md_records_count(rest) == 0 || pack_write(tree, g_steal_pointer(&rest), TRUE, error);
}
