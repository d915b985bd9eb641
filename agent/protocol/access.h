/* Access Control (object 2): what each server may do, when there is more than one. */
#pragma once

#include "model/tree.h"

typedef enum {
    RIGHT_READ = 1 << 0, /* and Observe, Discover and Write-Attributes */
    RIGHT_WRITE = 1 << 1,
    RIGHT_EXECUTE = 1 << 2,
    RIGHT_DELETE = 1 << 3,
    RIGHT_CREATE = 1 << 4,
} Right;

typedef struct Access Access;

/* `tree` has the core objects, and must outlive the result. */
Access *access_new(Tree *tree);
void access_free(Access *access);

/* TRUE with more than one management server. */
gboolean access_is_enforced(Access *access);

/* Whether the server with this Short Server ID has `right` on the instance that `path` lies in.
 * An object itself asks for no right but Create. Nobody has any on the Security object. */
gboolean access_allows(Access *access, guint16 server, const Lwm2mdPath *path, Right right);

/* The same, failing with UNAUTHORIZED. An instance that is not there passes, to be not found. */
gboolean access_check(Access *access, guint16 server, const Lwm2mdPath *path, Right right,
                      GError **error);

/* TRUE if access_follow() has something to do for `change`. */
gboolean access_is_affected(Access *access, const Actor *actor, const TreeChange *change);

/* Makes the entry of an instance that a server has created, and removes that of a deleted one. */
void access_follow(Access *access, const Actor *actor, const TreeChange *change);
