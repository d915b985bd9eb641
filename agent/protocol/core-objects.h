/* The objects that the protocol itself is configured by: Security, Server and Access Control. */
#pragma once

#include "model/tree.h"

enum {
    OBJECT_SECURITY = 0,
    OBJECT_SERVER = 1,
    OBJECT_ACCESS = 2,
    OBJECT_OSCORE = 21, /* not built in, but a plugin could serve it */
};

/* TRUE for the objects that hold keys, and that no management server may know of. */
static inline gboolean core_holds_keys(guint16 object)
{
    return object == OBJECT_SECURITY || object == OBJECT_OSCORE;
}

enum {
    SECURITY_URI = 0,
    SECURITY_IS_BOOTSTRAP = 1,
    SECURITY_MODE = 2,
    SECURITY_IDENTITY = 3,
    SECURITY_SERVER_KEY = 4,
    SECURITY_SECRET_KEY = 5,
    SECURITY_SERVER_ID = 10,
    SECURITY_HOLD_OFF = 11,
    SECURITY_ACCOUNT_TIMEOUT = 12,
    SECURITY_MATCHING = 13,
    SECURITY_SNI = 14,
    SECURITY_USAGE = 15,
};

enum {
    SERVER_ID = 0,
    SERVER_LIFETIME = 1,
    SERVER_DEFAULT_PMIN = 2,
    SERVER_DEFAULT_PMAX = 3,
    SERVER_DISABLE = 4,
    SERVER_DISABLE_TIMEOUT = 5,
    SERVER_STORING = 6,
    SERVER_BINDING = 7,
    SERVER_UPDATE = 8,
    SERVER_BOOTSTRAP = 9,
    SERVER_LAST_BOOTSTRAPPED = 12,
    SERVER_PRIORITY = 13,
    SERVER_INITIAL_DELAY = 14,
    SERVER_FAILURE_BLOCK = 15,
    SERVER_BOOTSTRAP_ON_FAILURE = 16,
    SERVER_RETRY_COUNT = 17,
    SERVER_RETRY_TIMER = 18,
    SERVER_SEQUENCE_DELAY = 19,
    SERVER_SEQUENCE_COUNT = 20,
    SERVER_MUTE_SEND = 23,
};

enum {
    ACCESS_OBJECT = 0,
    ACCESS_INSTANCE = 1,
    ACCESS_LIST = 2,
    ACCESS_OWNER = 3,
};

/* Runs an executable resource of the Server object. */
typedef gboolean (*CoreExecuteFunc)(const Lwm2mdPath *path, gpointer data, GError **error);

typedef struct {
    CoreExecuteFunc execute;
    gpointer data;
} CoreHandlers;

/* Adds the objects, with no instances. `handlers` must outlive them. */
void core_objects_add(Tree *tree, CoreHandlers *handlers);

/* Gives every Server instance its executables, and Mute Send. */
void core_objects_offer(Tree *tree);

/* All that they hold, sorted. */
Lwm2mdRecords *core_objects_collect(const Tree *tree);

/* Makes them hold exactly the sorted `records`. What stays the same is not announced. */
void core_objects_replace(Tree *tree, const Lwm2mdRecords *records);

/* An Integer, Unsigned or Boolean that the tree holds, or `fallback`. */
gint64 core_get_number(const Tree *tree, const Lwm2mdPath *path, gint64 fallback);

/* A String that the tree holds, or "". */
const char *core_get_text(const Tree *tree, const Lwm2mdPath *path);

/* The first instance of `object` whose `resource` is `number`, or LWM2MD_NO_ID. */
guint16 core_find_instance(const Tree *tree, guint16 object, guint16 resource, gint64 number);

/* TRUE if this instance of the Security object is the bootstrap server's. */
gboolean core_is_bootstrap_account(const Tree *tree, guint16 instance);
