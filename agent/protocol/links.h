/* Describing the tree in link format. */
#pragma once

#include "protocol/view.h"

/* The objects and instances that a management server may know of. */
void links_for_registration(const Tree *tree, const View *view, GString *out);

/* The answer to a Bootstrap-Discover of the root or an object. */
void links_for_bootstrap(const Tree *tree, guint version, const Lwm2mdPath *target, GString *out);

typedef struct {
    Lwm2mdPath target;
    guint depth; /* of the deepest paths to list */
    TreeFilter filter;
    /* Optional. Adds attributes to the link just written. */
    void (*annotate)(const Lwm2mdPath *path, GString *out, gpointer data);
    gpointer data;
} Discovery;

void links_for_discover(const Tree *tree, const View *view, const Discovery *discovery,
                        GString *out);
