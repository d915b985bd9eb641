#include "fix.h"

#include <math.h>

#define DAY 86400
#define METRES_A_SECOND_PER_KNOT (1852.0 / 3600)
#define KMH_PER_METRE_A_SECOND 3.6

/* The fields of NMEA's RMC sentence. */
enum {
    RMC_TIME = 1,
    RMC_STATUS = 2,
    RMC_KNOTS = 7,
    RMC_COURSE = 8,
    RMC_DATE = 9
};

Fix fix_unknown(gint64 time)
{
    return (Fix){NAN, NAN, NAN, NAN, NAN, NAN, time};
}

/* Reads the start of "hhmmss.ss" or "ddmmyy". */
static gboolean fix_parse_pairs(const char *text, int pairs[3])
{
    if (strspn(text, "0123456789") != 6)
        return FALSE;
    for (int i = 0; i < 3; i++, text += 2)
        pairs[i] = g_ascii_digit_value(text[0]) * 10 + g_ascii_digit_value(text[1]);
    return TRUE;
}

/* Moves the fix to the nearest moment that has this time of day. */
static void fix_take_time_of_day(Fix *fix, const char *text)
{
    int time[3];

    if (!fix_parse_pairs(text, time) || time[0] > 23 || time[1] > 59 || time[2] > 60)
        return;

    gint64 ahead = (time[0] * 3600 + time[1] * 60 + time[2] - fix->time % DAY + DAY) % DAY;
    fix->time += ahead > DAY / 2 ? ahead - DAY : ahead;
}

static void fix_take_date(Fix *fix, const char *date_text, const char *time_text)
{
    int date[3], time[3];

    if (!fix_parse_pairs(date_text, date) || !fix_parse_pairs(time_text, time))
        return;

    g_autoptr(GDateTime) moment =
        g_date_time_new_utc(2000 + date[2], date[1], date[0], time[0], time[1], MIN(time[2], 59));
    if (moment)
        fix->time = g_date_time_to_unix(moment);
}

static double fix_parse_number(const char *text, double max)
{
    char *end;
    double number = g_ascii_strtod(text, &end);

    return end != text && *end == '\0' && number >= 0 && number <= max ? number : NAN;
}

/* The latest sentence of each kind, one a line. */
static void fix_take_sentences(Fix *fix, const char *sentences)
{
    g_auto(GStrv) lines = g_strsplit_set(sentences, "\r\n", -1);

    for (char **line = lines; *line; line++) {
        g_auto(GStrv) fields = g_strsplit_set(*line, ",*", -1);

        if (g_strv_length(fields) <= RMC_DATE || !g_pattern_match_simple("$G?RMC", fields[0]) ||
            !g_str_equal(fields[RMC_STATUS], "A"))
            continue;
        fix->speed = fix_parse_number(fields[RMC_KNOTS], G_MAXINT16) * METRES_A_SECOND_PER_KNOT;
        fix->course = fix_parse_number(fields[RMC_COURSE], 360);
        fix_take_date(fix, fields[RMC_DATE], fields[RMC_TIME]);
    }
}

static GVariant *fix_find_source(GVariant *sources, guint32 wanted, const GVariantType *type)
{
    for (gsize i = 0; i < g_variant_n_children(sources); i++) {
        g_autoptr(GVariant) value = NULL;
        guint32 source;

        g_variant_get_child(sources, i, "{uv}", &source, &value);
        if (source == wanted && g_variant_is_of_type(value, type))
            return g_steal_pointer(&value);
    }
    return NULL;
}

gboolean fix_parse(GVariant *sources, gint64 now, Fix *fix)
{
    g_autoptr(GVariant) raw = fix_find_source(sources, MM_LOCATION_GPS_RAW, G_VARIANT_TYPE_VARDICT);
    g_autoptr(GVariant) nmea =
        fix_find_source(sources, MM_LOCATION_GPS_NMEA, G_VARIANT_TYPE_STRING);
    const char *time_of_day;

    *fix = fix_unknown(now);
    if (!raw)
        return FALSE;
    g_variant_lookup(raw, "latitude", "d", &fix->latitude);
    g_variant_lookup(raw, "longitude", "d", &fix->longitude);
    g_variant_lookup(raw, "altitude", "d", &fix->altitude);
    if (nmea)
        fix_take_sentences(fix, g_variant_get_string(nmea, NULL));
    if (g_variant_lookup(raw, "utc-time", "&s", &time_of_day))
        fix_take_time_of_day(fix, time_of_day);
    return fix->latitude >= -90 && fix->latitude <= 90 && fix->longitude >= -180 &&
           fix->longitude <= 180;
}

gboolean fix_encode_velocity(const Fix *fix, guint8 octets[4])
{
    if (isnan(fix->speed) || isnan(fix->course))
        return FALSE;

    guint bearing = (guint)fix->course % 360;
    guint speed = (guint)(fix->speed * KMH_PER_METRE_A_SECOND + 0.5);

    octets[0] = (guint8)(bearing >> 8);
    octets[1] = (guint8)bearing;
    octets[2] = (guint8)(speed >> 8);
    octets[3] = (guint8)speed;
    return TRUE;
}
