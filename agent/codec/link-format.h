/* CoRE link format (RFC 6690), as registration and Discover use it. */
#pragma once

#include <lwm2md/value.h>

/* Starts a link, after a comma unless `out` is empty. */
void link_format_append_path(GString *out, const Lwm2mdPath *path);

/* Adds ";name=value" to the last link, or ";name" for NULL. The value is quoted and escaped unless
 * it is a plain token, so any text is safe. */
void link_format_append_attribute(GString *out, const char *name, const char *value);

/* The same, with the value always in quotes. */
void link_format_append_quoted(GString *out, const char *name, const char *value);

typedef struct {
    char *target;      /* what stands between the angle brackets */
    GPtrArray *names;  /* of char * */
    GPtrArray *values; /* of char *, unquoted; NULL for an attribute with no value */
} LinkFormatEntry;

/* Returns an array that owns its LinkFormatEntry items, or NULL with LWM2MD_ERROR_INVALID. */
GPtrArray *link_format_parse(const char *text, gsize size, GError **error);
