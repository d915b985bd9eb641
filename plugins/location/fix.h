/* A position, and how ModemManager reports one. */
#pragma once

#include <glib.h>

/* Of ModemManager's location sources. */
#define MM_LOCATION_GPS_RAW 2
#define MM_LOCATION_GPS_NMEA 4
#define MM_LOCATION_GPS_UNMANAGED 16

/* What is not known is NAN. */
typedef struct {
    double latitude, longitude; /* degrees */
    double altitude, radius;    /* metres */
    double speed;               /* metres a second */
    double course;              /* degrees clockwise from north */
    gint64 time;                /* seconds since 1970 */
} Fix;

Fix fix_unknown(gint64 time);

/* Reads the a{uv} of GetLocation. `now` gives the date if the receiver does not. FALSE if there is
 * no position in it. */
gboolean fix_parse(GVariant *sources, gint64 now, Fix *fix);

/* The horizontal velocity of 3GPP TS 23.032. FALSE without a speed and a course. */
gboolean fix_encode_velocity(const Fix *fix, guint8 octets[4]);
