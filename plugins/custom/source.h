/* Where one resource gets its value, as the configuration says. */
#pragma once

#include <lwm2md/lwm2md.h>

typedef struct Custom Custom;

typedef enum {
    SOURCE_CONSTANT,
    SOURCE_STORED,
    SOURCE_FILE,
    SOURCE_COMMAND,
    SOURCE_PROPERTY,
} SourceKind;

typedef struct {
    char *service, *path, *interface, *name;
} PropertyName;

typedef struct {
    SourceKind kind;
    Custom *custom;
    const Lwm2mdResourceSpec *spec;
    guint16 instance; /* LWM2MD_NO_ID for a source that serves every instance */

    Lwm2mdRecords *value; /* the constant, or a stored resource's default */
    char *file;
    char **read, **write, **run;
    PropertyName *property;

    double scale, offset;
    gint64 poll; /* seconds, or -1 if not given */
    gint64 timeout, max_output;
    gboolean background;

    gboolean watched;         /* changes are announced, so it needs no polling */
    gboolean failing;         /* and the log has said so */
    gboolean updating, stale; /* is being read after a change; has changed again */
    gboolean running;         /* in the background */
    guint64 started, current; /* numbers of reads: the last begun, and the one whose value holds */
} Source;

/* Reads a resource's entry. The caller fills in `custom` and `instance`. */
Source *source_parse(const Lwm2mdConfig *node, const Lwm2mdResourceSpec *spec, GError **error);
void source_free(Source *source);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Source, source_free)

/* TRUE if the value lies outside the agent, and can be fetched or changed there. */
gboolean source_can_read(const Source *source);
gboolean source_can_write(const Source *source);

/* Logs a failure, unless the last attempt failed too. `error` is NULL after a success. */
void source_report(Source *source, const Lwm2mdPath *path, const GError *error);

/* The id that is the key of a mapping's child. */
gboolean source_parse_id(const Lwm2mdConfig *mapping, gsize index, guint16 *id, GError **error);
