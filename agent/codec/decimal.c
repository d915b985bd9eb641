#include "codec/decimal.h"

#include <lwm2md/value.h>

#define DIGITS "0123456789"

static gboolean decimal_push_digit(Decimal *number, guint digit)
{
    return g_uint64_checked_mul(&number->magnitude, number->magnitude, 10) &&
           g_uint64_checked_add(&number->magnitude, number->magnitude, digit);
}

static gboolean decimal_parse_exponent(const char *text, gint64 *exponent)
{
    *exponent = 0;
    return *text == '\0' ||
           (g_ascii_tolower(*text) == 'e' &&
            g_ascii_string_to_signed(text + 1, 10, G_MININT32, G_MAXINT32, exponent, NULL));
}

gboolean decimal_parse(const char *text, int scale, Decimal *number)
{
    const char *digits = text + (*text == '-' || *text == '+');
    const char *point = digits + strspn(digits, DIGITS);
    const char *end = *point == '.' ? point + 1 + strspn(point + 1, DIGITS) : point;
    gint64 places; /* how many digits stand before the point */

    *number = (Decimal){.negative = *text == '-', .exact = TRUE};
    if (point == digits || !decimal_parse_exponent(end, &places))
        return FALSE;
    places += point - digits + scale;
    for (const char *digit = digits; digit < end; digit++) {
        if (digit == point)
            continue;
        if (places-- <= 0)
            number->exact = number->exact && *digit == '0';
        else if (!decimal_push_digit(number, (guint)(*digit - '0')))
            return FALSE;
    }
    for (; places > 0 && number->magnitude != 0; places--) {
        if (!decimal_push_digit(number, 0))
            return FALSE;
    }
    return TRUE;
}

gboolean decimal_to_signed(const Decimal *number, gint64 *result)
{
    if (number->magnitude > (guint64)G_MAXINT64 + (number->negative ? 1 : 0))
        return FALSE;
    *result = (gint64)(number->negative ? 0 - number->magnitude : number->magnitude);
    return TRUE;
}

void decimal_append_seconds(gint64 microseconds, GString *out)
{
    guint64 magnitude = microseconds < 0 ? 0 - (guint64)microseconds : (guint64)microseconds;
    guint fraction = (guint)(magnitude % G_USEC_PER_SEC);

    if (microseconds < 0)
        g_string_append_c(out, '-');
    lwm2md_value_append_text(LWM2MD_UNSIGNED(magnitude / G_USEC_PER_SEC), out);
    if (fraction != 0)
        g_string_append_c(out, '.');
    for (guint place = G_USEC_PER_SEC / 10; fraction != 0; place /= 10) {
        g_string_append_c(out, (char)('0' + fraction / place));
        fraction %= place;
    }
}
