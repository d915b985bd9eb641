#include "instance.h"

#include "declaration.h"
#include "storage.h"

#define DEFAULT_POLL 10

void instance_set(const Custom *custom, guint16 instance, const Lwm2mdResourceSpec *spec,
                  const Run *run)
{
    gsize count = run->end - run->first;
    g_autofree Lwm2mdValue *values = g_new(Lwm2mdValue, count + 1);
    g_autofree guint16 *ids = g_new(guint16, count + 1);

    for (gsize i = 0; i < count; i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(run->records, run->first + i);

        ids[i] = record->path.item;
        values[i] = record->value;
    }
    if (spec->flags & LWM2MD_MULTIPLE)
        lwm2md_object_set_list(custom->object, instance, spec->id, ids, values, count);
    else
        lwm2md_object_set(custom->object, instance, spec->id, values);
}

void instance_offer(const Source *source, guint16 instance)
{
    const Custom *custom = source->custom;
    gint64 poll = source->poll >= 0 ? source->poll : source->watched ? 0 : DEFAULT_POLL;

    if (source->value != NULL)
        instance_set(custom, instance, source->spec,
                     &(Run){source->value, 0, lwm2md_records_count(source->value)});
    else if (source_can_read(source))
        lwm2md_object_offer_live(custom->object, instance, source->spec->id, (guint)poll);
    else
        lwm2md_object_offer(custom->object, instance, source->spec->id);
}

/* The definition or the configuration may have changed since the value was stored. */
static gboolean instance_accepts(const Custom *custom, guint16 instance, const Run *run)
{
    const Lwm2mdRecord *record = lwm2md_records_at(run->records, run->first);
    const Lwm2mdResourceSpec *spec =
        lwm2md_definition_find(custom->definition, record->path.resource);
    gboolean empty = record->value.type == LWM2MD_TYPE_NONE;

    return spec != NULL && storage_keeps(custom, instance, spec->id) &&
           (empty || record->value.type == spec->type) &&
           (empty || record->path.depth == 4) == ((spec->flags & LWM2MD_MULTIPLE) != 0);
}

/* Returns how many of the sources are stored ones. `stored` is NULL to count them only. */
static guint instance_offer_group(const Custom *custom, guint16 instance, guint16 group,
                                  const Lwm2mdRecords *stored)
{
    const GPtrArray *sources = g_hash_table_lookup(custom->instances, GUINT_TO_POINTER(group));
    guint count = 0;

    for (guint i = 0; sources != NULL && i < sources->len; i++) {
        const Source *source = sources->pdata[i];
        Run run;

        count += source->kind == SOURCE_STORED;
        if (stored == NULL || declaration_find(custom, instance, source->spec->id) != source)
            continue;
        run = text_find_run(stored, source->spec->id);
        if (run.first == run.end || !instance_accepts(custom, instance, &run))
            instance_offer(source, instance);
    }
    return count;
}

void instance_fill(Custom *custom, guint16 instance)
{
    gboolean stores = custom->stored || instance_offer_group(custom, instance, instance, NULL) ||
                      instance_offer_group(custom, instance, LWM2MD_NO_ID, NULL);
    g_autoptr(Lwm2mdRecords) stored =
        stores ? storage_load(custom, instance) : lwm2md_records_new();

    lwm2md_object_add_instance(custom->object, instance);
    instance_offer_group(custom, instance, instance, stored);
    instance_offer_group(custom, instance, LWM2MD_NO_ID, stored);
    for (Run run = {stored}; text_next_run(&run);) {
        if (instance_accepts(custom, instance, &run))
            instance_set(custom, instance,
                         lwm2md_definition_find(custom->definition, text_run_resource(&run)), &run);
    }
}

static void instance_add(gpointer key, gpointer value, gpointer data)
{
    Custom *custom = data;
    guint16 instance = (guint16)GPOINTER_TO_UINT(key);

    if (instance == LWM2MD_NO_ID || storage_is_deleted(custom, instance) ||
        lwm2md_object_has_instance(custom->object, instance) ||
        (instance != 0 && !(lwm2md_definition_get_flags(custom->definition) & LWM2MD_MULTIPLE)))
        return;
    instance_fill(custom, instance);
    custom->count++;
}

void instance_add_all(Custom *custom)
{
    if (custom->stored)
        storage_load_fates(custom);
    g_hash_table_foreach(custom->instances, instance_add, custom);
    g_hash_table_foreach(custom->fates, instance_add, custom);
}
