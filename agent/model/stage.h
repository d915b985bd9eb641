/* Working out what a request would change, and whether the definitions allow it. Private to this
 * directory. */
#pragma once

#include "model/node.h"
#include "model/transaction.h"

typedef struct {
    enum {
        REQUEST_WRITE,
        REQUEST_CREATE,
        REQUEST_DELETE
    } kind;
    Actor actor;
    Lwm2mdPath target;
    WriteMode mode;
    Lwm2mdRecords *records; /* sorted; for a Delete, only their paths count */
} ChangeRequest;

/* What happens to one instance. */
typedef struct {
    Lwm2mdObject *object;
    Lwm2mdEdit edit;          /* owns its lists */
    Lwm2mdEdit undo;          /* the same lists, the other way round */
    Lwm2mdRecords *valueless; /* the paths of written resources that are offered with no value */
    guint64 stamp;            /* the tree's, just before it was applied */
} Stage;

/* Returns an array that owns its Stage items, or NULL. Changes nothing. */
GPtrArray *stage_request(Tree *tree, const ChangeRequest *request, GError **error);
