/* Changing the tree on behalf of a server or an app: wholly, or not at all.
 *
 * A request is checked against the definitions, validated by every owner concerned, applied by
 * each in turn, stored in the tree and committed; a failure at any step takes back the earlier
 * ones. Requests that share an object run one after the other. */
#pragma once

#include "model/tree.h"

/* Called once, before the function returns unless an owner is slow or busy. `error` is NULL for
 * success. `created` is the new instance of a Create that succeeded, else NULL. */
typedef void (*TransactionFunc)(const Lwm2mdPath *created, const GError *error, gpointer data);

typedef enum {
    WRITE_REPLACE, /* lists are replaced, and so is an instance that is the target */
    WRITE_UPDATE,  /* what is not named stays, the items of lists too */
    WRITE_MARKED,  /* likewise, but a list whose items follow its mark of emptiness is replaced */
} WriteMode;

/* Writes `records`, which must lie within `target`; the root serves to write across objects. In a
 * write to an instance, or by the bootstrap server, resources that are not served are skipped.
 * Otherwise they fail with NOT_FOUND. In an update of the root, an item with no value is removed.
 * Takes `records`, in any order. */
void transaction_write(Tree *tree, const Actor *actor, const Lwm2mdPath *target, WriteMode mode,
                       Lwm2mdRecords *records, TransactionFunc done, gpointer data);

/* Creates the one instance that `records` lie in; for LWM2MD_NO_ID, or no records, the lowest that
 * is free. A server's values for read-only resources are ignored. Takes `records`. */
void transaction_create(Tree *tree, const Actor *actor, guint16 object, Lwm2mdRecords *records,
                        TransactionFunc done, gpointer data);

/* Deletes instances, or items of multiple resources. No two paths may share an instance. */
void transaction_delete(Tree *tree, const Actor *actor, const Lwm2mdPath *paths, gsize count,
                        TransactionFunc done, gpointer data);

/* Fails if the definitions would refuse this write now. Sorts `records`, and asks no owner. */
gboolean transaction_check_write(Tree *tree, const Actor *actor, const Lwm2mdPath *target,
                                 WriteMode mode, Lwm2mdRecords *records, GError **error);
