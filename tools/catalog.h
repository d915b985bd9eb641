/* The definitions that give paths their names and values their types. */
#pragma once

#include <lwm2md/definition.h>

typedef struct Catalog Catalog;

Catalog *catalog_new(void);
void catalog_free(Catalog *catalog);

/* Takes `definition`, in place of any with its id. */
void catalog_take(Catalog *catalog, Lwm2mdDefinition *definition);

/* Adds the objects of Describe's aa{sv}. */
void catalog_add_described(Catalog *catalog, GVariant *objects);

/* bundled.c. Adds the objects of the agent and of the device and connectivity plugins. */
void catalog_add_bundled(Catalog *catalog);

/* Each returns NULL if it is unknown. The name is that of the object, or from there on of the
 * resource. */
const Lwm2mdDefinition *catalog_find(const Catalog *catalog, guint16 object);
const Lwm2mdResourceSpec *catalog_find_spec(const Catalog *catalog, const Lwm2mdPath *path);
const char *catalog_get_name(const Catalog *catalog, const Lwm2mdPath *path);

/* Parses a path of numbers or names, which goes on from `base`. */
gboolean catalog_parse_path(const Catalog *catalog, const Lwm2mdPath *base, const char *text,
                            Lwm2mdPath *path, GError **error);

/* "Model Number" as it is typed in a path: "model-number". Free it. */
char *catalog_spell(const char *name);
