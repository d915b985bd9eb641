/* The location plugin: object 6, from a modem's GNSS receiver or from the configuration. */
#include "receiver.h"

#include <math.h>

#define OBJECT_ID 6
#define DEFAULT_INTERVAL 30
#define MAX_INTERVAL 86400
#define MAX_METRES 1e7

#define OPTIONAL (LWM2MD_READ | LWM2MD_PRIVATE)
#define REQUIRED (OPTIONAL | LWM2MD_MANDATORY)

enum {
    LATITUDE,
    LONGITUDE,
    ALTITUDE,
    RADIUS,
    VELOCITY,
    TIMESTAMP,
    SPEED
};

typedef struct {
    gint64 interval;
    gboolean is_fixed;
    Fix fixed;
} Options;

typedef struct {
    Options options;
    Lwm2mdObject *object;
    Receiver *receiver; /* NULL for a fixed position */
} Location;

static Lwm2mdDefinition *location_define(void)
{
    static const Lwm2mdResourceSpec specs[] = {
        {LATITUDE, "Latitude", LWM2MD_TYPE_FLOAT, REQUIRED, "lat"},
        {LONGITUDE, "Longitude", LWM2MD_TYPE_FLOAT, REQUIRED, "lon"},
        {ALTITUDE, "Altitude", LWM2MD_TYPE_FLOAT, OPTIONAL, "m"},
        {RADIUS, "Radius", LWM2MD_TYPE_FLOAT, OPTIONAL, "m"},
        {VELOCITY, "Velocity", LWM2MD_TYPE_OPAQUE, OPTIONAL},
        {TIMESTAMP, "Timestamp", LWM2MD_TYPE_TIME, REQUIRED},
        {SPEED, "Speed", LWM2MD_TYPE_FLOAT, OPTIONAL, "m/s"},
    };
    Lwm2mdDefinition *definition = lwm2md_definition_new(OBJECT_ID, "Location", 0);

    lwm2md_definition_add(definition, specs, G_N_ELEMENTS(specs));
    return definition;
}

static void location_publish(Lwm2mdObject *object, const Fix *fix)
{
    guint8 velocity[4];
    gboolean has_velocity = fix_encode_velocity(fix, velocity);

    lwm2md_object_set(object, 0, LATITUDE, LWM2MD_FLOAT(fix->latitude));
    lwm2md_object_set(object, 0, LONGITUDE, LWM2MD_FLOAT(fix->longitude));
    lwm2md_object_set(object, 0, ALTITUDE, LWM2MD_FLOAT(fix->altitude));
    lwm2md_object_set(object, 0, RADIUS, LWM2MD_FLOAT(fix->radius));
    lwm2md_object_set(object, 0, VELOCITY,
                      has_velocity ? LWM2MD_OPAQUE(velocity, sizeof velocity) : NULL);
    lwm2md_object_set(object, 0, TIMESTAMP, LWM2MD_TIME(fix->time));
    lwm2md_object_set(object, 0, SPEED, LWM2MD_FLOAT(fix->speed));
}

static void location_on_fix(const Fix *fix, gpointer data)
{
    static const guint16 live[] = {LATITUDE, LONGITUDE, ALTITUDE, VELOCITY, TIMESTAMP, SPEED};
    Location *self = data;

    if (!fix) {
        lwm2md_object_remove_instance(self->object, 0);
        return;
    }
    if (!lwm2md_object_has_instance(self->object, 0)) {
        for (gsize i = 0; i < G_N_ELEMENTS(live); i++)
            lwm2md_object_offer_live(self->object, 0, live[i], (guint)self->options.interval);
    }
    location_publish(self->object, fix);
}

static void location_refresh(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    receiver_refresh(((Location *)data)->receiver, task);
}

static gboolean location_read_number(const Lwm2mdConfig *fixed, const char *key, double min,
                                     double max, double *out, GError **error)
{
    const Lwm2mdConfig *node = lwm2md_config_get(fixed, key);

    if (!lwm2md_config_to_float(node, out, error))
        return FALSE;
    return !node || (*out >= min && *out <= max) ||
           lwm2md_config_fail(node, error, "expected a number from %.0f to %.0f", min, max);
}

static gboolean location_read_fixed(const Lwm2mdConfig *fixed, Fix *fix, GError **error)
{
    static const char *const keys[] = {"latitude", "longitude", "altitude", "radius", NULL};

    if (!lwm2md_config_check_keys(fixed, keys, error) ||
        !location_read_number(fixed, "latitude", -90, 90, &fix->latitude, error) ||
        !location_read_number(fixed, "longitude", -180, 180, &fix->longitude, error) ||
        !location_read_number(fixed, "altitude", -MAX_METRES, MAX_METRES, &fix->altitude, error) ||
        !location_read_number(fixed, "radius", 0, MAX_METRES, &fix->radius, error))
        return FALSE;
    return (!isnan(fix->latitude) && !isnan(fix->longitude)) ||
           lwm2md_config_fail(fixed, error, "expected both a latitude and a longitude");
}

static gboolean location_read_config(const Lwm2mdConfig *config, Options *options, GError **error)
{
    static const char *const keys[] = {"fixed", "interval", NULL};
    const Lwm2mdConfig *fixed = lwm2md_config_get(config, "fixed");

    *options =
        (Options){DEFAULT_INTERVAL, fixed != NULL, fix_unknown(g_get_real_time() / G_USEC_PER_SEC)};
    return lwm2md_config_check_keys(config, keys, error) &&
           lwm2md_config_to_int(lwm2md_config_get(config, "interval"), 1, MAX_INTERVAL,
                                &options->interval, error) &&
           (!fixed || location_read_fixed(fixed, &options->fixed, error));
}

static gboolean location_check(const Lwm2mdConfig *config, GError **error)
{
    Options options;

    return location_read_config(config, &options, error);
}

static void location_free(gpointer data)
{
    Location *self = data;

    g_clear_pointer(&self->receiver, receiver_free);
    g_free(self);
}

static gboolean location_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    static const Lwm2mdObjectOps ops = {.size = sizeof ops, .refresh = location_refresh};
    g_autoptr(Lwm2mdDefinition) definition = location_define();
    Location *self = g_new0(Location, 1);

    lwm2md_plugin_set_data(plugin, self, location_free);
    if (!location_read_config(config, &self->options, error))
        return FALSE;
    self->object = lwm2md_plugin_add_object(plugin, definition, 0, &ops, self, error);
    if (!self->object)
        return FALSE;
    if (self->options.is_fixed)
        location_publish(self->object, &self->options.fixed);
    else
        self->receiver = receiver_new(plugin, location_on_fix, self);
    return TRUE;
}

LWM2MD_PLUGIN(.name = "location", .check = location_check, .start = location_start);
