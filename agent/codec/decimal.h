/* Decimal numbers as whole ones, without the rounding of a double on the way. */
#pragma once

#include <glib.h>

typedef struct {
    guint64 magnitude;
    gboolean negative;
    gboolean exact; /* no fraction was cut off */
} Decimal;

/* Reads "-12.5e3" times ten to the power of `scale`. FALSE if malformed or past 64 bits. */
gboolean decimal_parse(const char *text, int scale, Decimal *number);

/* FALSE if it does not fit. */
gboolean decimal_to_signed(const Decimal *number, gint64 *result);

/* Appends `microseconds` as seconds, with a fraction only where there is one. */
void decimal_append_seconds(gint64 microseconds, GString *out);
