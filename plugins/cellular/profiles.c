#include "profiles.h"

/* A host may have hundreds of connections, and the bus allows a client only so many match rules and
 * calls. So they are read one at a time, and only those of type GSM are followed. */
struct Profiles {
    Lwm2mdPlugin *plugin;
    RemoteChangedFunc changed;
    gpointer data;
    Lwm2mdProxy *service;
    gboolean present, listed;
    GQueue unread;       /* paths */
    Lwm2mdProxy *reader; /* of the one on its way, or NULL */
    GPtrArray *members;
};

static void profiles_read_next(Profiles *profiles);

static void profiles_free_member(gpointer data)
{
    Profile *profile = data;

    lwm2md_proxy_free(profile->proxy);
    g_variant_unref(profile->settings);
    g_free(profile);
}

static Profile *profiles_find_by_path(const Profiles *profiles, const char *path)
{
    for (guint i = 0; i < profiles->members->len; i++) {
        Profile *profile = profiles->members->pdata[i];

        if (g_str_equal(lwm2md_proxy_get_path(profile->proxy), path))
            return profile;
    }
    return NULL;
}

/* Updated or Removed. */
static void profiles_on_member_signal(Lwm2mdProxy *proxy, const char *name, GVariant *arguments,
                                      gpointer data)
{
    profiles_read(data, lwm2md_proxy_get_path(proxy));
}

static void profiles_add(Profiles *profiles, const char *path)
{
    Profile *profile = g_new0(Profile, 1);

    profile->proxy = lwm2md_proxy_new(profiles->plugin, NM_SERVICE, path, NM_CONNECTION,
                                      LWM2MD_PROXY_NO_PROPERTIES, NULL, profiles);
    lwm2md_proxy_watch_signals(profile->proxy, profiles_on_member_signal);
    g_ptr_array_add(profiles->members, profile);
    /* It may have changed before its signals were followed. */
    profiles_read(profiles, path);
}

/* `settings` is NULL for a connection that is gone, or is another user's. */
static void profiles_take(Profiles *profiles, const char *path, GVariant *settings)
{
    gboolean is_gsm =
        settings && g_str_equal(settings_get_string(settings, "connection", "type"), "gsm");

    if (!is_gsm) {
        g_ptr_array_remove(profiles->members, profiles_find_by_path(profiles, path));
        return;
    }
    if (!profiles_find_by_path(profiles, path))
        profiles_add(profiles, path);

    Profile *profile = profiles_find_by_path(profiles, path);
    g_clear_pointer(&profile->settings, g_variant_unref);
    profile->settings = g_variant_ref(settings);
    profile->uuid = settings_get_string(settings, "connection", "uuid");
}

static gboolean profiles_timed_out(const GError *error)
{
    return g_error_matches(error, LWM2MD_ERROR, LWM2MD_ERROR_TIMEOUT);
}

static void profiles_on_read(GVariant *reply, const GError *error, gpointer data)
{
    Profiles *profiles = data;
    const char *path = lwm2md_proxy_get_path(profiles->reader);
    g_autoptr(GVariant) settings = reply ? g_variant_get_child_value(reply, 0) : NULL;

    if (profiles_timed_out(error))
        profiles_read(profiles, path);
    else
        profiles_take(profiles, path, settings);
    g_clear_pointer(&profiles->reader, lwm2md_proxy_free);
    profiles_read_next(profiles);
    profiles->changed(profiles->data);
}

static void profiles_read_next(Profiles *profiles)
{
    if (profiles->reader || g_queue_is_empty(&profiles->unread))
        return;

    g_autofree char *path = g_queue_pop_head(&profiles->unread);
    profiles->reader = lwm2md_proxy_new(profiles->plugin, NM_SERVICE, path, NM_CONNECTION,
                                        LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);
    lwm2md_proxy_call(profiles->reader, "GetSettings", NULL, "(" SETTINGS_TYPE ")",
                      profiles_on_read, profiles);
}

