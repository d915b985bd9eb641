#include "model/value.h"

#include <math.h>

#include "model/path.h"

/* The longest float without an exponent has about 330 digits. */
#define MAX_NUMBER_TEXT 512

const char *value_type_name(Lwm2mdType type)
{
    static const char names[][17] = {"None",    "String", "Integer", "Unsigned Integer", "Float",
                                     "Boolean", "Opaque", "Time",    "Objlnk",           "Corelnk"};

    return (guint)type < G_N_ELEMENTS(names) ? names[type] : "unknown";
}

gboolean value_type_is_number(Lwm2mdType type)
{
    return type == LWM2MD_TYPE_INTEGER || type == LWM2MD_TYPE_UNSIGNED ||
           type == LWM2MD_TYPE_FLOAT || type == LWM2MD_TYPE_TIME;
}

gboolean value_equal(const Lwm2mdValue *a, const Lwm2mdValue *b)
{
    if (a->type != b->type)
        return FALSE;
    if (value_type_has_bytes(a->type))
        return a->size == b->size && (a->size == 0 || memcmp(a->data, b->data, a->size) == 0);
    switch (a->type) {
    case LWM2MD_TYPE_NONE:
        return TRUE;
    case LWM2MD_TYPE_FLOAT:
        return a->real == b->real;
    case LWM2MD_TYPE_BOOLEAN:
        return !a->boolean == !b->boolean;
    case LWM2MD_TYPE_OBJLNK:
        return a->link.object == b->link.object && a->link.instance == b->link.instance;
    default:
        return a->integer == b->integer;
    }
}

double value_to_double(const Lwm2mdValue *value)
{
    if (value->type == LWM2MD_TYPE_FLOAT)
        return value->real;
    return value->type == LWM2MD_TYPE_UNSIGNED ? (double)value->uinteger : (double)value->integer;
}

static gboolean value_convert_number(Lwm2mdValue *value, Lwm2mdType type)
{
    gboolean to_unsigned = type == LWM2MD_TYPE_UNSIGNED;

    if (type == LWM2MD_TYPE_FLOAT) {
        value->real = value_to_double(value);
        return isfinite(value->real);
    }
    if (value->type == LWM2MD_TYPE_FLOAT) {
        double real = value->real;

        if (!(real >= (to_unsigned ? 0 : -0x1p63) && real < (to_unsigned ? 0x1p64 : 0x1p63)))
            return FALSE;
        if (to_unsigned)
            value->uinteger = (guint64)real;
        else
            value->integer = (gint64)real;
        return real == (to_unsigned ? (double)value->uinteger : (double)value->integer);
    }
    /* Signed and unsigned agree wherever the top bit is clear. */
    return to_unsigned == (value->type == LWM2MD_TYPE_UNSIGNED) || value->integer >= 0;
}

static gboolean value_type_is_text(Lwm2mdType type)
{
    return type == LWM2MD_TYPE_STRING || type == LWM2MD_TYPE_CORELNK;
}

gboolean value_convert(Lwm2mdValue *value, Lwm2mdType type, GError **error)
{
    Lwm2mdValue result = *value;

    if (value_type_is_number(value->type) && value_type_is_number(type)) {
        if (!value_convert_number(&result, type))
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the number does not fit the type %s",
                               value_type_name(type));
    } else if (value_type_is_text(value->type) && value_type_is_text(type)) {
        if (value->size > 0 && !g_utf8_validate_len(value->data, value->size, NULL))
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                               "the text is not UTF-8, or holds a NUL");
    } else if (value->type != type) {
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected %s, not %s",
                           value_type_name(type), value_type_name(value->type));
    }
    result.type = type;
    *value = result;
    return TRUE;
}

static gboolean value_parse_float(const char *text, double *real)
{
    char *end = NULL;

    /* strtod() alone would also take white space, hexadecimal, "inf" and "nan". */
    if (*text == '\0' || text[strspn(text, "0123456789+-.eE")] != '\0')
        return FALSE;
    *real = g_ascii_strtod(text, &end);
    return *end == '\0' && isfinite(*real);
}

static gboolean value_parse_link_id(const char *text, gsize size, guint16 *id)
{
    /* Early drafts wrote the null link in hexadecimal. */
    if ((size == 5 && memcmp(text, "65535", 5) == 0) ||
        (size == 4 && g_ascii_strncasecmp(text, "FFFF", 4) == 0)) {
        *id = LWM2MD_NO_ID;
        return TRUE;
    }
    return path_parse_id(text, size, id);
}

static gboolean value_parse_terminated(const char *text, Lwm2mdValue *value)
{
    const char *colon = strchr(text, ':');

    switch (value->type) {
    case LWM2MD_TYPE_INTEGER:
    case LWM2MD_TYPE_TIME:
        return g_ascii_string_to_signed(text, 10, G_MININT64, G_MAXINT64, &value->integer, NULL);
    case LWM2MD_TYPE_UNSIGNED:
        return g_ascii_string_to_unsigned(text, 10, 0, G_MAXUINT64, &value->uinteger, NULL);
    case LWM2MD_TYPE_FLOAT:
        return value_parse_float(text, &value->real);
    case LWM2MD_TYPE_BOOLEAN:
        value->boolean = g_str_equal(text, "1");
        return value->boolean || g_str_equal(text, "0");
    case LWM2MD_TYPE_OBJLNK:
        return colon != NULL &&
               value_parse_link_id(text, (gsize)(colon - text), &value->link.object) &&
               value_parse_link_id(colon + 1, strlen(colon + 1), &value->link.instance);
    default:
        return FALSE;
    }
}

