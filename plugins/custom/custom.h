/* The state that the parts of the plugin share. */
#pragma once

#include "job.h"

typedef struct Watches Watches;
typedef struct Properties Properties;

typedef struct {
    Lwm2mdPlugin *plugin;
    GPtrArray *objects; /* of Custom */
    Lane files, commands, background, calls;
    GQueue deferred; /* of Job, to run in the background once the reply has left */
    Watches *watches;
    Properties *properties;
} Context;

/* One declared object. */
struct Custom {
    const Lwm2mdConfig *node;
    Lwm2mdDefinition *definition;
    guint16 id;
    gboolean stored; /* instances come and go, and a resource with no source is stored */
    gint64 max_instances;
    GHashTable *instances; /* configured id, or LWM2MD_NO_ID for all -> GPtrArray of Source */
    GHashTable *sources;   /* RESOURCE_KEY() -> Source */

    /* Once started: */
    Context *context;
    Lwm2mdObject *object;
    guint count;         /* of instances */
    GHashTable *fates;   /* instance -> Fate, for those created or deleted from outside */
    GHashTable *backups; /* RESOURCE_KEY() -> GBytes, what a source held before its last write */
};

#define RESOURCE_KEY(instance, resource) GUINT_TO_POINTER((guint)(instance) << 16 | (resource))
