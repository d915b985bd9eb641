#include "supplies.h"

#include <lwm2md/plugin.h>

#define SUPPLIES "/sys/class/power_supply"

static char *supplies_read_text(const char *name, const char *attribute)
{
    char *text = lwm2md_system_read(SUPPLIES "/%s/%s", name, attribute);

    return text != NULL ? text : g_strdup("");
}

static gint64 supplies_read_number(const char *name, const char *attribute, gint64 divisor)
{
    g_autofree char *text = supplies_read_text(name, attribute);
    gint64 number;

    if (!g_ascii_string_to_signed(text, 10, G_MININT32, G_MAXINT32, &number, NULL))
        return SUPPLY_UNKNOWN;
    return number / divisor;
}

static gboolean supplies_classify(const char *name, SupplySource *source)
{
    g_autofree char *type = supplies_read_text(name, "type");
    g_autofree char *scope = supplies_read_text(name, "scope");

    /* The battery of a mouse does not power this machine. */
    if (g_str_equal(scope, "Device"))
        return FALSE;
    if (g_str_equal(type, "Battery"))
        *source = SOURCE_INTERNAL_BATTERY;
    else if (g_str_equal(type, "UPS"))
        *source = SOURCE_EXTERNAL_BATTERY;
    else if (g_str_equal(type, "Mains"))
        *source = SOURCE_MAINS;
    else if (g_str_has_prefix(type, "USB"))
        *source = SOURCE_USB;
    else
        return FALSE;
    return TRUE;
}

static BatteryStatus supplies_judge(const Supply *battery, const char *status, const char *health)
{
    static const char *const damages[] = {"Dead", "Over voltage", "Unspecified failure", NULL};

    if (!battery->available)
        return BATTERY_NOT_INSTALLED;
    if (g_strv_contains(damages, health))
        return BATTERY_DAMAGED;
    if (battery->low)
        return BATTERY_LOW;
    if (g_str_equal(status, "Charging"))
        return BATTERY_CHARGING;
    if (g_str_equal(status, "Full"))
        return BATTERY_FULL;
    return g_str_equal(status, "Discharging") ? BATTERY_NORMAL : BATTERY_UNKNOWN;
}

static void supplies_read_battery(const char *name, gint64 low_percent, Supply *battery)
{
    g_autofree char *status = supplies_read_text(name, "status");
    g_autofree char *health = supplies_read_text(name, "health");
    g_autofree char *level = supplies_read_text(name, "capacity_level");
    gint64 percent = supplies_read_number(name, "capacity", 1);

    /* A gauge that has not yet learnt its battery can say more than 100. */
    if (battery->available && percent >= 0)
        battery->percent = MIN(percent, 100);
    battery->low = battery->available && !g_str_equal(status, "Charging") &&
                   (g_str_equal(level, "Low") || g_str_equal(level, "Critical") ||
                    (percent >= 0 && percent <= low_percent));
    battery->status = supplies_judge(battery, status, health);
}

static void supplies_add(GArray *supplies, const char *name, gint64 low_percent)
{
    Supply supply = {.percent = SUPPLY_UNKNOWN};

    if (!supplies_classify(name, &supply.source))
        return;
    supply.available =
        supplies_read_number(name, "present", 1) != 0 &&
        (supply.source == SOURCE_INTERNAL_BATTERY || supplies_read_number(name, "online", 1) != 0);
    supply.millivolts = supplies_read_number(name, "voltage_now", 1000);
    supply.milliamps = supplies_read_number(name, "current_now", 1000);
    if (supply.source == SOURCE_INTERNAL_BATTERY)
        supplies_read_battery(name, low_percent, &supply);
    g_array_append_val(supplies, supply);
}

GArray *supplies_scan(gint64 low_percent)
{
    g_autofree char *path = lwm2md_system_path(SUPPLIES);
    g_autoptr(GDir) directory = g_dir_open(path, 0, NULL);
    GArray *supplies = g_array_new(FALSE, FALSE, sizeof(Supply));
    GSList *names = NULL;
    const char *name;

    while (directory != NULL && (name = g_dir_read_name(directory)) != NULL)
        names = g_slist_insert_sorted(names, g_strdup(name), (GCompareFunc)strcmp);
    for (GSList *item = names; item != NULL; item = item->next)
        supplies_add(supplies, item->data, low_percent);
    g_slist_free_full(names, g_free);
    return supplies;
}
