/* A fuel gauge sits on a slow bus, so supplies are read in a thread that lasts for one scan. */
#include "power.h"

#include "supplies.h"
#include "uevents.h"

struct Power {
    Lwm2mdObject *object;
    Faults *faults;
    gint64 low_percent;
    Uevents *uevents;
    gboolean has_supplies;
    guint32 offered; /* a bit for each resource that is present */
    gint64 expiry;
    GThread *scan;     /* in progress; returns an array of Supply */
    gboolean outdated; /* an event came after it began */
    GQueue waiting;    /* of Lwm2mdTask */
};

static void power_start_scan(Power *power);

/* Returns `present`. */
static gboolean power_offer(Power *power, guint16 resource, gboolean present)
{
    guint32 bit = 1U << resource;

    if (present && !(power->offered & bit))
        lwm2md_object_offer_live(power->object, 0, resource, DEVICE_POLL_SECONDS);
    else if (!present && (power->offered & bit))
        lwm2md_object_remove(power->object, 0, resource);
    power->offered = present ? power->offered | bit : power->offered & ~bit;
    return present;
}

static gint64 power_pick(const Supply *supply, guint16 resource)
{
    if (!supply->available)
        return SUPPLY_UNKNOWN;
    if (resource == DEVICE_POWER_SOURCES)
        return supply->source;
    return resource == DEVICE_VOLTAGE ? supply->millivolts : supply->milliamps;
}

/* A supply has the same id in all three lists, and keeps it while others are unplugged. */
static void power_publish_list(Power *power, const GArray *supplies, guint16 resource)
{
    g_autofree guint16 *ids = g_new(guint16, supplies->len);
    g_autofree Lwm2mdValue *values = g_new(Lwm2mdValue, supplies->len);
    gsize count = 0;

    for (guint i = 0; i < supplies->len; i++) {
        gint64 number = power_pick(&g_array_index(supplies, Supply, i), resource);

        if (number == SUPPLY_UNKNOWN)
            continue;
        ids[count] = (guint16)i;
        values[count++] = *LWM2MD_INTEGER(number);
    }
    if (power_offer(power, resource, count > 0))
        lwm2md_object_set_list(power->object, 0, resource, ids, values, count);
}

/* The first that is installed, else the first empty bay, else NULL. */
static const Supply *power_find_battery(const GArray *supplies)
{
    const Supply *battery = NULL;

    for (guint i = 0; i < supplies->len; i++) {
        const Supply *supply = &g_array_index(supplies, Supply, i);

        if (supply->source == SOURCE_INTERNAL_BATTERY &&
            (battery == NULL || (supply->available && !battery->available)))
            battery = supply;
    }
    return battery;
}

static void power_publish_battery(Power *power, const Supply *battery)
{
    faults_set(power->faults, FAULT_LOW_BATTERY, battery != NULL && battery->low);
    power_offer(power, DEVICE_BATTERY_STATUS, battery != NULL);
    power_offer(power, DEVICE_BATTERY_LEVEL, battery != NULL && battery->percent != SUPPLY_UNKNOWN);
    if (battery == NULL)
        return;
    lwm2md_object_set(power->object, 0, DEVICE_BATTERY_STATUS, LWM2MD_INTEGER(battery->status));
    if (battery->percent != SUPPLY_UNKNOWN)
        lwm2md_object_set(power->object, 0, DEVICE_BATTERY_LEVEL, LWM2MD_INTEGER(battery->percent));
}

/* Without a battery, a machine that runs has power, whatever its idle USB port says. */
static gboolean power_is_cut(const GArray *supplies)
{
    gboolean has_inlet = FALSE, has_battery = FALSE;

    for (guint i = 0; i < supplies->len; i++) {
        const Supply *supply = &g_array_index(supplies, Supply, i);
        gboolean inlet = supply->source == SOURCE_MAINS || supply->source == SOURCE_USB;

        if (inlet && supply->available)
            return FALSE;
        has_inlet |= inlet;
        has_battery |= !inlet && supply->available;
    }
    return has_inlet && has_battery;
}

static void power_publish(Power *power, const GArray *supplies)
{
    power->has_supplies = supplies->len > 0;
    power_publish_list(power, supplies, DEVICE_POWER_SOURCES);
    power_publish_list(power, supplies, DEVICE_VOLTAGE);
    power_publish_list(power, supplies, DEVICE_CURRENT);
    power_publish_battery(power, power_find_battery(supplies));
    faults_set(power->faults, FAULT_EXTERNAL_POWER_OFF, power_is_cut(supplies));
}

static void power_finish_waiting(Power *power)
{
    while (power->waiting.length > 0)
        lwm2md_task_finish(g_queue_pop_head(&power->waiting), NULL);
}

static gboolean power_end_scan(gpointer data)
{
    Power *power = data;
    g_autoptr(GArray) supplies = g_thread_join(g_steal_pointer(&power->scan));

    power->expiry = g_get_monotonic_time() + G_USEC_PER_SEC;
    power_publish(power, supplies);
    if (power->outdated)
        power_start_scan(power);
    power_finish_waiting(power);
    return G_SOURCE_REMOVE;
}

static gpointer power_scan_in_thread(gpointer data)
{
    const Power *power = data;
    GArray *supplies = supplies_scan(power->low_percent);

    g_idle_add_full(G_PRIORITY_DEFAULT, power_end_scan, data, NULL);
    return supplies;
}

/* If no thread can be had, the values stay as they are until the next attempt. */
static void power_start_scan(Power *power)
{
    power->outdated = FALSE;
    power->scan = g_thread_try_new("power", power_scan_in_thread, power, NULL);
}

static void power_note_event(gpointer data)
{
    Power *power = data;

    power->outdated = TRUE;
    if (power->scan == NULL)
        power_start_scan(power);
}

void power_refresh(Power *power, Lwm2mdTask *task)
{
    if (power->scan == NULL && power->has_supplies && resources_are_due(&power->expiry))
        power_start_scan(power);
    if (power->scan != NULL)
        g_queue_push_tail(&power->waiting, task);
    else
        lwm2md_task_finish(task, NULL);
}

Power *power_new(Lwm2mdObject *object, Faults *faults, gint64 low_percent)
{
    Power *power = g_new(Power, 1);
    g_autoptr(GArray) supplies = NULL;

    *power = (Power){.object = object, .faults = faults, .low_percent = low_percent};
    power->uevents = uevents_watch_supplies(power_note_event, power);
    supplies = supplies_scan(low_percent);
    power_publish(power, supplies);
    return power;
}

void power_free(Power *power)
{
    g_clear_pointer(&power->uevents, uevents_free);
    power->has_supplies = FALSE;
    if (power->scan != NULL) {
        g_array_unref(g_thread_join(g_steal_pointer(&power->scan)));
        g_idle_remove_by_data(power);
    }
    power_finish_waiting(power);
    g_free(power);
}
