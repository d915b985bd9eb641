/* Comparing and converting values, and their plain-text forms. */
#pragma once

#include <lwm2md/value.h>

/* As OMA's definitions spell it: "String", "Unsigned Integer". */
const char *value_type_name(Lwm2mdType type);

/* TRUE for the types that use `data` and `size`. */
static inline gboolean value_type_has_bytes(Lwm2mdType type)
{
    return type == LWM2MD_TYPE_STRING || type == LWM2MD_TYPE_OPAQUE || type == LWM2MD_TYPE_CORELNK;
}

gboolean value_type_is_number(Lwm2mdType type);

gboolean value_equal(const Lwm2mdValue *a, const Lwm2mdValue *b);

/* The value of a number of any type. */
double value_to_double(const Lwm2mdValue *value);

/* Turns `value` into a `type` where that keeps its meaning: among the numbers, and between String
 * and Corelnk. Fails with LWM2MD_ERROR_INVALID otherwise, and for text that is not UTF-8 or holds a
 * NUL, and for a float that is not finite. */
gboolean value_convert(Lwm2mdValue *value, Lwm2mdType type, GError **error);

/* Parses the plain-text form of a type that has no bytes. */
gboolean value_parse(Lwm2mdType type, const char *text, gsize size, Lwm2mdValue *value,
                     GError **error);

/* Decodes Base64 in either alphabet, padded or not, and nothing else. */
GByteArray *value_decode_base64(const char *text, gsize size, GError **error);

/* Appends the shortest decimal form that reads back as `number`, which may have an exponent. */
void value_append_double(double number, GString *out);
