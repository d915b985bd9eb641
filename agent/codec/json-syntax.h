/* JSON as RFC 8259 has it, for the formats that are built on it. */
#pragma once

#include <json-c/json.h>
#include <lwm2md/value.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(json_object, json_object_put)

/* Bounds the memory that one item of a list, or all that is around the lists, can take. */
#define JSON_MAX_TOKENS 1024

/* Its strings are UTF-8 without NUL, no object has a key twice, it nests at most
 * CODEC_MAX_NESTING deep, and json_object_get_string() of a number has all its digits. */
typedef struct JsonDocument JsonDocument;

/* Returns NULL with LWM2MD_ERROR_INVALID. Arrays at `list_depth`, where the root is 1, are lists:
 * they may be long, and are read only through json_document_count() and json_document_item(). */
JsonDocument *json_document_parse(const guint8 *payload, gsize size, int list_depth,
                                  GError **error);
void json_document_free(JsonDocument *document);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(JsonDocument, json_document_free)

/* Borrowed. As everywhere in json-c, null is NULL. */
json_object *json_document_root(const JsonDocument *document);

gsize json_document_count(json_object *list);

/* The caller owns the result. */
json_object *json_document_item(JsonDocument *document, json_object *list, gsize index);

/* Appends UTF-8 `text` as a string, with its quotes. */
void json_syntax_append_string(const char *text, gsize size, GString *out);

/* An Objlnk, and an Opaque value in standard Base64, are strings. */
void json_syntax_append_value(const Lwm2mdValue *value, GString *out);
