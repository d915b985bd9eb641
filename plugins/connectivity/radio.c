#include "radio.h"

#include <math.h>

#define MCC_DIGITS 3

/* No radio measures anything beyond this many decibels; drivers mark "unknown" with such values. */
#define MAX_DECIBELS 200

static gboolean radio_is_lte_or_later(Bearer bearer)
{
    return bearer == BEARER_LTE_FDD || bearer == BEARER_NB_IOT || bearer == BEARER_NR_FDD;
}

const char *radio_get_signal_property(Bearer bearer)
{
    switch (bearer) {
    case BEARER_GSM:
        return "Gsm";
    case BEARER_WCDMA:
        return "Umts";
    case BEARER_CDMA2000:
        return "Cdma";
    case BEARER_NR_FDD:
        return "Nr5g";
    default:
        return "Lte";
    }
}

static Reading radio_parse_decibels(GVariant *measurements, const char *key)
{
    double value;

    if (!measurements || !g_variant_lookup(measurements, key, "d", &value) || isnan(value) ||
        fabs(value) > MAX_DECIBELS)
        return (Reading){0};
    return (Reading){TRUE, lround(value)};
}

RadioSignal radio_parse_signal(Bearer bearer, GVariant *measurements)
{
    if (radio_is_lte_or_later(bearer))
        return (RadioSignal){radio_parse_decibels(measurements, "rsrp"),
                             radio_parse_decibels(measurements, "rsrq"),
                             radio_parse_decibels(measurements, "snr")};
    return (RadioSignal){
        .strength = radio_parse_decibels(measurements, bearer == BEARER_WCDMA ? "rscp" : "rssi")};
}

static Reading radio_parse_number(const char *text, guint base, guint64 min)
{
    guint64 value;

    if (!g_ascii_string_to_unsigned(text, base, min, G_MAXINT64, &value, NULL))
        return (Reading){0};
    return (Reading){TRUE, (gint64)value};
}

RadioOperator radio_parse_operator(const char *code)
{
    gsize length = code ? strlen(code) : 0;

    if (length < MCC_DIGITS + 2 || length > MCC_DIGITS + 3 || strspn(code, "0123456789") != length)
        return (RadioOperator){0};

    g_autofree char *mcc = g_strndup(code, MCC_DIGITS);
    return (RadioOperator){radio_parse_number(mcc, 10, 0),
                           radio_parse_number(code + MCC_DIGITS, 10, 0)};
}

RadioCell radio_parse_cell(Bearer bearer, const char *location)
{
    enum {
        MCC,
        MNC,
        LAC,
        CI,
        TAC,
        FIELDS
    };
    g_auto(GStrv) fields = g_strsplit(location ? location : "", ",", -1);

    if (g_strv_length(fields) < FIELDS)
        return (RadioCell){0};

    /* ModemManager writes 0 for what it does not know. */
    Reading lac = radio_parse_number(fields[LAC], 16, 1);
    Reading tac = radio_parse_number(fields[TAC], 16, 1);

    return (RadioCell){radio_parse_number(fields[CI], 16, 1),
                       radio_is_lte_or_later(bearer) && tac.known ? tac : lac};
}
