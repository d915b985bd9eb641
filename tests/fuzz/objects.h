/* Objects with every kind of resource. Below 20, a resource's id modulo 10 is its Lwm2mdType, and
 * those from 10 on are multiple. */
#pragma once

#include "model/tree.h"

enum {
    OBJECT_PROMPT = 9, /* servers may create its instances, and add resources to them */
    OBJECT_SLOW,       /* likewise, but it answers only in objects_finish_tasks() */
    OBJECT_FIXED,      /* has one instance, which is vital */
};

Tree *objects_new_tree(void);

/* Ends what OBJECT_SLOW has been asked so far. FALSE if that was nothing. */
gboolean objects_finish_tasks(gboolean succeed);

/* Does as an owner might: sets a resource from `number`, or for 0 removes it. A resource that the
 * definition lacks stands for the instance. */
void objects_change(Tree *tree, const Lwm2mdPath *path, guint number);
