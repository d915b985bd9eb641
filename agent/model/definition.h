/* What the agent does with definitions, beyond what plugins can. */
#pragma once

#include <lwm2md/definition.h>

/* Versions of objects and of the protocol, comparable as numbers. */
#define VERSION(major, minor) ((major) << 8 | (minor))
#define VERSION_MAJOR(version) ((guint)(version) >> 8)
#define VERSION_MINOR(version) ((guint)(version) % 256)

guint definition_get_version(const Lwm2mdDefinition *definition);

/* The object version that a resource of a definition came with, or 0 if it was always there. */
guint definition_get_since(const Lwm2mdResourceSpec *spec);

/* Parses "1.2". */
gboolean definition_parse_version(const char *text, guint *version);

/* Fails with LWM2MD_ERROR_INVALID if `value`, of the resource's type, is outside its range. */
gboolean definition_check_range(const Lwm2mdResourceSpec *spec, const Lwm2mdValue *value,
                                GError **error);

/* Tells `func` (NULL: nobody) of each file that lwm2md_definition_load() is about to read. */
void definition_watch_loads(void (*func)(const char *file, gpointer data), gpointer data);

/* "R", "RW" or "E", as OMA's definitions spell them. Free it. */
char *definition_format_operations(const Lwm2mdResourceSpec *spec);