void profiles_read(Profiles *profiles, const char *path)
{
    /* A call would start a service that has just been stopped. */
    if (!profiles_have_service(profiles))
        return;
    if (!g_queue_find_custom(&profiles->unread, path, (GCompareFunc)g_strcmp0))
        g_queue_push_tail(&profiles->unread, g_strdup(path));
    profiles_read_next(profiles);
}

static void profiles_ask_for_list(Profiles *profiles);

static void profiles_on_listed(GVariant *reply, const GError *error, gpointer data)
{
    Profiles *profiles = data;
    g_autofree const char **paths = NULL;

    if (profiles_timed_out(error))
        profiles_ask_for_list(profiles);
    else if (error && profiles_have_service(profiles))
        g_message("cannot list NetworkManager's connections: %s", error->message);
    if (error)
        return;

    g_variant_get(reply, "(^a&o)", &paths);
    for (const char **path = paths; *path; path++)
        profiles_read(profiles, *path);
    profiles->listed = TRUE;
    profiles->changed(profiles->data);
}

static void profiles_ask_for_list(Profiles *profiles)
{
    if (profiles_have_service(profiles))
        lwm2md_proxy_call(profiles->service, "ListConnections", NULL, "(ao)", profiles_on_listed,
                          profiles);
}

/* NewConnection or ConnectionRemoved. */
static void profiles_on_signal(Lwm2mdProxy *proxy, const char *name, GVariant *arguments,
                               gpointer data)
{
    const char *path;

    if (!g_variant_is_of_type(arguments, G_VARIANT_TYPE("(o)")))
        return;
    g_variant_get(arguments, "(&o)", &path);
    profiles_read(data, path);
}

static void profiles_clear(Profiles *profiles)
{
    profiles->listed = FALSE;
    g_queue_clear_full(&profiles->unread, g_free);
    g_clear_pointer(&profiles->reader, lwm2md_proxy_free);
    g_ptr_array_set_size(profiles->members, 0);
}

static void profiles_on_service(Lwm2mdProxy *proxy, gpointer data)
{
    Profiles *profiles = data;

    if (profiles->present == profiles_have_service(profiles))
        return;
    profiles->present = !profiles->present;
    profiles_clear(profiles);
    profiles_ask_for_list(profiles);
    profiles->changed(profiles->data);
}

Profiles *profiles_new(Lwm2mdPlugin *plugin, RemoteChangedFunc changed, gpointer data)
{
    Profiles *profiles = g_new(Profiles, 1);

    *profiles = (Profiles){.plugin = plugin, .changed = changed, .data = data};
    profiles->members = g_ptr_array_new_with_free_func(profiles_free_member);
    /* With properties, as NetworkManager takes its name before this object is there. */
    profiles->service = lwm2md_proxy_new(plugin, NM_SERVICE, NM_SETTINGS_PATH, NM_SETTINGS, 0,
                                         profiles_on_service, profiles);
    lwm2md_proxy_watch_signals(profiles->service, profiles_on_signal);
    return profiles;
}

void profiles_free(Profiles *profiles)
{
    profiles_clear(profiles);
    lwm2md_proxy_free(profiles->service);
    g_ptr_array_unref(profiles->members);
    g_free(profiles);
}

gboolean profiles_have_service(const Profiles *profiles)
{
    return lwm2md_proxy_is_ready(profiles->service);
}

gboolean profiles_are_known(const Profiles *profiles)
{
    return profiles->listed && !profiles->reader;
}

const GPtrArray *profiles_list(const Profiles *profiles)
{
    return profiles->members;
}

const Profile *profiles_find(const Profiles *profiles, const char *uuid)
{
    for (guint i = 0; i < profiles->members->len; i++) {
        const Profile *profile = profiles->members->pdata[i];

        if (g_strcmp0(profile->uuid, uuid) == 0)
            return profile;
    }
    return NULL;
}
