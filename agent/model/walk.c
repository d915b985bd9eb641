/* Going through the tree in order, to show it or to collect its values. */
#include "model/node.h"
#include "model/path.h"

typedef struct {
    const Lwm2mdPath *target;
    TreeFilter filter;
    gpointer data;
    guint needed;       /* the flags that a resource must have */
    Lwm2mdRecords *out; /* NULL when only showing */
} Walk;

static gboolean walk_admits(const Walk *walk, const Lwm2mdPath *path,
                            const Lwm2mdResourceSpec *spec)
{
    return walk->filter == NULL || walk->filter(path, spec, walk->data);
}

static gsize walk_count(const Walk *walk)
{
    return walk->out != NULL ? lwm2md_records_count(walk->out) : 0;
}

/* Marks `path` as empty if it is within the target and nothing was collected since `before`. */
static void walk_mark_if_empty(const Walk *walk, const Lwm2mdPath *path, gsize before)
{
    if (walk->out != NULL && walk->target->depth <= path->depth && walk_count(walk) == before)
        lwm2md_records_add(walk->out, path, NULL);
}

static void walk_item(const Walk *walk, const Resource *resource, const Lwm2mdPath *parent,
                      const Item *item)
{
    Lwm2mdPath path = path_child(parent, item->id);

    if (walk_admits(walk, &path, resource->spec) && walk->out != NULL)
        lwm2md_records_add(walk->out, &path, &item->value);
}

static void walk_resource(const Walk *walk, const Lwm2mdPath *parent, const Resource *resource)
{
    Lwm2mdPath path = path_child(parent, resource->spec->id);
    gsize before = walk_count(walk);

    if ((resource->spec->flags & walk->needed) != walk->needed ||
        !walk_admits(walk, &path, resource->spec) || !resource->has_value)
        return;
    if (!(resource->spec->flags & LWM2MD_MULTIPLE)) {
        if (walk->out != NULL && walk->target->depth < PATH_ITEM)
            lwm2md_records_add(walk->out, &path, &resource->items[0].value);
    } else if (walk->target->depth == PATH_ITEM) {
        const Item *item = resource_find_item(resource, walk->target->item);

        if (item != NULL)
            walk_item(walk, resource, &path, item);
    } else {
        for (guint i = 0; i < resource->count; i++)
            walk_item(walk, resource, &path, &resource->items[i]);
        walk_mark_if_empty(walk, &path, before);
    }
}

static void walk_instance(const Walk *walk, const Lwm2mdObject *object, const Instance *instance)
{
    const Lwm2mdPath *path = LWM2MD_PATH(object->id, instance->id);
    gsize before = walk_count(walk);

    if (!walk_admits(walk, path, NULL))
        return;
    if (walk->target->depth > PATH_INSTANCE) {
        const Resource *resource = instance_find_resource(instance, walk->target->resource);

        if (resource != NULL)
            walk_resource(walk, path, resource);
        return;
    }
    for (guint i = 0; i < instance->resources->len; i++)
        walk_resource(walk, path, &g_array_index(instance->resources, Resource, i));
    walk_mark_if_empty(walk, path, before);
}

static void walk_object(const Walk *walk, const Lwm2mdObject *object)
{
    if (object == NULL || !walk_admits(walk, LWM2MD_PATH(object->id), NULL))
        return;
    if (walk->target->depth > PATH_OBJECT) {
        const Instance *instance = object_find_instance(object, walk->target->instance);

        if (instance != NULL)
            walk_instance(walk, object, instance);
        return;
    }
    for (GTreeNode *node = g_tree_node_first(object->instances); node != NULL;
         node = g_tree_node_next(node))
        walk_instance(walk, object, g_tree_node_value(node));
}

static void walk_tree(const Tree *tree, const Walk *walk)
{
    if (walk->target->depth > 0) {
        walk_object(walk, tree_find_object(tree, walk->target->object));
        return;
    }
    for (GTreeNode *node = g_tree_node_first(tree->objects); node != NULL;
         node = g_tree_node_next(node))
        walk_object(walk, g_tree_node_value(node));
}

void tree_walk(const Tree *tree, const Lwm2mdPath *path, TreeFilter visit, gpointer data)
{
    walk_tree(tree, &(Walk){path, visit, data, 0, NULL});
}

void tree_collect(const Tree *tree, const Lwm2mdPath *path, TreeFilter filter, gpointer data,
                  Lwm2mdRecords *out)
{
    walk_tree(tree, &(Walk){path, filter, data, 0, out});
}

void tree_collect_readable(const Tree *tree, const Lwm2mdPath *path, TreeFilter filter,
                           gpointer data, Lwm2mdRecords *out)
{
    walk_tree(tree, &(Walk){path, filter, data, LWM2MD_READ, out});
}

void resource_collect(const Resource *resource, const Lwm2mdPath *path, Lwm2mdRecords *out)
{
    Lwm2mdPath parent = path_prefix(path, PATH_INSTANCE);

    if (resource != NULL)
        walk_resource(&(Walk){.target = &parent, .out = out}, &parent, resource);
}
