#include "clock.h"

#include "zone.h"

void clock_init(Clock *clock, Lwm2mdObject *object)
{
    *clock = (Clock){.object = object};
    lwm2md_object_offer_live(object, 0, DEVICE_TIME, 1);
    lwm2md_object_offer_live(object, 0, DEVICE_UTC_OFFSET, DEVICE_POLL_SECONDS);
    lwm2md_object_offer_live(object, 0, DEVICE_TIMEZONE, DEVICE_POLL_SECONDS);
    clock_refresh_now(clock);
}

void clock_clear(Clock *clock)
{
    g_clear_pointer(&clock->zone, g_time_zone_unref);
}

void clock_refresh_time(Clock *clock)
{
    lwm2md_object_set(clock->object, 0, DEVICE_TIME,
                      LWM2MD_TIME(g_get_real_time() / G_USEC_PER_SEC));
}

/* Loading works out a thousand years of transitions, so it is done only for another file. */
static void clock_follow_zone_file(Clock *clock)
{
    g_autofree char *path = lwm2md_system_path("/etc/localtime");
    const struct stat *known = &clock->zone_file;
    struct stat file;

    if (stat(path, &file) != 0)
        file = (struct stat){0};
    if (clock->zone != NULL && file.st_ino == known->st_ino && file.st_size == known->st_size &&
        file.st_ctime == known->st_ctime)
        return;
    /* Dropped first, or GLib would hand the old rules back. */
    clock_clear(clock);
    clock->zone = zone_load_system();
    clock->zone_file = file;
}

void clock_refresh_zone(Clock *clock)
{
    g_autofree char *name = NULL;
    g_autofree char *offset = NULL;

    if (!resources_are_due(&clock->expiry))
        return;
    clock_follow_zone_file(clock);
    name = zone_read_system_name();
    if (clock->zone != NULL)
        offset =
            zone_format_offset(zone_offset_at(clock->zone, g_get_real_time() / G_USEC_PER_SEC));
    lwm2md_object_set(clock->object, 0, DEVICE_TIMEZONE, name != NULL ? LWM2MD_STRING(name) : NULL);
    lwm2md_object_set(clock->object, 0, DEVICE_UTC_OFFSET,
                      offset != NULL ? LWM2MD_STRING(offset) : NULL);
}

void clock_refresh_now(Clock *clock)
{
    clock->expiry = 0;
    clock_refresh_time(clock);
    clock_refresh_zone(clock);
}
