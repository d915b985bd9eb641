/* JSON as RFC 8259 has it, for the formats that are built on it. */
#pragma once

#include <json-c/json.h>
#include <lwm2md/error.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(json_object, json_object_put)

/* Parses a document that is an object or an array, or returns NULL with LWM2MD_ERROR_INVALID. Its
 * strings are UTF-8 without NUL, no object has a key twice, it nests at most CODEC_MAX_NESTING
 * deep, and json_object_get_string() of a number has all its digits. */
json_object *json_syntax_parse(const guint8 *payload, gsize size, GError **error);

/* Appends UTF-8 `text` as a string, with its quotes. */
void json_syntax_append_string(const char *text, gsize size, GString *out);
