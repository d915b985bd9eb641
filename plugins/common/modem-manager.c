#include "modem-manager.h"

#define MM_PATH "/org/freedesktop/ModemManager1"
#define MM_IP_METHOD_PPP 1

struct ModemManager {
    Lwm2mdProxy *objects;
    RemoteList *modems;
    RemoteList *bearers;
    RemoteChangedFunc changed;
    gpointer data;
};

static const char *modem_get_initial_bearer_path(Remote *modem)
{
    const char *path = remote_get_string(modem, MM_MODEM_3GPP, "InitialEpsBearer");

    return g_strcmp0(path, "/") == 0 ? NULL : path;
}

/* NULL-terminated. Free the array alone. */
static const char **modem_get_bearer_paths(Remote *modem)
{
    GVariant *paths = remote_get(modem, MM_MODEM, "Bearers", "ao");

    return paths ? g_variant_get_objv(paths, NULL) : g_new0(const char *, 1);
}

static void modem_manager_on_changed(gpointer data)
{
    ModemManager *manager = data;
    g_autoptr(GPtrArray) all = g_ptr_array_new();

    /* The object manager does not list bearers. */
    for (gsize i = 0; i < remote_list_count(manager->modems); i++) {
        Remote *modem = remote_list_at(manager->modems, i);
        g_autofree const char **paths = modem_get_bearer_paths(modem);
        const char *initial = modem_get_initial_bearer_path(modem);

        for (const char **path = paths; *path; path++)
            g_ptr_array_add(all, (gpointer)*path);
        if (initial)
            g_ptr_array_add(all, (gpointer)initial);
    }
    remote_list_set(manager->bearers, (const char *const *)all->pdata, all->len);
    manager->changed(manager->data);
}

static void modem_manager_list(ModemManager *manager);

static void modem_manager_on_listed(GVariant *reply, const GError *error, gpointer data)
{
    ModemManager *manager = data;

    if (error) {
        /* A service that has just left is no fault. */
        if (lwm2md_proxy_is_ready(manager->objects))
            g_message("cannot list ModemManager's modems: %s", error->message);
        if (error->code == LWM2MD_ERROR_TIMEOUT)
            modem_manager_list(manager);
        return;
    }

    g_autoptr(GVariant) objects = g_variant_get_child_value(reply, 0);
    g_autoptr(GPtrArray) paths = g_ptr_array_new_with_free_func(g_free);

    for (gsize i = 0; i < g_variant_n_children(objects); i++) {
        g_autoptr(GVariant) interfaces = NULL;
        const char *path;

        g_variant_get_child(objects, i, "{&o@a{sa{sv}}}", &path, &interfaces);
        if (g_variant_lookup(interfaces, MM_MODEM, "@a{sv}", NULL))
            g_ptr_array_add(paths, g_strdup(path));
    }
    remote_list_set(manager->modems, (const char *const *)paths->pdata, paths->len);
    modem_manager_on_changed(manager);
}

static void modem_manager_list(ModemManager *manager)
{
    if (lwm2md_proxy_is_ready(manager->objects))
        lwm2md_proxy_call(manager->objects, "GetManagedObjects", NULL, "(a{oa{sa{sv}}})",
                          modem_manager_on_listed, manager);
}

/* InterfacesAdded or InterfacesRemoved. */
static void modem_manager_on_signal(Lwm2mdProxy *proxy, const char *name, GVariant *arguments,
                                    gpointer data)
{
    modem_manager_list(data);
}

static void modem_manager_on_service(Lwm2mdProxy *proxy, gpointer data)
{
    ModemManager *manager = data;

    /* A new process numbers its modems anew. */
    remote_list_set(manager->modems, NULL, 0);
    modem_manager_list(manager);
    modem_manager_on_changed(manager);
}

ModemManager *modem_manager_new(Lwm2mdPlugin *plugin, RemoteChangedFunc changed, gpointer data)
{
    ModemManager *manager = g_new(ModemManager, 1);

    manager->changed = changed;
    manager->data = data;
    manager->modems = remote_list_new(plugin, MM_SERVICE, modem_manager_on_changed, manager);
    manager->bearers = remote_list_new(plugin, MM_SERVICE, changed, data);
    manager->objects =
        lwm2md_proxy_new(plugin, MM_SERVICE, MM_PATH, "org.freedesktop.DBus.ObjectManager",
                         LWM2MD_PROXY_NO_PROPERTIES, modem_manager_on_service, manager);
    lwm2md_proxy_watch_signals(manager->objects, modem_manager_on_signal);
    return manager;
}

void modem_manager_free(ModemManager *manager)
{
    lwm2md_proxy_free(manager->objects);
    remote_list_free(manager->bearers);
    remote_list_free(manager->modems);
    g_free(manager);
}

const RemoteList *modem_manager_get_modems(const ModemManager *manager)
{
    return manager->modems;
}

static gboolean modem_has_port(Remote *modem, const char *name)
{
    GVariant *ports = remote_get(modem, MM_MODEM, "Ports", "a(su)");

    for (gsize i = 0; ports && i < g_variant_n_children(ports); i++) {
        const char *port;

        g_variant_get_child(ports, i, "(&su)", &port, NULL);
        if (g_str_equal(port, name))
            return TRUE;
    }
    return FALSE;
}

Remote *modem_manager_find_by_port(const ModemManager *manager, const char *name)
{
    for (gsize i = 0; i < remote_list_count(manager->modems); i++) {
        if (modem_has_port(remote_list_at(manager->modems, i), name))
            return remote_list_at(manager->modems, i);
    }
    return NULL;
}

static gboolean modem_bearer_uses_ppp(Remote *bearer, const char *configuration)
{
    GVariant *settings = remote_get(bearer, MM_BEARER, configuration, "a{sv}");
    guint32 method;

    return settings && g_variant_lookup(settings, "method", "u", &method) &&
           method == MM_IP_METHOD_PPP;
}

Remote *modem_manager_find_with_ppp(const ModemManager *manager)
{
    for (gsize i = 0; i < remote_list_count(manager->modems); i++) {
        Remote *modem = remote_list_at(manager->modems, i);
        g_autoptr(GPtrArray) bearers = modem_manager_list_connections(manager, modem);

        for (guint j = 0; j < bearers->len; j++) {
            if (modem_bearer_uses_ppp(bearers->pdata[j], "Ip4Config") ||
                modem_bearer_uses_ppp(bearers->pdata[j], "Ip6Config"))
                return modem;
        }
    }
    return NULL;
}

GPtrArray *modem_manager_list_connections(const ModemManager *manager, Remote *modem)
{
    g_autofree const char **paths = modem_get_bearer_paths(modem);
    GPtrArray *connected = g_ptr_array_new();

    for (const char **path = paths; *path; path++) {
        Remote *bearer = remote_list_find(manager->bearers, *path);

        if (remote_get_number(bearer, MM_BEARER, "Connected"))
            g_ptr_array_add(connected, bearer);
    }
    return connected;
}

Remote *modem_manager_get_initial_bearer(const ModemManager *manager, Remote *modem)
{
    return remote_list_find(manager->bearers, modem_get_initial_bearer_path(modem));
}
