#include "storage.h"

#include "declaration.h"
#include "text.h"

typedef enum {
    FATE_AS_CONFIGURED,
    FATE_CREATED,
    FATE_DELETED,
} Fate;

gboolean storage_keeps(const Custom *custom, guint16 instance, guint16 resource)
{
    const Source *source = declaration_find(custom, instance, resource);

    return source != NULL ? source->kind == SOURCE_STORED : custom->stored;
}

/* LWM2MD_NO_ID names the object's own document. */
static char *storage_name(const Custom *custom, guint16 instance)
{
    return instance == LWM2MD_NO_ID ? g_strdup_printf("%u", custom->id)
                                    : g_strdup_printf("%u-%u", custom->id, instance);
}

static GVariant *storage_read(const Custom *custom, guint16 instance, const char *key,
                              const GVariantType *type)
{
    g_autofree char *name = storage_name(custom, instance);
    g_autoptr(GVariant) document = lwm2md_plugin_load_state(custom->context->plugin, name);

    return document != NULL ? g_variant_lookup_value(document, key, type) : NULL;
}

/* Consumes `value`; NULL removes the document. */
static gboolean storage_write(const Custom *custom, guint16 instance, const char *key,
                              GVariant *value, GError **error)
{
    g_autofree char *name = storage_name(custom, instance);
    GVariant *document = value != NULL ? g_variant_new_parsed("{%s: %v}", key, value) : NULL;

    return lwm2md_plugin_save_state(custom->context->plugin, name, document, error);
}

static Fate storage_get_fate(const Custom *custom, guint16 instance)
{
    return (Fate)GPOINTER_TO_UINT(g_hash_table_lookup(custom->fates, GUINT_TO_POINTER(instance)));
}

static void storage_set_fate(Custom *custom, guint16 instance, Fate fate)
{
    if (fate == FATE_AS_CONFIGURED)
        g_hash_table_remove(custom->fates, GUINT_TO_POINTER(instance));
    else
        g_hash_table_insert(custom->fates, GUINT_TO_POINTER(instance), GUINT_TO_POINTER(fate));
}

gboolean storage_is_deleted(const Custom *custom, guint16 instance)
{
    return storage_get_fate(custom, instance) == FATE_DELETED;
}

void storage_load_fates(Custom *custom)
{
    g_autoptr(GVariant) list =
        storage_read(custom, LWM2MD_NO_ID, "exists", G_VARIANT_TYPE("a(qb)"));

    for (gsize i = 0; list != NULL && i < g_variant_n_children(list); i++) {
        guint16 instance;
        gboolean exists;

        g_variant_get_child(list, i, "(qb)", &instance, &exists);
        storage_set_fate(custom, instance, exists ? FATE_CREATED : FATE_DELETED);
    }
}

static void storage_list_fate(gpointer instance, gpointer fate, gpointer list)
{
    g_variant_builder_add(list, "(qb)", GPOINTER_TO_UINT(instance),
                          GPOINTER_TO_UINT(fate) == FATE_CREATED);
}

static gboolean storage_save_fate(Custom *custom, guint16 instance, gboolean exists, GError **error)
{
    gboolean configured = g_hash_table_contains(custom->instances, GUINT_TO_POINTER(instance));
    Fate before = storage_get_fate(custom, instance),
         changed = exists ? FATE_CREATED : FATE_DELETED;
    GVariantBuilder list;

    storage_set_fate(custom, instance, exists == configured ? FATE_AS_CONFIGURED : changed);
    g_variant_builder_init(&list, G_VARIANT_TYPE("a(qb)"));
    g_hash_table_foreach(custom->fates, storage_list_fate, &list);
    if (storage_write(custom, LWM2MD_NO_ID, "exists", g_variant_builder_end(&list), error)) {
        custom->count = exists ? custom->count + 1 : custom->count - 1;
        return TRUE;
    }
    storage_set_fate(custom, instance, before);
    return FALSE;
}

Lwm2mdRecords *storage_load(const Custom *custom, guint16 instance)
{
    g_autoptr(GVariant) packed = storage_read(custom, instance, "values", NULL);
    Lwm2mdRecords *records = lwm2md_records_unpack(packed);

    return records != NULL ? records : lwm2md_records_new();
}

static gboolean storage_concerns(const Custom *custom, guint16 instance,
                                 const Lwm2mdRecords *records)
{
    for (Run run = {records}; text_next_run(&run);) {
        if (storage_keeps(custom, instance, text_run_resource(&run)))
            return TRUE;
    }
    return FALSE;
}

static void storage_copy(const Run *run, Lwm2mdRecords *out)
{
    for (gsize i = run->first; i < run->end; i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(run->records, i);

        lwm2md_records_add(out, &record->path, &record->value);
    }
}

static gboolean storage_lists(const Lwm2mdRecords *records, guint16 resource)
{
    Run run = text_find_run(records, resource);

    return run.first < run.end;
}

/* Merges the edit into `old`, in order. */
static gboolean storage_save_values(const Custom *custom, const Lwm2mdEdit *edit,
                                    const Lwm2mdRecords *old, GError **error)
{
    g_autoptr(Lwm2mdRecords) merged = lwm2md_records_new();
    Run kept = {old}, given = {edit->values};
    gboolean has_kept = text_next_run(&kept), has_given = text_next_run(&given);

    while (has_kept || has_given) {
        if (has_kept && (!has_given || text_run_resource(&kept) < text_run_resource(&given))) {
            if (!storage_lists(edit->previous, text_run_resource(&kept)) &&
                !storage_lists(edit->values, text_run_resource(&kept)))
                storage_copy(&kept, merged);
            has_kept = text_next_run(&kept);
        } else {
            if (storage_keeps(custom, edit->instance, text_run_resource(&given)))
                storage_copy(&given, merged);
            has_given = text_next_run(&given);
        }
    }
    return storage_write(custom, edit->instance, "values", lwm2md_records_pack(merged), error);
}

/* The object's list decides whether an instance exists. Values that a power cut leaves without an
 * instance are replaced by the next Create. */
gboolean storage_apply(Custom *custom, const Lwm2mdEdit *edit, GError **error)
{
    g_autoptr(Lwm2mdRecords) old = NULL;

    if (edit->kind == LWM2MD_EDIT_DELETE) {
        if (!storage_save_fate(custom, edit->instance, FALSE, error))
            return FALSE;
        storage_write(custom, edit->instance, NULL, NULL, NULL);
        return TRUE;
    }
    if (edit->kind == LWM2MD_EDIT_CREATE) {
        old = lwm2md_records_new();
        return storage_save_values(custom, edit, old, error) &&
               storage_save_fate(custom, edit->instance, TRUE, error);
    }
    if (!storage_concerns(custom, edit->instance, edit->values) &&
        !storage_concerns(custom, edit->instance, edit->previous))
        return TRUE;
    old = storage_load(custom, edit->instance);
    return storage_save_values(custom, edit, old, error);
}
