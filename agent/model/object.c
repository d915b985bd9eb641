/* The instances and values of one object. */
#include "model/node.h"
#include "model/path.h"
#include "model/records.h"
#include "model/value.h"

#include <math.h>

Lwm2mdObject *object_ref(Lwm2mdObject *object)
{
    return g_rc_box_acquire(object);
}

static void object_clear(gpointer data)
{
    Lwm2mdObject *object = data;

    g_tree_unref(object->instances);
    lwm2md_definition_unref(object->definition);
    g_free(object->owner);
}

void object_unref(Lwm2mdObject *object)
{
    g_rc_box_release_full(object, object_clear);
}

const Lwm2mdDefinition *lwm2md_object_get_definition(const Lwm2mdObject *object)
{
    return object->definition;
}

static void resource_drop_value(Resource *resource)
{
    for (guint i = 0; i < resource->count; i++) {
        if (value_type_has_bytes(resource->items[i].value.type))
            g_free((char *)resource->items[i].value.data);
    }
    g_clear_pointer(&resource->items, g_free);
    resource->count = 0;
    resource->has_value = FALSE;
}

static void resource_clear(gpointer data)
{
    Resource *resource = data;

    resource_drop_value(resource);
    g_clear_pointer(&resource->live, live_release);
    g_clear_pointer(&resource->stream, g_rc_box_release);
}

void instance_free(Instance *instance)
{
    g_array_unref(instance->resources);
    g_free(instance);
}

Instance *object_find_instance(const Lwm2mdObject *object, guint16 id)
{
    return object != NULL ? g_tree_lookup(object->instances, GINT_TO_POINTER(id)) : NULL;
}