gboolean value_parse(Lwm2mdType type, const char *text, gsize size, Lwm2mdValue *value,
                     GError **error)
{
    char terminated[MAX_NUMBER_TEXT] = "";
    g_autofree char *shown = NULL;

    *value = (Lwm2mdValue){.type = type};
    if (size > 0 && size < sizeof terminated) {
        memcpy(terminated, text, size);
        if (strlen(terminated) == size && value_parse_terminated(terminated, value))
            return TRUE;
    }
    shown = g_utf8_make_valid(size > 0 ? text : "", (gssize)MIN(size, 40));
    return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "'%s' is not a valid %s", shown,
                       value_type_name(type));
}

GByteArray *value_decode_base64(const char *text, gsize size, GError **error)
{
    g_autoptr(GString) standard = g_string_new_len(text, (gssize)size);
    gboolean valid = TRUE;
    gsize decoded = 0;

    for (int pad = 0; pad < 2 && size > 0 && text[size - 1] == '='; pad++)
        size--;
    /* GLib's decoder skips what it does not know, where a refusal is wanted. */
    for (gsize i = 0; i < size; i++) {
        char *c = &standard->str[i];

        if (*c == '-' || *c == '_')
            *c = *c == '-' ? '+' : '/';
        valid = valid && (g_ascii_isalnum(*c) || *c == '+' || *c == '/');
    }
    if (!valid || size % 4 == 1 || (size < standard->len && standard->len % 4 != 0)) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID, "the value is not valid Base64");
        return NULL;
    }
    while (standard->len % 4 != 0)
        g_string_append_c(standard, '=');
    if (size > 0)
        g_base64_decode_inplace(standard->str, &decoded);
    return g_byte_array_new_take((guint8 *)g_string_free(g_steal_pointer(&standard), FALSE),
                                 decoded);
}

void value_append_double(double number, GString *out)
{
    static const char formats[][6] = {"%.15g", "%.16g", "%.17g"};
    char text[G_ASCII_DTOSTR_BUF_SIZE];

    for (gsize i = 0; i < G_N_ELEMENTS(formats); i++) {
        g_ascii_formatd(text, sizeof text, formats[i], number);
        if (g_ascii_strtod(text, NULL) == number)
            break;
    }
    g_string_append(out, text);
}

/* Writes the shortest form, then moves its point by its exponent. */
static void value_append_plain_double(double number, GString *out)
{
    gsize start = out->len + (signbit(number) ? 1 : 0);
    const char *mark;
    gint64 exponent;

    value_append_double(number, out);
    mark = strchr(out->str + start, 'e');
    if (mark == NULL)
        return;
    exponent = g_ascii_strtoll(mark + 1, NULL, 10);
    g_string_truncate(out, (gsize)(mark - out->str));
    if (out->str[start + 1] == '.')
        g_string_erase(out, (gssize)start + 1, 1);
    if (exponent < 0) {
        for (gint64 zeros = -exponent - 1; zeros > 0; zeros--)
            g_string_insert_c(out, (gssize)start, '0');
        g_string_insert(out, (gssize)start, "0.");
    }
    while ((gint64)(out->len - start) <= exponent)
        g_string_append_c(out, '0');
}

static void value_append_digits(guint64 number, GString *out)
{
    char digits[20];
    gsize first = sizeof digits;

    do {
        digits[--first] = (char)('0' + number % 10);
        number /= 10;
    } while (number > 0);
    g_string_append_len(out, digits + first, (gssize)(sizeof digits - first));
}

void lwm2md_value_append_text(const Lwm2mdValue *value, GString *out)
{
    g_autofree char *base64 = NULL;

    switch (value->type) {
    case LWM2MD_TYPE_NONE:
        break;
    case LWM2MD_TYPE_STRING:
    case LWM2MD_TYPE_CORELNK:
        g_string_append_len(out, value->data, (gssize)value->size);
        break;
    case LWM2MD_TYPE_INTEGER:
    case LWM2MD_TYPE_TIME:
        if (value->integer < 0)
            g_string_append_c(out, '-');
        value_append_digits(value->integer < 0 ? 0 - value->uinteger : value->uinteger, out);
        break;
    case LWM2MD_TYPE_UNSIGNED:
        value_append_digits(value->uinteger, out);
        break;
    case LWM2MD_TYPE_FLOAT:
        value_append_plain_double(value->real, out);
        break;
    case LWM2MD_TYPE_BOOLEAN:
        g_string_append_c(out, value->boolean ? '1' : '0');
        break;
    case LWM2MD_TYPE_OPAQUE:
        base64 = g_base64_encode((const guchar *)value->data, value->size);
        g_string_append(out, base64);
        break;
    case LWM2MD_TYPE_OBJLNK:
        g_string_append_printf(out, "%u:%u", value->link.object, value->link.instance);
        break;
    }
}
