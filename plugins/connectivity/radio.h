/* Reading ModemManager's account of the serving network. */
#pragma once

#include "bearer.h"

/* A whole number that may be missing. */
typedef struct {
    gboolean known;
    gint64 value;
} Reading;

typedef struct {
    Reading strength; /* dBm */
    Reading quality;  /* RSRQ, dB */
    Reading snr;      /* dB */
} RadioSignal;

typedef struct {
    Reading mcc, mnc;
} RadioOperator;

typedef struct {
    Reading id, area;
} RadioCell;

/* The property of Modem.Signal that holds the measurements of a cellular bearer. */
const char *radio_get_signal_property(Bearer bearer);

/* From the value of that property, or NULL. */
RadioSignal radio_parse_signal(Bearer bearer, GVariant *measurements);

/* From "22201" or "310260", or NULL. */
RadioOperator radio_parse_operator(const char *code);

/* From "MCC,MNC,LAC,CI,TAC", the last three in hexadecimal, or NULL. */
RadioCell radio_parse_cell(Bearer bearer, const char *location);
