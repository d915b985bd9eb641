#include "zone.h"

#include <lwm2md/plugin.h>

#define LOCALTIME "/etc/localtime"
#define HOUR 3600
#define TZIF_HEADER_SIZE 44

static const char *zone_skip(const char *text, const char *prefix)
{
    return g_str_has_prefix(text, prefix) ? text + strlen(prefix) : text;
}

/* With no such file, the C library uses UTC. */
static gboolean zone_is_unset(void)
{
    g_autofree char *path = lwm2md_system_path(LOCALTIME);

    return !g_file_test(path, G_FILE_TEST_EXISTS);
}

char *zone_read_system_name(void)
{
    g_autofree char *path = lwm2md_system_path(LOCALTIME);

    if (zone_is_unset())
        return g_strdup("UTC");
    /* On a read-only root, the link leads to a second one in a writable place. */
    for (int hops = 0; hops < 4; hops++) {
        g_autofree char *target = g_file_read_link(path, NULL);
        g_autofree char *directory = g_path_get_dirname(path);
        const char *name = target != NULL ? strstr(target, "zoneinfo/") : NULL;

        if (target == NULL)
            break;
        if (name != NULL)
            return g_strdup(zone_skip(zone_skip(zone_skip(name, "zoneinfo/"), "posix/"), "right/"));
        g_free(path);
        path = g_canonicalize_filename(target, directory);
    }
    return lwm2md_system_read("/etc/timezone");
}

/* Where the header and data that start at `start` end (RFC 8536), or past `size` if they do not. */
static guint64 zone_find_block_end(const char *bytes, gsize size, guint64 start, guint time_size)
{
    const guint entry_sizes[] = {1, 1, time_size + 4, time_size + 1, 6, 1};
    guint32 counts[G_N_ELEMENTS(entry_sizes)];
    guint64 end = start + TZIF_HEADER_SIZE;

    if (end > size || memcmp(bytes + start, "TZif", 4) != 0)
        return (guint64)size + 1;
    memcpy(counts, bytes + end - sizeof counts, sizeof counts);
    for (gsize i = 0; i < G_N_ELEMENTS(counts); i++)
        end += (guint64)GUINT32_FROM_BE(counts[i]) * entry_sizes[i];
    return end;
}

/* GLib trusts the counts in any file it is given. The database's directory holds other files too,
 * and a power cut can leave half a copy. */
static gboolean zone_is_whole(const char *bytes, gsize size)
{
    guint64 end = zone_find_block_end(bytes, size, 0, 4);

    if (end > size || bytes[4] == '\0')
        return end <= size;
    end = zone_find_block_end(bytes, size, end, 8);
    return end + 2 <= size && bytes[end] == '\n' && bytes[size - 1] == '\n';
}

static GTimeZone *zone_load_file(const char *file)
{
    g_autofree char *path = lwm2md_system_path(file);
    g_autofree char *absolute = g_canonicalize_filename(path, NULL);
    g_autofree char *bytes = NULL;
    gsize size;

    if (!g_file_get_contents(absolute, &bytes, &size, NULL) || !zone_is_whole(bytes, size))
        return NULL;
    return g_time_zone_new_identifier(absolute);
}

GTimeZone *zone_load_system(void)
{
    return zone_is_unset() ? g_time_zone_new_utc() : zone_load_file(LOCALTIME);
}

GTimeZone *zone_load(const char *name)
{
    static const char allowed[] = G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "/_+-";
    g_autofree char *file = g_strconcat("/usr/share/zoneinfo/", name, NULL);

    if (g_str_equal(name, "UTC"))
        return g_time_zone_new_utc();
    return g_ascii_isalpha(*name) && name[strspn(name, allowed)] == '\0' ? zone_load_file(file)
                                                                         : NULL;
}

int zone_offset_at(GTimeZone *zone, gint64 time)
{
    return g_time_zone_get_offset(zone,
                                  g_time_zone_find_interval(zone, G_TIME_TYPE_UNIVERSAL, time));
}

char *zone_format_offset(int offset)
{
    return g_strdup_printf("%c%02d:%02d", offset < 0 ? '-' : '+', ABS(offset) / HOUR,
                           ABS(offset) % HOUR / 60);
}

/* Reads exactly `digits` digits, or returns -1. */
static int zone_take_number(const char **text, gsize digits)
{
    int number = 0;

    if (strspn(*text, G_CSET_DIGITS) < digits)
        return -1;
    for (; digits > 0; digits--)
        number = number * 10 + g_ascii_digit_value(*(*text)++);
    return number;
}

gboolean zone_parse_offset(const char *text, int *offset)
{
    const char *rest = zone_skip(text, "UTC");
    int sign = *rest == '-' ? -1 : 1;
    int hours, minutes = 0;

    *offset = 0;
    if (g_str_equal(text, "UTC") || g_str_equal(rest, "Z"))
        return TRUE;
    if (*rest != '+' && *rest != '-')
        return FALSE;
    rest++;
    hours = zone_take_number(&rest, strspn(rest, G_CSET_DIGITS) == 1 ? 1 : 2);
    if (*rest != '\0') {
        rest = zone_skip(rest, ":");
        minutes = zone_take_number(&rest, 2);
    }
    *offset = sign * (hours * HOUR + minutes * 60);
    return *rest == '\0' && hours >= 0 && hours <= 14 && minutes >= 0 && minutes < 60;
}

char *zone_name_for_offset(int offset)
{
    if (offset % HOUR != 0 || offset < -12 * HOUR)
        return NULL;
    /* These names count westwards. */
    return offset == 0 ? g_strdup("UTC") : g_strdup_printf("Etc/GMT%+d", -offset / HOUR);
}
