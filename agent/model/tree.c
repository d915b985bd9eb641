#include "model/node.h"
#include "model/path.h"

typedef struct {
    TreeListener func;
    gpointer data;
} Listener;

int node_compare_ids(gconstpointer a, gconstpointer b, gpointer unused)
{
    return GPOINTER_TO_INT(a) - GPOINTER_TO_INT(b);
}

static int tree_compare_paths(gconstpointer a, gconstpointer b)
{
    return path_compare(a, b);
}

Tree *tree_new(void)
{
    Tree *tree = g_new0(Tree, 1);

    tree->objects = g_tree_new_with_data(node_compare_ids, NULL);
    tree->listeners = g_array_new(FALSE, FALSE, sizeof(Listener));
    tree->watches = g_hash_table_new_full(path_hash, path_equal, g_free, NULL);
    tree->lives = g_tree_new(tree_compare_paths);
    return tree;
}

void tree_free(Tree *tree)
{
    GTreeNode *node;

    g_array_set_size(tree->listeners, 0);
    while ((node = g_tree_node_first(tree->objects)) != NULL)
        tree_remove_object(tree, g_tree_node_value(node));
    g_tree_unref(tree->objects);
    g_tree_unref(tree->lives);
    g_hash_table_unref(tree->watches);
    g_array_unref(tree->listeners);
    g_free(tree);
}

Lwm2mdObject *tree_add_object(Tree *tree, const char *owner, Lwm2mdDefinition *definition,
                              guint flags, const Lwm2mdObjectOps *ops, gpointer data,
                              GError **error)
{
    guint16 id = lwm2md_definition_get_id(definition);
    Lwm2mdObject *object = tree_find_object(tree, id);

    if (id == LWM2MD_NO_ID) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID, "the object id 65535 is reserved");
        return NULL;
    }
    if (object != NULL) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_NOT_ALLOWED,
                    "object %u is already served by %s", id, object->owner);
        return NULL;
    }
    object = g_rc_box_new0(Lwm2mdObject);
    object->tree = tree;
    object->id = id;
    object->owner = g_strdup(owner);
    object->definition = lwm2md_definition_ref(definition);
    object->flags = flags;
    /* An older plugin's table is shorter, and a newer one's longer. */
    if (ops != NULL)
        memcpy(&object->ops, ops, MIN(ops->size, sizeof object->ops));
    object->data = data;
    object->instances =
        g_tree_new_full(node_compare_ids, NULL, NULL, (GDestroyNotify)instance_free);
    g_tree_insert(tree->objects, GINT_TO_POINTER(id), object);
    tree_announce(tree, TREE_ADDED, LWM2MD_PATH(id));
    return object;
}

void tree_remove_object(Tree *tree, Lwm2mdObject *object)
{
    g_tree_remove(tree->objects, GINT_TO_POINTER(object->id));
    g_tree_remove_all(object->instances);
    object->tree = NULL;
    object->ops = (Lwm2mdObjectOps){0};
    tree_announce(tree, TREE_REMOVED, LWM2MD_PATH(object->id));
    object_unref(object);
}

Lwm2mdObject *tree_find_object(const Tree *tree, guint16 id)
{
    return g_tree_lookup(tree->objects, GINT_TO_POINTER(id));
}

const Lwm2mdResourceSpec *tree_find_spec(const Tree *tree, guint16 object, guint16 resource)
{
    const Lwm2mdObject *found = tree_find_object(tree, object);

    return found != NULL ? lwm2md_definition_find(found->definition, resource) : NULL;
}

const char *tree_object_get_owner(const Lwm2mdObject *object)
{
    return object->owner;
}

gboolean tree_object_is_busy(const Lwm2mdObject *object)
{
    return object->busy;
}

guint tree_object_get_flags(const Lwm2mdObject *object)
{
    return object->flags;
}

guint16 tree_next_instance(const Lwm2mdObject *object, guint from)
{
    GTreeNode *node = g_tree_lower_bound(object->instances, GINT_TO_POINTER(from));

    return node != NULL ? (guint16)GPOINTER_TO_INT(g_tree_node_key(node)) : LWM2MD_NO_ID;
}

guint16 tree_free_instance(const Lwm2mdObject *object)
{
    int count = g_tree_nnodes(object->instances);
    guint16 id = 0;

    /* With no gaps, which is the rule, nothing has to be walked. */
    if (tree_next_instance(object, (guint)count) == LWM2MD_NO_ID)
        return (guint16)count;
    for (GTreeNode *node = g_tree_node_first(object->instances);
         node != NULL && GPOINTER_TO_INT(g_tree_node_key(node)) == id;
         node = g_tree_node_next(node))
        id++;
    return id;
}

Resource *tree_find_resource(const Tree *tree, const Lwm2mdPath *path)
{
    if (path->depth < PATH_RESOURCE)
        return NULL;
    return instance_find_resource(
        object_find_instance(tree_find_object(tree, path->object), path->instance), path->resource);
}

const Lwm2mdValue *tree_get(const Tree *tree, const Lwm2mdPath *path)
{
    const Resource *resource = tree_find_resource(tree, path);
    const Item *item;

    if (resource == NULL ||
        (path->depth == PATH_ITEM) != ((resource->spec->flags & LWM2MD_MULTIPLE) != 0))
        return NULL;
    item = resource_find_item(resource, path->item);
    return item != NULL ? &item->value : NULL;
}

/* How many of the ids of `path` lead to something. */
static guint tree_depth_present(const Tree *tree, const Lwm2mdPath *path)
{
    const Lwm2mdObject *object = tree_find_object(tree, path->object);
    const Instance *instance = object_find_instance(object, path->instance);
    const Resource *resource = instance_find_resource(instance, path->resource);
    guint depth = (object != NULL) + (instance != NULL) + (resource != NULL);

    if (path->depth == PATH_ITEM && tree_get(tree, path) != NULL)
        depth++;
    return MIN(depth, path->depth);
}

gboolean tree_contains(const Tree *tree, const Lwm2mdPath *path)
{
    return tree_depth_present(tree, path) == path->depth;
}

gboolean tree_require(const Tree *tree, const Lwm2mdPath *path, GError **error)
{
    static const char *const levels[] = {"object", "instance", "resource", "resource instance"};
    guint present = tree_depth_present(tree, path);
    Lwm2mdPath missing;

    if (present >= path->depth || present >= G_N_ELEMENTS(levels))
        return TRUE;
    missing = path_prefix(path, present + 1);
    return lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND, "there is no %s %s", levels[present],
                       PATH_TEXT(&missing));
}

void tree_add_listener(Tree *tree, TreeListener listener, gpointer data)
{
    g_array_append_vals(tree->listeners, &(Listener){listener, data}, 1);
}

void tree_remove_listener(Tree *tree, TreeListener listener, gpointer data)
{
    for (guint i = 0; i < tree->listeners->len; i++) {
        const Listener *entry = &g_array_index(tree->listeners, Listener, i);

        if (entry->func == listener && entry->data == data) {
            g_array_remove_index(tree->listeners, i);
            return;
        }
    }
}

void tree_announce(const Tree *tree, TreeEvent event, const Lwm2mdPath *path)
{
    for (guint i = 0; i < tree->listeners->len; i++) {
        const Listener *entry = &g_array_index(tree->listeners, Listener, i);

        entry->func(event, path, entry->data);
    }
}

void tree_set_commit_hook(Tree *tree, TreeCommitHook hook, gpointer data)
{
    tree->commit_hook = hook;
    tree->commit_data = data;
}
