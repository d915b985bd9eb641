/* Printing for programs. */
#pragma once

#include <glib.h>

/* Prints the a{sv} in `fields`, which it ends, as one line of JSON that starts with the version of
 * its schema. Byte arrays become Base64, and a (qq) "3:0". */
void json_print(GVariantBuilder *fields);

/* The same for a document with one field. Consumes a floating `value`. */
void json_print_field(const char *key, GVariant *value);
