/* What decoders share: from a payload's names, values and times to those of a record. Whatever
 * fails here fails with LWM2MD_ERROR_INVALID. */
#pragma once

#include "codec/codec.h"
#include "model/path.h"

/* The path that `base` followed by `name` spells; either may be NULL. With no base, a name that
 * does not start with a slash is relative to the target. */
gboolean resolve_path(const CodecContext *context, const char *base, const char *name,
                      Lwm2mdPath *path, GError **error);

/* The definition of the resource at or above `path`, or NULL. */
const Lwm2mdResourceSpec *resolve_spec(const CodecContext *context, const Lwm2mdPath *path);

/* The type of the value at `path`: `suggested` if the resource is unknown or an executable. */
Lwm2mdType resolve_type(const CodecContext *context, const Lwm2mdPath *path, Lwm2mdType suggested);

/* Appends `value` at `path`, as the type of its definition. Returns the record, or NULL. */
Lwm2mdRecord *resolve_add(const CodecContext *context, const Lwm2mdPath *path,
                          const Lwm2mdValue *value, Lwm2mdRecords *out, GError **error);

/* Appends the mark of emptiness if `path` is an instance or a multiple resource, else is FALSE. */
gboolean resolve_emptiness(const CodecContext *context, const Lwm2mdPath *path, Lwm2mdRecords *out);

/* Parses a String `value` as an Objlnk if one belongs at `path`. */
gboolean resolve_link(const CodecContext *context, const Lwm2mdPath *path, Lwm2mdValue *value,
                      GError **error);

/* FALSE unless decimal `text` is a whole number that fits an Integer or an Unsigned Integer. */
gboolean resolve_integer(const char *text, Lwm2mdValue *value);

/* Reads decimal `text` as the kind of number that belongs at `path`. Integers stay exact. */
gboolean resolve_number(const CodecContext *context, const Lwm2mdPath *path, const char *text,
                        Lwm2mdValue *value, GError **error);

/* A record's time from a base time and an offset, in microseconds. A sum below zero counts back
 * from now, and zero stands for a current value. */
gboolean resolve_time(gint64 base, gint64 offset, gint64 *time, GError **error);

/* Puts `path` before the message of `error`, and returns FALSE. */
static inline gboolean resolve_blame(const Lwm2mdPath *path, GError **error)
{
    g_prefix_error(error, "%s: ", PATH_TEXT(path));
    return FALSE;
}

/* Appends the record that a null stands for. Fails unless `path` is an item. */
gboolean resolve_removal(const Lwm2mdPath *path, Lwm2mdRecords *out, GError **error);
