/* One object that an app provides. */
#pragma once

#include "bus/handler.h"
#include "model/tree.h"

typedef struct Provided Provided;

/* Adds the object to the tree, or returns NULL. `options` are those of the method Provide. */
Provided *provided_new(Tree *tree, const char *owner, Handler *handler, const char *xml,
                       GVariant *options, GError **error);

/* Takes it out of the tree. */
void provided_free(Provided *provided);

guint16 provided_get_id(const Provided *provided);

/* Roughly the bytes that these records take in the tree, and that an object does in all. */
gsize provided_weigh(const Lwm2mdRecords *records);
gsize provided_get_weight(const Provided *provided);

/* Appends record `index` of the sorted `records` to `out` with the type of its resource, or fails
 * if the definition does not allow it. */
gboolean provided_check(const Provided *provided, const Lwm2mdRecords *records, gsize index,
                        Lwm2mdRecords *out, GError **error);

/* Removes an instance or a resource. */
void provided_remove(Provided *provided, const Lwm2mdPath *path);

/* Makes sure that an instance is there, with the resources that need no value. */
void provided_add_instance(Provided *provided, guint16 instance);
