#include "protocol/state.h"

#include "model/definition.h"
#include "model/path.h"
#include "model/records.h"
#include "model/value.h"
#include "protocol/core-objects.h"

#define DOCUMENT "accounts"

struct State {
    Tree *tree;
    Store *store;
    Lwm2mdRecords *seed;
    Lwm2mdRecords *saved; /* NULL while no server has changed anything */
};

/* One instance within a sorted list. */
typedef struct {
    const Lwm2mdRecords *records;
    Lwm2mdPath path;
    gint64 identity;
} Entry;

static gint64 state_get(const Entry *entry, guint16 resource)
{
    Lwm2mdPath path = path_child(&entry->path, resource);
    const Lwm2mdValue *value = lwm2md_records_find(entry->records, &path);

    if (value == NULL)
        return 0;
    return value->type == LWM2MD_TYPE_BOOLEAN ? value->boolean : value->integer;
}

/* Instance ids shift as the file is edited, so instances are matched by what they are about. */
static gint64 state_identify(const Entry *entry)
{
    gint64 subject = state_get(entry, SERVER_ID);

    if (entry->path.object == OBJECT_SECURITY)
        subject =
            state_get(entry, SECURITY_IS_BOOTSTRAP) ? 0 : state_get(entry, SECURITY_SERVER_ID);
    if (entry->path.object == OBJECT_ACCESS)
        subject = (state_get(entry, ACCESS_OBJECT) & 0xffff) << 16 |
                  (state_get(entry, ACCESS_INSTANCE) & 0xffff);
    return (gint64)entry->path.object << 32 | (subject & G_MAXUINT32);
}

/* Returns a table of Entry by identity, which also `order` (or NULL) gets, in order. */
static GHashTable *state_index(const Lwm2mdRecords *records, GPtrArray *order)
{
    GHashTable *index = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_free);

    for (gsize i = 0; i < lwm2md_records_count(records);
         i = records_run_end(records, i, PATH_INSTANCE)) {
        Entry entry = {records, path_prefix(&lwm2md_records_at(records, i)->path, PATH_INSTANCE)};
        Entry *kept;

        entry.identity = state_identify(&entry);
        if (g_hash_table_contains(index, &entry.identity))
            continue;
        kept = g_memdup2(&entry, sizeof entry);
        g_hash_table_insert(index, &kept->identity, kept);
        if (order != NULL)
            g_ptr_array_add(order, kept);
    }
    return index;
}

/* The records of one of an entry's resources, or all for LWM2MD_NO_ID, moved to `instance`. */
static Lwm2mdRecords *state_extract(const Entry *entry, guint16 resource, guint16 instance)
{
    Lwm2mdPath scope = resource != LWM2MD_NO_ID ? path_child(&entry->path, resource) : entry->path;
    Lwm2mdRecords *part = lwm2md_records_new();

    for (gsize i = records_lower_bound(entry->records, &scope);
         i < lwm2md_records_count(entry->records) &&
         path_contains(&scope, &lwm2md_records_at(entry->records, i)->path);
         i++) {
        Lwm2mdRecord record = *lwm2md_records_at(entry->records, i);

        record.path.instance = instance;
        records_add_record(part, &record);
    }
    return part;
}

static gboolean state_differ(const Entry *old, const Entry *new, guint16 resource)
{
    g_autoptr(Lwm2mdRecords) before = old != NULL ? state_extract(old, resource, 0) : NULL;
    g_autoptr(Lwm2mdRecords) after = state_extract(new, resource, 0);

    return before == NULL || !records_equal(before, after);
}

/* An address and its keys make sense only together, so an edit of one brings back all. */
static gboolean state_changes_credentials(const Lwm2mdDefinition *definition, const Entry *old,
                                          const Entry *new)
{
    if (new->path.object != OBJECT_SECURITY)
        return FALSE;
    for (gsize i = 0; i < lwm2md_definition_count(definition); i++) {
        guint16 resource = lwm2md_definition_at(definition, i)->id;

        if (resource != SECURITY_HOLD_OFF && state_differ(old, new, resource))
            return TRUE;
    }
    return FALSE;
}

/* Gives `held` (or a new instance, for NULL) what has changed from `old` (or NULL) to `new`. */
static void state_apply_edit(Tree *tree, const Entry *old, const Entry *new, const Entry *held)
{
    Lwm2mdObject *object = tree_find_object(tree, new->path.object);
    const Lwm2mdDefinition *definition = lwm2md_object_get_definition(object);
    guint16 instance = held != NULL ? held->path.instance : tree_free_instance(object);
    gboolean whole = held == NULL || state_changes_credentials(definition, old, new);

    for (gsize i = 0; i < lwm2md_definition_count(definition); i++) {
        const Lwm2mdResourceSpec *spec = lwm2md_definition_at(definition, i);
        g_autoptr(Lwm2mdRecords) part = state_extract(new, spec->id, instance);

        if (spec->type == LWM2MD_TYPE_NONE || !(whole || state_differ(old, new, spec->id)))
            continue;
        if (lwm2md_records_count(part) == 0)
            lwm2md_object_remove(object, instance, spec->id);
        tree_restore(tree, part);
    }
}

