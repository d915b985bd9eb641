/* How the tree looks to a server, given its version of LwM2M and its pinned object versions. */
#pragma once

#include "config/settings.h"
#include "model/tree.h"

typedef struct {
    guint version;
    const GArray *pins; /* of ObjectVersion, or NULL */
} View;

/* The version under which `object` is served. */
guint view_get_object_version(const View *view, const Lwm2mdObject *object);

/* TRUE if that version has to be stated, as a server could assume another. */
gboolean view_states_version(const View *view, const Lwm2mdObject *object);

/* FALSE for a resource that only a later version of its object has. */
gboolean view_has_resource(const View *view, const Tree *tree, guint16 object,
                           const Lwm2mdResourceSpec *spec);

/* A copy of `records` with each binding as this version spells it, or NULL if they already are. */
Lwm2mdRecords *view_translate(const View *view, const Lwm2mdRecords *records);
