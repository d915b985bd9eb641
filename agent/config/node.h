/* The tree that a configuration file becomes. <lwm2md/config.h> reads it; this builds it. */
#pragma once

#include <lwm2md/config.h>

struct Lwm2mdConfig {
    Lwm2mdConfigKind kind; /* ABSENT where the file has a key or an item with no value */
    guint line;
    char *file;           /* a GRefString, as are `key` and `text` */
    char *key;            /* NULL unless the parent is a mapping */
    char *text;           /* of a scalar */
    Lwm2mdConfig *parent; /* NULL at the top */
    GPtrArray *children;  /* of a list or mapping */
    GHashTable *index;    /* key -> position + 1, once a mapping is too long to search */
};

/* `file` is a GRefString. */
Lwm2mdConfig *node_new(Lwm2mdConfigKind kind, char *file, guint line);
void node_free(Lwm2mdConfig *node);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Lwm2mdConfig, node_free)

/* A deep copy without key or parent. */
Lwm2mdConfig *node_copy(const Lwm2mdConfig *node);

/* Takes `child`. `key` is a GRefString that the mapping does not have yet, or NULL for a list. */
void node_append(Lwm2mdConfig *parent, char *key, Lwm2mdConfig *child);

/* Takes `node` out of its parent, and returns it to the caller's keeping. */
Lwm2mdConfig *node_detach(Lwm2mdConfig *node);

/* Unlike lwm2md_config_get(), also finds a key with no value. */
Lwm2mdConfig *node_find(const Lwm2mdConfig *mapping, const char *key);

/* Lays one mapping over another: mappings merge key by key, and any other value replaces. */
void node_merge(Lwm2mdConfig *mapping, const Lwm2mdConfig *overlay);

/* The start of a user's text, with control characters escaped, fit for one line of a message. */
char *node_excerpt(const char *text);