static void state_merge(Tree *tree, const Lwm2mdRecords *old_seed, const Lwm2mdRecords *new_seed)
{
    g_autoptr(Lwm2mdRecords) current = core_objects_collect(tree);
    g_autoptr(GPtrArray) olds = g_ptr_array_new();
    g_autoptr(GPtrArray) news = g_ptr_array_new();
    g_autoptr(GHashTable) old_index = state_index(old_seed, olds);
    g_autoptr(GHashTable) new_index = state_index(new_seed, news);
    g_autoptr(GHashTable) held_index = state_index(current, NULL);

    for (guint i = 0; i < olds->len; i++) {
        const Entry *old = olds->pdata[i], *held = g_hash_table_lookup(held_index, &old->identity);

        if (held != NULL && !g_hash_table_contains(new_index, &old->identity))
            lwm2md_object_remove_instance(tree_find_object(tree, held->path.object),
                                          held->path.instance);
    }
    for (guint i = 0; i < news->len; i++) {
        const Entry *new = news->pdata[i], *old = g_hash_table_lookup(old_index, &new->identity);
        /* An account that the bootstrap server deleted comes back whole if either half is edited.
         */
        gint64 twin = new->identity ^ ((gint64)1 << 32);
        const Entry *new_twin =
            new->path.object != OBJECT_ACCESS ? g_hash_table_lookup(new_index, &twin) : NULL;
        const Entry *held = g_hash_table_lookup(held_index, &new->identity);

        if (state_differ(old, new, LWM2MD_NO_ID) ||
            (held == NULL && new_twin != NULL &&
             state_differ(g_hash_table_lookup(old_index, &twin), new_twin, LWM2MD_NO_ID)))
            state_apply_edit(tree, old, new, held);
    }
    core_objects_offer(tree);
}

static gboolean state_write(State *state, Lwm2mdRecords *current, GError **error)
{
    if (!store_save(state->store, DOCUMENT,
                    g_variant_new_parsed("{'seed': %v, 'current': %v}",
                                         store_pack_records(state->seed),
                                         store_pack_records(current)),
                    error)) {
        lwm2md_records_free(current);
        return FALSE;
    }
    lwm2md_records_free(state->saved);
    state->saved = current;
    return TRUE;
}

gboolean state_save(State *state, GError **error)
{
    g_autoptr(Lwm2mdRecords) current = core_objects_collect(state->tree);

    return records_equal(current, state->saved != NULL ? state->saved : state->seed) ||
           state_write(state, g_steal_pointer(&current), error);
}

void state_reseed(State *state, Lwm2mdRecords *seed)
{
    g_autoptr(Lwm2mdRecords) old_seed = state->seed;
    g_autoptr(GError) error = NULL;

    state->seed = seed;
    if (records_equal(old_seed, seed))
        return;
    state_merge(state->tree, old_seed, seed);
    /* Or changing a key and changing it back would bring back what a server once wrote. */
    if (state->saved != NULL && !state_write(state, core_objects_collect(state->tree), &error))
        g_warning("%s", error->message);
}

/* The protocol's code relies on the checks that a write has passed. */
static gboolean state_check_record(const Tree *tree, const Lwm2mdRecord *record, GError **error)
{
    const Lwm2mdPath *path = &record->path;
    const Lwm2mdResourceSpec *spec = tree_find_spec(tree, path->object, path->resource);
    Lwm2mdValue value = record->value;

    if (path->object > OBJECT_ACCESS || path->instance == LWM2MD_NO_ID ||
        path->item == LWM2MD_NO_ID)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "no account has this path");
    return spec == NULL ||
           (value_convert(&value, value.type, error) &&
            (!value_type_is_number(value.type) || definition_check_range(spec, &value, error)));
}

static Lwm2mdRecords *state_unpack(const Tree *tree, GVariant *document, const char *key)
{
    g_autoptr(GVariant) packed =
        document != NULL ? g_variant_lookup_value(document, key, NULL) : NULL;
    g_autoptr(Lwm2mdRecords) stored = store_unpack_records(packed);
    Lwm2mdRecords *records;

    if (stored == NULL)
        return NULL;
    records = lwm2md_records_new();
    for (gsize i = 0; i < lwm2md_records_count(stored); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(stored, i);
        g_autoptr(GError) error = NULL;

        if (state_check_record(tree, record, &error))
            records_add_record(records, record);
        else
            g_warning("The stored %s is left out: %s", PATH_TEXT(&record->path), error->message);
    }
    records_sort(records);
    return records;
}

State *state_new(Tree *tree, Store *store, Lwm2mdRecords *seed)
{
    State *state = g_new(State, 1);
    g_autoptr(GVariant) document = store_load(store, DOCUMENT);

    *state = (State){tree, store, state_unpack(tree, document, "seed"),
                     state_unpack(tree, document, "current")};
    if (state->seed == NULL || state->saved == NULL) {
        g_clear_pointer(&state->saved, lwm2md_records_free);
        lwm2md_records_free(state->seed);
        state->seed = records_copy(seed);
    }
    core_objects_replace(tree, state->saved != NULL ? state->saved : state->seed);
    state_reseed(state, seed);
    return state;
}

void state_free(State *state)
{
    lwm2md_records_free(state->seed);
    lwm2md_records_free(state->saved);
    g_free(state);
}

gboolean state_reset(State *state, GError **error)
{
    if (!store_remove(state->store, DOCUMENT, error))
        return FALSE;
    g_clear_pointer(&state->saved, lwm2md_records_free);
    core_objects_replace(state->tree, state->seed);
    return TRUE;
}