static guint instance_lower_bound(const Instance *instance, guint16 id)
{
    guint low = 0, high = instance->resources->len;

    while (low < high) {
        guint middle = (low + high) / 2;

        if (g_array_index(instance->resources, Resource, middle).spec->id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

Resource *instance_find_resource(const Instance *instance, guint16 id)
{
    guint index = instance != NULL ? instance_lower_bound(instance, id) : 0;
    Resource *resource;

    if (instance == NULL || index == instance->resources->len)
        return NULL;
    resource = &g_array_index(instance->resources, Resource, index);
    return resource->spec->id == id ? resource : NULL;
}

static int item_compare(const void *a, const void *b)
{
    return ((const Item *)a)->id - ((const Item *)b)->id;
}

const Item *resource_find_item(const Resource *resource, guint16 id)
{
    if (resource == NULL || resource->count == 0)
        return NULL;
    return bsearch(&(Item){.id = id}, resource->items, resource->count, sizeof(Item), item_compare);
}

static Instance *object_ensure_instance(Lwm2mdObject *object, guint16 id)
{
    Instance *instance = object_find_instance(object, id);

    if (instance != NULL || object->tree == NULL)
        return instance;
    if (id == LWM2MD_NO_ID) {
        g_warning("%s: the instance id 65535 is reserved", object->owner);
        return NULL;
    }
    instance = g_new0(Instance, 1);
    instance->id = id;
    instance->resources = g_array_new(FALSE, FALSE, sizeof(Resource));
    g_array_set_clear_func(instance->resources, resource_clear);
    g_tree_insert(object->instances, GINT_TO_POINTER(id), instance);
    tree_announce(object->tree, TREE_ADDED, LWM2MD_PATH(object->id, id));
    return instance;
}

void lwm2md_object_add_instance(Lwm2mdObject *object, guint16 instance)
{
    object_ensure_instance(object, instance);
}

void lwm2md_object_remove_instance(Lwm2mdObject *object, guint16 instance)
{
    if (g_tree_remove(object->instances, GINT_TO_POINTER(instance)))
        tree_announce(object->tree, TREE_REMOVED, LWM2MD_PATH(object->id, instance));
}

gboolean lwm2md_object_has_instance(const Lwm2mdObject *object, guint16 instance)
{
    return object_find_instance(object, instance) != NULL;
}

static Resource *object_ensure_resource(Lwm2mdObject *object, guint16 instance_id,
                                        const Lwm2mdResourceSpec *spec)
{
    Instance *instance = spec != NULL ? object_ensure_instance(object, instance_id) : NULL;
    Resource *resource = instance != NULL ? instance_find_resource(instance, spec->id) : NULL;
    guint index;

    if (instance == NULL || resource != NULL)
        return resource;
    index = instance_lower_bound(instance, spec->id);
    g_array_insert_vals(instance->resources, index, &(Resource){.spec = spec}, 1);
    return &g_array_index(instance->resources, Resource, index);
}

static const Lwm2mdResourceSpec *object_require_spec(const Lwm2mdObject *object, guint16 id)
{
    const Lwm2mdResourceSpec *spec = lwm2md_definition_find(object->definition, id);

    if (spec == NULL)
        g_warning("%s: object %u defines no resource %u", object->owner, object->id, id);
    return spec;
}

static gboolean resource_holds(const Resource *resource, const Item *items, guint count)
{
    if (!resource->has_value || resource->count != count)
        return FALSE;
    for (guint i = 0; i < count; i++) {
        if (resource->items[i].id != items[i].id ||
            !value_equal(&resource->items[i].value, &items[i].value))
            return FALSE;
    }
    return TRUE;
}

/* `items` are sorted and of the resource's type. They may point at what is being replaced. */
static void object_put(Lwm2mdObject *object, guint16 instance, const Lwm2mdResourceSpec *spec,
                       const Item *items, guint count)
{
    Resource *resource = object_ensure_resource(object, instance, spec);
    Item *copies;

    if (resource == NULL || resource->stream != NULL)
        return;
    resource->stamp = ++object->tree->stamp;
    if (resource_holds(resource, items, count))
        return;
    copies = g_memdup2(items, count * sizeof(Item));
    for (guint i = 0; i < count && value_type_has_bytes(spec->type); i++) {
        char *bytes = g_malloc(items[i].value.size + 1);

        if (items[i].value.size > 0)
            memcpy(bytes, items[i].value.data, items[i].value.size);
        bytes[items[i].value.size] = '\0';
        copies[i].value.data = bytes;
    }
    resource_drop_value(resource);
    resource->items = copies;
    resource->count = count;
    resource->has_value = TRUE;
    tree_announce(object->tree, TREE_CHANGED, LWM2MD_PATH(object->id, instance, spec->id));
}

void object_store(Lwm2mdObject *object, const Lwm2mdRecords *records, gsize first, gsize end)
{
    const Lwm2mdPath *path = &lwm2md_records_at(records, first)->path;
    g_autofree Item *items = g_new(Item, end - first);
    guint count = 0;

    for (gsize i = first; i < end; i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (record->value.type != LWM2MD_TYPE_NONE)
            items[count++] = (Item){record->path.item, record->value};
    }
    object_put(object, path->instance, lwm2md_definition_find(object->definition, path->resource),
               items, count);
}

void object_clear_value(Lwm2mdObject *object, const Lwm2mdPath *path)
{
    Resource *resource =
        instance_find_resource(object_find_instance(object, path->instance), path->resource);

    if (resource == NULL || !resource->has_value)
        return;
    resource_drop_value(resource);
    tree_announce(object->tree, TREE_CHANGED, path);
}

/* Makes what an owner sets fit its resource. Text that had to be mended is added to `*mended`. */
static gboolean object_adapt(const Lwm2mdObject *object, const Lwm2mdResourceSpec *spec,
                             Lwm2mdValue *value, GPtrArray **mended)
{
    g_autoptr(GError) error = NULL;

    if ((value->type == LWM2MD_TYPE_STRING || value->type == LWM2MD_TYPE_CORELNK) &&
        value->size > 0 && !g_utf8_validate_len(value->data, value->size, NULL)) {
        char *valid = g_utf8_make_valid(value->data, (gssize)value->size);

        if (*mended == NULL)
            *mended = g_ptr_array_new_with_free_func(g_free);
        g_ptr_array_add(*mended, valid);
        value->data = valid;
        value->size = strlen(valid);
    }
    if (value_convert(value, spec->type, &error))
        return TRUE;
    g_warning("%s: resource %u of object %u is not set: %s", object->owner, spec->id, object->id,
              error->message);
    return FALSE;
}

static gboolean object_is_missing(const Lwm2mdValue *value)
{
    return value == NULL || value->type == LWM2MD_TYPE_NONE ||
           (value->type == LWM2MD_TYPE_FLOAT && !isfinite(value->real));
}

static void object_unset(Lwm2mdObject *object, guint16 instance, guint16 id)
{
    Resource *resource = instance_find_resource(object_find_instance(object, instance), id);

    if (resource != NULL && resource->live != NULL) {
        resource->stamp = ++object->tree->stamp;
        object_clear_value(object, LWM2MD_PATH(object->id, instance, id));
    } else {
        lwm2md_object_remove(object, instance, id);
    }
}

void lwm2md_object_set(Lwm2mdObject *object, guint16 instance, guint16 resource,
                       const Lwm2mdValue *value)
{
    const Lwm2mdResourceSpec *spec = object_require_spec(object, resource);
    g_autoptr(GPtrArray) mended = NULL;
    Item item = {0};

    if (spec == NULL)
        return;
    if (object_is_missing(value)) {
        object_unset(object, instance, resource);
        return;
    }
    item.value = *value;
    if (spec->flags & LWM2MD_MULTIPLE)
        g_warning("%s: resource %u of object %u takes a list", object->owner, resource, object->id);
    else if (object_adapt(object, spec, &item.value, &mended))
        object_put(object, instance, spec, &item, 1);
}

static gboolean object_ids_are_valid(const Item *items, guint count)
{
    for (guint i = 0; i < count; i++) {
        if (items[i].id == LWM2MD_NO_ID || (i > 0 && items[i].id == items[i - 1].id))
            return FALSE;
    }
    return TRUE;
}

void lwm2md_object_set_list(Lwm2mdObject *object, guint16 instance, guint16 resource,
                            const guint16 *ids, const Lwm2mdValue *values, gsize count)
{
    const Lwm2mdResourceSpec *spec = object_require_spec(object, resource);
    g_autofree Item *items = g_new(Item, count + 1);
    g_autoptr(GPtrArray) mended = NULL;
    guint kept = 0;

    if (spec == NULL)
        return;
    for (gsize i = 0; i < count; i++) {
        if (object_is_missing(&values[i]))
            continue;
        items[kept] = (Item){ids != NULL ? ids[i] : (guint16)MIN(i, LWM2MD_NO_ID), values[i]};
        if (!object_adapt(object, spec, &items[kept++].value, &mended))
            return;
    }
    qsort(items, kept, sizeof(Item), item_compare);
    if (!(spec->flags & LWM2MD_MULTIPLE) || !object_ids_are_valid(items, kept))
        g_warning("%s: resource %u of object %u takes no such list", object->owner, resource,
                  object->id);
    else
        object_put(object, instance, spec, items, kept);
}

void lwm2md_object_offer(Lwm2mdObject *object, guint16 instance, guint16 resource)
{
    object_ensure_resource(object, instance, object_require_spec(object, resource));
}

void lwm2md_object_offer_live(Lwm2mdObject *object, guint16 instance, guint16 resource,
                              guint poll_seconds)
{
    Resource *found =
        object_ensure_resource(object, instance, object_require_spec(object, resource));

    if (found == NULL)
        return;
    if (found->live == NULL)
        found->live = live_new(object, LWM2MD_PATH(object->id, instance, resource));
    live_set_period(found->live, poll_seconds);
}

void lwm2md_object_offer_stream(Lwm2mdObject *object, guint16 instance, guint16 resource)
{
    Resource *found =
        object_ensure_resource(object, instance, object_require_spec(object, resource));

    if (found != NULL && found->stream == NULL)
        found->stream = stream_new();
}

void lwm2md_object_remove(Lwm2mdObject *object, guint16 instance, guint16 resource)
{
    Instance *found = object_find_instance(object, instance);

    if (instance_find_resource(found, resource) == NULL)
        return;
    g_array_remove_index(found->resources, instance_lower_bound(found, resource));
    tree_announce(object->tree, TREE_CHANGED, LWM2MD_PATH(object->id, instance, resource));
}

const Lwm2mdValue *lwm2md_object_get(const Lwm2mdObject *object, guint16 instance, guint16 resource)
{
    return object->tree != NULL
               ? tree_get(object->tree, LWM2MD_PATH(object->id, instance, resource))
               : NULL;
}

static gboolean object_records_fit(const Lwm2mdResourceSpec *spec, const Lwm2mdRecords *records,
                                   gsize first, gsize end)
{
    for (gsize i = first; i < end && spec != NULL; i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);
        gboolean is_mark = record->value.type == LWM2MD_TYPE_NONE;
        gboolean of_list = is_mark || record->path.depth == PATH_ITEM;

        if (of_list != ((spec->flags & LWM2MD_MULTIPLE) != 0) ||
            (!is_mark && record->value.type != spec->type) ||
            (i > first && path_equal(&record->path, &lwm2md_records_at(records, i - 1)->path)))
            return FALSE;
    }
    return spec != NULL;
}

void tree_restore(Tree *tree, const Lwm2mdRecords *records)
{
    for (gsize first = 0, end; first < lwm2md_records_count(records); first = end) {
        const Lwm2mdPath *path = &lwm2md_records_at(records, first)->path;
        Lwm2mdObject *object = tree_find_object(tree, path->object);

        end = path->depth >= PATH_RESOURCE ? records_run_end(records, first, PATH_RESOURCE)
                                           : first + 1;
        if (object != NULL && path->depth == PATH_INSTANCE)
            lwm2md_object_add_instance(object, path->instance);
        else if (object != NULL && path->depth >= PATH_RESOURCE &&
                 object_records_fit(lwm2md_definition_find(object->definition, path->resource),
                                    records, first, end))
            object_store(object, records, first, end);
    }
}
