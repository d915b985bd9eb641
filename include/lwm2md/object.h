/* Serving an object.
 *
 * The agent holds the values. Their owner sets them whenever they change, and the agent answers
 * reads, lists instances and notifies observers from what it holds. A resource that was never set
 * is absent. The owner is called only for what it alone can do: see Lwm2mdObjectOps. */
#pragma once

#include <lwm2md/definition.h>

G_BEGIN_DECLS

typedef struct Lwm2mdObject Lwm2mdObject;

/* One call to an object's owner. Finish it exactly once, at once or later. After 30 seconds the
 * caller is told that it timed out; it must still be finished, at the latest in `stop`. */
typedef struct Lwm2mdTask Lwm2mdTask;

/* Takes `error`, which is NULL for success. */
LWM2MD_API void lwm2md_task_finish(Lwm2mdTask *task, GError *error);

typedef enum {
    LWM2MD_EDIT_UPDATE,
    LWM2MD_EDIT_CREATE,
    LWM2MD_EDIT_DELETE,
} Lwm2mdEditKind;

/* What one request does to one instance, already checked against the definition. It stays valid
 * until the task is finished. Both lists are sorted, and hold multiple resources whole. A resource
 * that is in `previous` alone is removed. */
typedef struct {
    Lwm2mdEditKind kind;
    guint16 instance;
    const Lwm2mdRecords *values;   /* what the resources concerned become */
    const Lwm2mdRecords *previous; /* what they were, as far as they had values */
    gboolean undo;                 /* takes back an applied edit, as a later one failed */
    gboolean merged;               /* a list was written in part, and has its other items added */
} Lwm2mdEdit;

/* A piece of something that is too large to hold. It lasts only for the call. */
typedef struct {
    guint64 offset;
    const guint8 *bytes;
    gsize size;
    gboolean last;
    guint64 total; /* of the whole, or 0 if that is not known */
} Lwm2mdPart;

/* Any function may be NULL. `data` is what the object was added with. */
typedef struct {
    gsize size; /* sizeof(Lwm2mdObjectOps) */

    /* Set the live resource at `path` anew. An error leaves it out of the reply. */
    void (*refresh)(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task);

    /* Refuse an edit, or accept it, and change nothing. A request's edits, across all objects, are
     * all validated before the first is applied. An object gets one request at a time. */
    void (*validate)(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task);

    /* Carry an edit out; one that fails must leave nothing behind. Once all have succeeded the
     * agent holds the new values, except of resources that the owner has set in the meantime. */
    void (*apply)(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task);

    /* `arguments` is the well-formed argument list ("0='x',1"), or empty. */
    void (*execute)(gpointer data, const Lwm2mdPath *path, const char *arguments, Lwm2mdTask *task);

    /* Take the next part of a streamed resource. Offset 0 starts a new value, whatever came before;
     * the others follow without a gap, and only once the one before has succeeded. Nothing says
     * that a writer has given up. */
    void (*write_part)(gpointer data, const Lwm2mdPath *path, const Lwm2mdPart *part,
                       Lwm2mdTask *task);
} Lwm2mdObjectOps;

typedef enum {
    /* Instances may be created and deleted from outside. */
    LWM2MD_OBJECT_CREATABLE = 1 << 0,
    /* A write may add any optional resource of the definition, and replacing an instance removes
     * those it omits. Otherwise the owner alone decides which resources there are. */
    LWM2MD_OBJECT_EXTENSIBLE = 1 << 1,
    /* The box needs its instances to reach any server, so a bootstrap server's Delete of "/" spares
     * them. One that names the object does not. */
    LWM2MD_OBJECT_VITAL = 1 << 2,
} Lwm2mdObjectFlags;

LWM2MD_API const Lwm2mdDefinition *lwm2md_object_get_definition(const Lwm2mdObject *object);

/* Adds an instance with no resources, unless it is there. Setting a resource does so too. */
LWM2MD_API void lwm2md_object_add_instance(Lwm2mdObject *object, guint16 instance);
LWM2MD_API void lwm2md_object_remove_instance(Lwm2mdObject *object, guint16 instance);
LWM2MD_API gboolean lwm2md_object_has_instance(const Lwm2mdObject *object, guint16 instance);

/* Sets a single resource; NULL makes it absent. The value it already has notifies nobody, so set
 * freely. Text is made valid UTF-8, a float that is not finite counts as NULL, and the integer
 * types convert to the resource's own. Any other mismatch is logged and ignored. */
LWM2MD_API void lwm2md_object_set(Lwm2mdObject *object, guint16 instance, guint16 resource,
                                  const Lwm2mdValue *value);

/* Sets all of a multiple resource. `ids` are distinct, or NULL to number the items from 0. */
LWM2MD_API void lwm2md_object_set_list(Lwm2mdObject *object, guint16 instance, guint16 resource,
                                       const guint16 *ids, const Lwm2mdValue *values, gsize count);

/* Makes a resource present without a value: an executable, or one that waits to be written. */
LWM2MD_API void lwm2md_object_offer(Lwm2mdObject *object, guint16 instance, guint16 resource);

/* Offers a resource whose source has no change event. `refresh` is called before each read, and
 * every `poll_seconds` (0: never) while someone observes it. Setting it to NULL leaves it live. */
LWM2MD_API void lwm2md_object_offer_live(Lwm2mdObject *object, guint16 instance, guint16 resource,
                                         guint poll_seconds);

/* Offers a single Opaque resource whose value the agent never holds. A server's write to it alone,
 * as opaque or TLV, has no size limit and goes to `write_part`. Any other write is an edit. */
LWM2MD_API void lwm2md_object_offer_stream(Lwm2mdObject *object, guint16 instance,
                                           guint16 resource);

/* Makes a resource of any kind absent. */
LWM2MD_API void lwm2md_object_remove(Lwm2mdObject *object, guint16 instance, guint16 resource);

/* The value held for a single resource, until it next changes, or NULL. */
LWM2MD_API const Lwm2mdValue *lwm2md_object_get(const Lwm2mdObject *object, guint16 instance,
                                                guint16 resource);

G_END_DECLS
