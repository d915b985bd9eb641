/* What an object consists of. The agent checks every request against this, so no plugin has to. */
#pragma once

#include <lwm2md/value.h>

G_BEGIN_DECLS

typedef enum {
    LWM2MD_READ = 1 << 0,
    LWM2MD_WRITE = 1 << 1,
    LWM2MD_EXECUTE = 1 << 2,
    LWM2MD_MULTIPLE = 1 << 3,
    LWM2MD_MANDATORY = 1 << 4,
    LWM2MD_PRIVATE = 1 << 5, /* not for every local user: a position, a SIM's or APN's secret */
} Lwm2mdFlags;

typedef struct {
    guint16 id;
    const char *name;
    Lwm2mdType type;   /* NONE for an executable */
    guint flags;       /* Lwm2mdFlags */
    const char *units; /* or NULL */
    /* "0..100", "1,2,5..7" or NULL: the values, or for bytes the lengths, that may be written.
     * Text of any other form is kept for display and restricts nothing. */
    const char *range;
} Lwm2mdResourceSpec;

typedef struct Lwm2mdDefinition Lwm2mdDefinition;

/* `flags` takes LWM2MD_MULTIPLE and LWM2MD_MANDATORY. */
LWM2MD_API Lwm2mdDefinition *lwm2md_definition_new(guint16 id, const char *name, guint flags);
LWM2MD_API Lwm2mdDefinition *lwm2md_definition_ref(Lwm2mdDefinition *definition);
LWM2MD_API void lwm2md_definition_unref(Lwm2mdDefinition *definition);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Lwm2mdDefinition, lwm2md_definition_unref)

/* Reads the definition of one object from OMA's XML, as the registry publishes it: UTF-8 or UTF-16,
 * 4 MiB and 32 levels at most. An error names the file and the line. */
LWM2MD_API Lwm2mdDefinition *lwm2md_definition_load(const char *file, GError **error);

/* The same from memory. `size` is -1 for a C string, and errors call the text `name`. */
LWM2MD_API Lwm2mdDefinition *lwm2md_definition_parse(const char *xml, gssize size, const char *name,
                                                     GError **error);

/* Copies `count` resources in. One whose id is already there replaces it. A definition must not
 * change once an object uses it. */
LWM2MD_API void lwm2md_definition_add(Lwm2mdDefinition *definition, const Lwm2mdResourceSpec *specs,
                                      gsize count);

/* The object's version, 1.0 unless set. */
LWM2MD_API void lwm2md_definition_set_version(Lwm2mdDefinition *definition, guint8 major,
                                              guint8 minor);
LWM2MD_API void lwm2md_definition_get_version(const Lwm2mdDefinition *definition, guint8 *major,
                                              guint8 *minor);

/* Says that a resource came with this version of the object. A server that is shown an earlier one,
 * as its version of LwM2M or the configuration asks for, does not see it. */
LWM2MD_API void lwm2md_definition_set_since(Lwm2mdDefinition *definition, guint16 resource,
                                            guint8 major, guint8 minor);

LWM2MD_API guint16 lwm2md_definition_get_id(const Lwm2mdDefinition *definition);
LWM2MD_API const char *lwm2md_definition_get_name(const Lwm2mdDefinition *definition);
LWM2MD_API guint lwm2md_definition_get_flags(const Lwm2mdDefinition *definition);

/* The resources in the order of their ids. */
LWM2MD_API gsize lwm2md_definition_count(const Lwm2mdDefinition *definition);
LWM2MD_API const Lwm2mdResourceSpec *lwm2md_definition_at(const Lwm2mdDefinition *definition,
                                                          gsize index);

/* NULL if there is no such resource. */
LWM2MD_API const Lwm2mdResourceSpec *lwm2md_definition_find(const Lwm2mdDefinition *definition,
                                                            guint16 resource);

G_END_DECLS
