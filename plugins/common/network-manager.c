#include "network-manager.h"

/* A host may have hundreds of VLANs or veths, and the bus allows a client only so many match rules
 * and calls. So devices are asked for their type one at a time, and few are followed. */
struct NetworkManager {
    Lwm2mdPlugin *plugin;
    Lwm2mdProxy *root;
    GHashTable *physical; /* by device path: whether it is, once that is known */
    Lwm2mdProxy *asked;   /* the device whose type is on its way, or NULL */
    RemoteList *devices;
    RemoteList *primary; /* one active connection, or none */
    RemoteChangedFunc changed;
    gpointer data;
};

static void network_manager_follow(gpointer data);

static gboolean network_manager_type_is_physical(GVariant *type)
{
    if (!g_variant_is_of_type(type, G_VARIANT_TYPE_UINT32))
        return FALSE;

    switch (g_variant_get_uint32(type)) {
    case NM_TYPE_ETHERNET:
    case NM_TYPE_WIFI:
    case NM_TYPE_BLUETOOTH:
    case NM_TYPE_MODEM:
    case NM_TYPE_ADSL:
    case NM_TYPE_WPAN:
    case NM_TYPE_6LOWPAN:
        return TRUE;
    default:
        return FALSE;
    }
}

static void network_manager_on_type(GVariant *reply, const GError *error, gpointer data)
{
    NetworkManager *manager = data;
    g_autoptr(GVariant) type = NULL;

    if (reply)
        g_variant_get(reply, "(v)", &type);
    /* One that gives no answer is followed, so that a busy moment does not lose a modem. */
    g_hash_table_insert(manager->physical, g_strdup(lwm2md_proxy_get_path(manager->asked)),
                        GINT_TO_POINTER(!type || network_manager_type_is_physical(type)));
    g_clear_pointer(&manager->asked, lwm2md_proxy_free);
    network_manager_follow(manager);
}

static void network_manager_ask_type(NetworkManager *manager, const char *path)
{
    manager->asked =
        lwm2md_proxy_new(manager->plugin, NM_SERVICE, path, "org.freedesktop.DBus.Properties",
                         LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);
    lwm2md_proxy_call(manager->asked, "Get", g_variant_new("(ss)", NM_DEVICE, "DeviceType"), "(v)",
                      network_manager_on_type, manager);
}

static const char *network_manager_get_primary_device(const NetworkManager *manager)
{
    if (remote_list_count(manager->primary) == 0)
        return NULL;

    Remote *connection = remote_list_at(manager->primary, 0);
    GVariant *devices = remote_get(connection, NM_ACTIVE_CONNECTION, "Devices", "ao");
    const char *path = NULL;

    if (devices && g_variant_n_children(devices) > 0)
        g_variant_get_child(devices, 0, "&o", &path);
    return path;
}

static gboolean network_manager_is_gone(gpointer path, gpointer physical, gpointer paths)
{
    return !g_strv_contains(paths, path);
}

static void network_manager_follow_devices(NetworkManager *manager)
{
    GVariant *devices = lwm2md_proxy_get(manager->root, "Devices", "ao");
    g_autofree const char **paths =
        devices ? g_variant_get_objv(devices, NULL) : g_new0(const char *, 1);
    const char *primary = network_manager_get_primary_device(manager);
    gsize followed = 0;

    if (!devices)
        g_clear_pointer(&manager->asked, lwm2md_proxy_free);
    g_hash_table_foreach_remove(manager->physical, network_manager_is_gone, paths);
    for (const char **path = paths; *path; path++) {
        if (!manager->asked && !g_hash_table_contains(manager->physical, *path))
            network_manager_ask_type(manager, *path);
        if (g_hash_table_lookup(manager->physical, *path) || g_strcmp0(*path, primary) == 0)
            paths[followed++] = *path;
    }
    remote_list_set(manager->devices, paths, followed);
}

static void network_manager_follow(gpointer data)
{
    NetworkManager *manager = data;
    GVariant *primary = lwm2md_proxy_get(manager->root, "PrimaryConnection", "o");
    const char *path = primary ? g_variant_get_string(primary, NULL) : "/";

    remote_list_set(manager->primary, &path, g_str_equal(path, "/") ? 0 : 1);
    network_manager_follow_devices(manager);
    manager->changed(manager->data);
}

static void network_manager_on_changed(Lwm2mdProxy *proxy, gpointer data)
{
    network_manager_follow(data);
}

NetworkManager *network_manager_new(Lwm2mdPlugin *plugin, RemoteChangedFunc changed, gpointer data)
{
    NetworkManager *manager = g_new(NetworkManager, 1);

    *manager = (NetworkManager){.plugin = plugin, .changed = changed, .data = data};
    manager->physical = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    manager->devices = remote_list_new(plugin, NM_SERVICE, changed, data);
    manager->primary = remote_list_new(plugin, NM_SERVICE, network_manager_follow, manager);
    manager->root = lwm2md_proxy_new(plugin, NM_SERVICE, NM_PATH, NM_SERVICE, 0,
                                     network_manager_on_changed, manager);
    return manager;
}

void network_manager_free(NetworkManager *manager)
{
    lwm2md_proxy_free(manager->root);
    g_clear_pointer(&manager->asked, lwm2md_proxy_free);
    g_hash_table_unref(manager->physical);
    remote_list_free(manager->primary);
    remote_list_free(manager->devices);
    g_free(manager);
}

const RemoteList *network_manager_get_devices(const NetworkManager *manager)
{
    return manager->devices;
}

gboolean network_manager_has_all_devices(const NetworkManager *manager)
{
    return lwm2md_proxy_is_ready(manager->root) && !manager->asked;
}

static const char *network_manager_get_interface(Remote *device)
{
    /* For a modem, `Interface` is the control port. */
    const char *name = remote_get_string(device, NM_DEVICE, "IpInterface");

    return name ? name : remote_get_string(device, NM_DEVICE, "Interface");
}

Remote *network_manager_find_device(const NetworkManager *manager, const char *interface)
{
    Remote *found = NULL;

    for (gsize i = 0; i < remote_list_count(manager->devices); i++) {
        Remote *device = remote_list_at(manager->devices, i);

        if (g_strcmp0(network_manager_get_interface(device), interface) != 0)
            continue;
        /* ppp0 may be a device too, but says less than the modem or DSL line that runs it. */
        if (!found || g_strcmp0(remote_get_string(device, NM_DEVICE, "Interface"), interface) != 0)
            found = device;
    }
    return found;
}

const char *network_manager_get_primary_interface(const NetworkManager *manager)
{
    const char *path = network_manager_get_primary_device(manager);

    return network_manager_get_interface(remote_list_find(manager->devices, path));
}
