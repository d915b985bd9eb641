/* What the tree is made of. Private to this directory. */
#pragma once

#include "model/tree.h"

typedef struct Live Live;
typedef struct Stream Stream;

typedef struct {
    guint16 id;
    Lwm2mdValue value; /* owns its bytes */
} Item;

typedef struct {
    const Lwm2mdResourceSpec *spec;
    Item *items; /* by id; a single resource's value is the only one */
    guint count;
    gboolean has_value; /* which a list with no items has too */
    Live *live;
    Stream *stream;
    guint64 stamp; /* the tree's stamp when the owner last set it */
} Resource;

typedef struct {
    guint16 id;
    GArray *resources; /* of Resource, by id */
} Instance;

/* Counted, so that work under way can outlast its removal. */
struct Lwm2mdObject {
    Tree *tree; /* NULL once removed */
    guint16 id;
    char *owner;
    Lwm2mdDefinition *definition;
    guint flags;
    Lwm2mdObjectOps ops;
    gpointer data;
    GTree *instances; /* of Instance, by id */
    gboolean busy;    /* a transaction has it */
};

struct Tree {
    GTree *objects; /* by id */
    GArray *listeners;
    GHashTable *watches; /* a path of at most a resource -> the number of its observers */
    GTree *lives;        /* of Live, by path */
    guint64 stamp;
    GQueue waiting; /* transactions that need a busy object */
    TreeCommitHook commit_hook;
    gpointer commit_data;
};

int node_compare_ids(gconstpointer a, gconstpointer b, gpointer unused);

/* tree.c */
void tree_announce(const Tree *tree, TreeEvent event, const Lwm2mdPath *path);
Resource *tree_find_resource(const Tree *tree, const Lwm2mdPath *path);

/* object.c. Look-ups take NULL, and return NULL if there is none. */
Lwm2mdObject *object_ref(Lwm2mdObject *object);
void object_unref(Lwm2mdObject *object);
void instance_free(Instance *instance);
Instance *object_find_instance(const Lwm2mdObject *object, guint16 id);
Resource *instance_find_resource(const Instance *instance, guint16 id);
const Item *resource_find_item(const Resource *resource, guint16 id);

/* Appends the value of the resource at `path`, if it has one. */
void resource_collect(const Resource *resource, const Lwm2mdPath *path, Lwm2mdRecords *out);

/* Gives one resource the value of the checked records from `first` up to `end`. */
void object_store(Lwm2mdObject *object, const Lwm2mdRecords *records, gsize first, gsize end);

/* Takes the value from the resource at `path`, which stays present. */
void object_clear_value(Lwm2mdObject *object, const Lwm2mdPath *path);

/* stream.c. Release it with g_rc_box_release(). */
Stream *stream_new(void);

/* live.c */
Live *live_new(Lwm2mdObject *object, const Lwm2mdPath *path);
void live_set_period(Live *live, guint poll_seconds);
void live_release(Live *live);
const Lwm2mdPath *live_get_path(const Live *live);

/* Calls `done` (or NULL) once, maybe before returning. A refresh under way is joined. */
typedef void (*LiveFunc)(const GError *error, gpointer data);
void live_refresh(Tree *tree, const Lwm2mdPath *path, LiveFunc done, gpointer data);

/* The first live resource at or below `scope` that comes after `after` (or NULL). */
const Live *live_next(const Tree *tree, const Lwm2mdPath *scope, const Lwm2mdPath *after);
