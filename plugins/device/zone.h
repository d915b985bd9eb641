/* Time zones and UTC offsets. */
#pragma once

#include <glib.h>

/* The IANA name of the system's zone, or NULL if nothing names it. */
char *zone_read_system_name(void);

/* The rules of the system's zone, or of an IANA name. NULL if there are none. */
GTimeZone *zone_load_system(void);
GTimeZone *zone_load(const char *name);

/* Seconds east of UTC at a Unix time. */
int zone_offset_at(GTimeZone *zone, gint64 time);

/* Such as "+05:30". */
char *zone_format_offset(int offset);

/* Takes "+02:00", "+0200", "+02", "+2" and "Z", each also after "UTC". */
gboolean zone_parse_offset(const char *text, int *offset);

/* The zone that always has this offset. Only whole hours have one; else NULL. */
char *zone_name_for_offset(int offset);
