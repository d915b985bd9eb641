/* Notification attributes: their text, their rules, and those that one server has written. */
#pragma once

#include "model/tree.h"
#include "store/store.h"

typedef enum {
    ATTRIBUTE_PMIN,
    ATTRIBUTE_PMAX,
    ATTRIBUTE_GT,
    ATTRIBUTE_LT,
    ATTRIBUTE_ST,
    ATTRIBUTE_EPMIN,
    ATTRIBUTE_EPMAX,
    ATTRIBUTE_EDGE,
    ATTRIBUTE_CON,
    ATTRIBUTE_HQMAX,
    ATTRIBUTE_COUNT,
} Attribute;

typedef struct {
    guint present; /* a bit for each Attribute */
    double values[ATTRIBUTE_COUNT];
} Attributes;

static inline gboolean attributes_has(const Attributes *attributes, Attribute which)
{
    return (attributes->present >> which) & 1;
}

static inline double attributes_get(const Attributes *attributes, Attribute which, double fallback)
{
    return attributes_has(attributes, which) ? attributes->values[which] : fallback;
}

gboolean attributes_equal(const Attributes *a, const Attributes *b);

/* Sets one that is not set yet. */
void attributes_default(Attributes *attributes, Attribute which, double value);

/* Sets each "name=value" of `query`, and unsets each bare "name". Fails with INVALID, also for a
 * name that LwM2M `version` does not have; `attributes` is then to be discarded. */
gboolean attributes_apply(Attributes *attributes, const char *const *query, guint version,
                          GError **error);

/* Fails with INVALID unless they agree with each other and suit what is at `path`. */
gboolean attributes_check(const Attributes *attributes, const Tree *tree, const Lwm2mdPath *path,
                          GError **error);

/* The query that makes them. Free it with g_strfreev(). */
char **attributes_to_query(const Attributes *attributes);

/* Adds them to the last link of `out`. */
void attributes_append_to_link(const Attributes *attributes, GString *out);

typedef struct AttributeTable AttributeTable;

/* Loads the document `name` of `store`, which must outlive the table. */
AttributeTable *attribute_table_new(Store *store, const char *name);
void attribute_table_free(AttributeTable *table);

/* Those written at exactly `path`. */
Attributes attribute_table_get(const AttributeTable *table, const Lwm2mdPath *path);

/* Fills what `attributes` lacks from `path` and the levels above it, the nearest first. */
void attribute_table_inherit(const AttributeTable *table, const Lwm2mdPath *path,
                             Attributes *attributes);

/* Returns once they are on disk. A failure changes nothing. */
gboolean attribute_table_set(AttributeTable *table, const Lwm2mdPath *path,
                             const Attributes *attributes, GError **error);

/* Forgets those at and below `path`. */
void attribute_table_forget(AttributeTable *table, const Lwm2mdPath *path);
