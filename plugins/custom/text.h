/* Values as files and commands have them: a line each, unscaled. One opaque value is its bytes. */
#pragma once

#include "source.h"

/* The records of one resource within a list. */
typedef struct {
    const Lwm2mdRecords *records;
    gsize first, end;
} Run;

/* Moves `run`, which starts as {records}, on to the next resource. FALSE after the last. */
gboolean text_next_run(Run *run);
guint16 text_run_resource(const Run *run);

/* The records of `resource` in a list that is sorted; first == end if there are none. */
Run text_find_run(const Lwm2mdRecords *records, guint16 resource);

gboolean text_is_raw(const Source *source);

/* The lines of a multiple resource, or the whole as one, without the last line's end. */
char **text_split(const Source *source, GBytes *text);

Lwm2mdRecords *text_parse(const Source *source, GBytes *text, GError **error);
GBytes *text_format(const Source *source, const Run *run, GError **error);
