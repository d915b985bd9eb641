#include "clock-change.h"

#include "zone.h"

/* The start of the year 2200. The kernel's clock ends not long after. */
#define LATEST_TIME G_GINT64_CONSTANT(7258118400)

static gint64 clock_change_now(void)
{
    return g_get_real_time() / G_USEC_PER_SEC;
}

static gboolean clock_change_plan_time(ClockChange *change, gint64 time, GError **error)
{
    gint64 now = clock_change_now();

    if (time <= 0 || time >= LATEST_TIME)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the time must be from 1970 to 2199");
    /* The resource counts whole seconds, so setting a clock that agrees would make it worse. */
    change->sets_time = ABS(time - now) > 1;
    change->epoch = time * G_USEC_PER_SEC - g_get_monotonic_time();
    return TRUE;
}

static gboolean clock_change_plan_zone(ClockChange *change, const Lwm2mdValue *name, GError **error)
{
    g_autofree char *current = zone_read_system_name();
    g_autoptr(GTimeZone) zone = strlen(name->data) == name->size ? zone_load(name->data) : NULL;

    if (zone == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "no such time zone here; expected a name such as Europe/Paris");
    if (g_strcmp0(name->data, current) != 0)
        change->zone = g_strdup(name->data);
    return TRUE;
}

static gboolean clock_change_has_offset(GTimeZone *zone, gint64 time, int offset)
{
    return zone != NULL && (zone_offset_at(zone, time) == offset ||
                            zone_offset_at(zone, clock_change_now()) == offset);
}

/* Linux has no offset apart from the zone. One that the old or the new zone has asks nothing more;
 * any other takes a zone of its own. */
static gboolean clock_change_plan_offset(ClockChange *change, const Lwm2mdValue *text, gint64 time,
                                         gboolean zone_written, GError **error)
{
    g_autoptr(GTimeZone) old_zone = zone_load_system();
    g_autoptr(GTimeZone) new_zone = change->zone != NULL ? zone_load(change->zone) : NULL;
    int offset;

    if (strlen(text->data) != text->size || !zone_parse_offset(text->data, &offset))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected a UTC offset such as +02:00");
    if (clock_change_has_offset(old_zone, time, offset) ||
        clock_change_has_offset(new_zone, time, offset))
        return TRUE;
    if (zone_written)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the UTC offset contradicts the time zone");
    change->zone = zone_name_for_offset(offset);
    return change->zone != NULL ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                       "no fixed zone has this UTC offset; write the time zone instead");
}

gboolean clock_change_plan(ClockChange *change, const Lwm2mdRecords *values, GError **error)
{
    const Lwm2mdValue *time = lwm2md_records_find(values, LWM2MD_PATH(3, 0, DEVICE_TIME));
    const Lwm2mdValue *offset = lwm2md_records_find(values, LWM2MD_PATH(3, 0, DEVICE_UTC_OFFSET));
    const Lwm2mdValue *zone = lwm2md_records_find(values, LWM2MD_PATH(3, 0, DEVICE_TIMEZONE));

    if (time != NULL && !clock_change_plan_time(change, time->integer, error))
        return FALSE;
    if (zone != NULL && !clock_change_plan_zone(change, zone, error))
        return FALSE;
    return offset == NULL || clock_change_plan_offset(
                                 change, offset, time != NULL ? time->integer : clock_change_now(),
                                 zone != NULL, error);
}

void clock_change_clear(ClockChange *change)
{
    g_free(change->zone);
    *change = (ClockChange){0};
}
