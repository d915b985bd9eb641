#include "steps.h"

#define PACKED_TYPE "a(ysq" SETTINGS_TYPE ")"
#define PACKED_FORMAT "(ysq@" SETTINGS_TYPE ")"

static void step_free(gpointer data)
{
    Step *step = data;

    g_free(step->uuid);
    g_variant_unref(step->settings);
    g_free(step);
}

static void steps_add_full(GPtrArray *steps, StepKind kind, const char *uuid, guint16 instance,
                           GVariant *settings)
{
    Step *step = g_new(Step, 1);

    *step = (Step){kind, g_strdup(uuid), instance, g_variant_ref_sink(settings)};
    g_ptr_array_add(steps, step);
}

GPtrArray *steps_new(void)
{
    return g_ptr_array_new_with_free_func(step_free);
}

void steps_add(GPtrArray *steps, StepKind kind, const char *uuid)
{
    steps_add_full(steps, kind, uuid, 0, g_variant_new(SETTINGS_TYPE, NULL));
}

void steps_add_write(GPtrArray *steps, guint16 instance, GVariant *settings)
{
    steps_add_full(steps, STEP_WRITE, settings_get_string(settings, "connection", "uuid"), instance,
                   settings);
}

void steps_append(GPtrArray *steps, const GPtrArray *more)
{
    for (guint i = 0; i < more->len; i++) {
        const Step *step = more->pdata[i];

        steps_add_full(steps, step->kind, step->uuid, step->instance, step->settings);
    }
}

static int steps_compare(gconstpointer first, gconstpointer second)
{
    const Step *const *a = first, *const *b = second;

    return (int)(*a)->kind - (int)(*b)->kind;
}

void steps_sort(GPtrArray *steps)
{
    g_ptr_array_sort(steps, steps_compare);
}

const Step *steps_find_outcome(const GPtrArray *steps, const char *uuid)
{
    for (guint i = steps->len; i-- > 0;) {
        const Step *step = steps->pdata[i];

        if (step->kind <= STEP_WRITE && g_strcmp0(step->uuid, uuid) == 0)
            return step;
    }
    return NULL;
}

GVariant *steps_pack(const GPtrArray *steps)
{
    GVariantBuilder packed;

    g_variant_builder_init(&packed, G_VARIANT_TYPE(PACKED_TYPE));
    for (guint i = 0; i < steps->len; i++) {
        const Step *step = steps->pdata[i];

        g_variant_builder_add(&packed, PACKED_FORMAT, step->kind, step->uuid, step->instance,
                              step->settings);
    }
    return g_variant_builder_end(&packed);
}

GPtrArray *steps_unpack(GVariant *packed)
{
    GPtrArray *steps = steps_new();

    if (!packed || !g_variant_is_of_type(packed, G_VARIANT_TYPE(PACKED_TYPE)))
        return steps;
    for (gsize i = 0; i < g_variant_n_children(packed); i++) {
        g_autoptr(GVariant) settings = NULL;
        g_autofree char *uuid = NULL;
        guint16 instance;
        guint8 kind;

        g_variant_get_child(packed, i, PACKED_FORMAT, &kind, &uuid, &instance, &settings);
        if (kind <= STEP_CONNECT)
            steps_add_full(steps, kind, uuid, instance, settings);
    }
    return steps;
}

gboolean site_is_known(const Site *site)
{
    return profiles_are_known(site->profiles) && activity_is_known(site->activity);
}

typedef struct {
    const char *path, *interface, *method; /* NULL for no call */
    GVariant *arguments;
} Call;

static Call step_choose_call(const Step *step, const char *profile, const char *active)
{
    if (step->kind == STEP_WRITE) {
        GVariant *arguments = g_variant_new("(@" SETTINGS_TYPE ")", step->settings);

        return profile ? (Call){profile, NM_CONNECTION, "Update", arguments}
                       : (Call){NM_SETTINGS_PATH, NM_SETTINGS, "AddConnection", arguments};
    }
    if (step->kind == STEP_DELETE && profile)
        return (Call){profile, NM_CONNECTION, "Delete", NULL};
    if (step->kind == STEP_DISCONNECT && active)
        return (Call){NM_PATH, NM_SERVICE, "DeactivateConnection", g_variant_new("(o)", active)};
    if (step->kind == (active ? STEP_RECONNECT : STEP_CONNECT) && profile)
        return (Call){NM_PATH, NM_SERVICE, "ActivateConnection",
                      g_variant_new("(ooo)", profile, "/", "/")};
    return (Call){0};
}

Lwm2mdProxy *step_take(const Step *step, const Site *site, Lwm2mdProxyReplyFunc func, gpointer data)
{
    const Profile *profile = profiles_find(site->profiles, step->uuid);
    Call call = step_choose_call(step, profile ? lwm2md_proxy_get_path(profile->proxy) : NULL,
                                 activity_find(site->activity, step->uuid));
    if (!call.method)
        return NULL;

    Lwm2mdProxy *caller = lwm2md_proxy_new(site->plugin, NM_SERVICE, call.path, call.interface,
                                           LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);
    lwm2md_proxy_call(caller, call.method, call.arguments, NULL, func, data);
    return caller;
}
