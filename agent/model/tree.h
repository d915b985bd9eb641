/* The object tree: every object, instance and value that the agent serves.
 *
 * This header has what answers at once, from the values held. Reads that first refresh live
 * resources are in read.h, writes in transaction.h. Access rights are the callers' business. */
#pragma once

#include <lwm2md/object.h>

typedef struct Tree Tree;

Tree *tree_new(void);
void tree_free(Tree *tree);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Tree, tree_free)

/* As lwm2md_plugin_add_object(). `owner` names who serves it, in messages. */
Lwm2mdObject *tree_add_object(Tree *tree, const char *owner, Lwm2mdDefinition *definition,
                              guint flags, const Lwm2mdObjectOps *ops, gpointer data,
                              GError **error);

/* Its owner is not called again. */
void tree_remove_object(Tree *tree, Lwm2mdObject *object);

/* Each returns NULL if there is none. */
Lwm2mdObject *tree_find_object(const Tree *tree, guint16 id);
const Lwm2mdResourceSpec *tree_find_spec(const Tree *tree, guint16 object, guint16 resource);

/* The name that the object was added with, and its Lwm2mdObjectFlags. */
const char *tree_object_get_owner(const Lwm2mdObject *object);
guint tree_object_get_flags(const Lwm2mdObject *object);

/* TRUE while a transaction that changes it is under way. */
gboolean tree_object_is_busy(const Lwm2mdObject *object);

/* The lowest instance id from `from` on that is in use, or LWM2MD_NO_ID. */
guint16 tree_next_instance(const Lwm2mdObject *object, guint from);

/* The lowest instance id that is not in use, or LWM2MD_NO_ID. */
guint16 tree_free_instance(const Lwm2mdObject *object);

/* The value held at a single resource or an item, until it next changes, or NULL. */
const Lwm2mdValue *tree_get(const Tree *tree, const Lwm2mdPath *path);

gboolean tree_contains(const Tree *tree, const Lwm2mdPath *path);

/* Fails with LWM2MD_ERROR_NOT_FOUND, naming the first missing level, unless `path` is there. */
gboolean tree_require(const Tree *tree, const Lwm2mdPath *path, GError **error);

/* Asked about each object, instance, resource and item on the way down, parents first. FALSE leaves
 * it out with all below it. `spec` is NULL above resources. It must not change the tree. */
typedef gboolean (*TreeFilter)(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                               gpointer data);

/* Shows `visit`, in order, what is above `path`, `path` itself, and what is below it. */
void tree_walk(const Tree *tree, const Lwm2mdPath *path, TreeFilter visit, gpointer data);

/* Appends the values held at and below `path` that `filter` (or NULL) lets through, in order. An
 * instance or multiple resource with nothing in it leaves its mark of emptiness. */
void tree_collect(const Tree *tree, const Lwm2mdPath *path, TreeFilter filter, gpointer data,
                  Lwm2mdRecords *out);

/* As tree_collect(), but only of resources that have the Read operation. */
void tree_collect_readable(const Tree *tree, const Lwm2mdPath *path, TreeFilter filter,
                           gpointer data, Lwm2mdRecords *out);

typedef enum {
    TREE_CHANGED, /* a resource has another value, has appeared or has gone */
    TREE_ADDED,   /* an object or instance */
    TREE_REMOVED, /* an object or instance, with all that was in it */
} TreeEvent;

/* Called at once for each change, possibly in the middle of a larger one. It should take note and
 * act later: it must not change the tree or its listeners. */
typedef void (*TreeListener)(TreeEvent event, const Lwm2mdPath *path, gpointer data);

void tree_add_listener(Tree *tree, TreeListener listener, gpointer data);
void tree_remove_listener(Tree *tree, TreeListener listener, gpointer data);

/* Counts an observer of `path`, which need not exist. Live resources are polled while any path at,
 * above or below them has one. */
void tree_watch(Tree *tree, const Lwm2mdPath *path);
void tree_unwatch(Tree *tree, const Lwm2mdPath *path);

/* Gives the resources that the sorted `records` name their values, as their owners would. Records
 * that fit no definition are left out. For loading what was stored. */
void tree_restore(Tree *tree, const Lwm2mdRecords *records);

/* Who asks for a change. */
typedef struct {
    enum {
        ACTOR_SERVER,
        ACTOR_BOOTSTRAP, /* may write any resource, and a write makes its instance */
        ACTOR_LOCAL,     /* an app on the bus */
    } kind;
    guint16 server; /* the Short Server ID, for ACTOR_SERVER */
} Actor;

typedef struct {
    Lwm2mdPath instance;
    Lwm2mdEditKind kind;
} TreeChange;

/* The last step of every transaction, with its changes already in the tree. A failure takes all of
 * them back. This is where what must last reaches the disk. */
typedef gboolean (*TreeCommitHook)(const Actor *actor, const TreeChange *changes, gsize count,
                                   gpointer data, GError **error);
void tree_set_commit_hook(Tree *tree, TreeCommitHook hook, gpointer data);
