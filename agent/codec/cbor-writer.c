#include <cbor.h>
#include <float.h>
#include <math.h>

#include "codec/cbor-syntax.h"

#define MAX_HEAD 9
#define HALF_DIGITS 11

/* Appends what one of libcbor's cbor_encode_*() functions makes of `argument`. */
#define APPEND_HEAD(encode, argument, out)                                                         \
    do {                                                                                           \
        guint8 head[MAX_HEAD];                                                                     \
        gsize head_size = encode(argument, head, sizeof head);                                     \
                                                                                                   \
        g_string_append_len(out, (const char *)head, (gssize)head_size);                           \
    } while (0)

void cbor_syntax_append_array(gsize count, GString *out)
{
    APPEND_HEAD(cbor_encode_array_start, count, out);
}

void cbor_syntax_append_map(gsize count, GString *out)
{
    APPEND_HEAD(cbor_encode_map_start, count, out);
}

void cbor_syntax_append_tag(guint tag, GString *out)
{
    APPEND_HEAD(cbor_encode_tag, tag, out);
}

/* Subnormal halves are left out, as libcbor 0.8 writes them wrongly. */
static gboolean cbor_syntax_fits_half(double number)
{
    int exponent;
    double digits = ldexp(frexp(number, &exponent), HALF_DIGITS);

    return digits == trunc(digits) && exponent >= -13 && exponent <= 16;
}

static void cbor_syntax_append_float(double number, GString *out)
{
    if (cbor_syntax_fits_half(number))
        APPEND_HEAD(cbor_encode_half, (float)number, out);
    else if (fabs(number) <= FLT_MAX && (double)(float)number == number)
        APPEND_HEAD(cbor_encode_single, (float)number, out);
    else
        APPEND_HEAD(cbor_encode_double, number, out);
}

static void cbor_syntax_append_text(const Lwm2mdValue *value, GString *out)
{
    g_autoptr(GString) text = g_string_new(NULL);

    lwm2md_value_append_text(value, text);
    APPEND_HEAD(cbor_encode_string_start, text->len, out);
    g_string_append_len(out, text->str, (gssize)text->len);
}

static void cbor_syntax_append_integer(const Lwm2mdValue *value, GString *out)
{
    if (value->type != LWM2MD_TYPE_UNSIGNED && value->integer < 0)
        APPEND_HEAD(cbor_encode_negint, ~value->uinteger, out);
    else
        APPEND_HEAD(cbor_encode_uint, value->uinteger, out);
}

void cbor_syntax_append_value(const Lwm2mdValue *value, GString *out)
{
    switch (value->type) {
    case LWM2MD_TYPE_INTEGER:
    case LWM2MD_TYPE_UNSIGNED:
    case LWM2MD_TYPE_TIME:
        cbor_syntax_append_integer(value, out);
        break;
    case LWM2MD_TYPE_FLOAT:
        cbor_syntax_append_float(value->real, out);
        break;
    case LWM2MD_TYPE_BOOLEAN:
        APPEND_HEAD(cbor_encode_bool, value->boolean, out);
        break;
    case LWM2MD_TYPE_OPAQUE:
        APPEND_HEAD(cbor_encode_bytestring_start, value->size, out);
        g_string_append_len(out, value->data, (gssize)value->size);
        break;
    default:
        cbor_syntax_append_text(value, out);
    }
}
