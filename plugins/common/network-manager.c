#include "network-manager.h"

#define NM_PATH "/org/freedesktop/NetworkManager"
#define NM_ACTIVE_CONNECTION NM_SERVICE ".Connection.Active"

struct NetworkManager {
    Lwm2mdProxy *root;
    RemoteList *devices;
    RemoteList *primary; /* one active connection, or none */
    RemoteChangedFunc changed;
    gpointer data;
};

static void network_manager_follow(NetworkManager *manager)
{
    GVariant *primary = lwm2md_proxy_get(manager->root, "PrimaryConnection", "o");
    const char *path = primary ? g_variant_get_string(primary, NULL) : "/";

    remote_list_set(manager->primary, &path, g_str_equal(path, "/") ? 0 : 1);
    remote_list_set_variant(manager->devices, lwm2md_proxy_get(manager->root, "Devices", "ao"));
}

static void network_manager_on_changed(Lwm2mdProxy *proxy, gpointer data)
{
    NetworkManager *manager = data;

    network_manager_follow(manager);
    manager->changed(manager->data);
}

NetworkManager *network_manager_new(Lwm2mdPlugin *plugin, RemoteChangedFunc changed, gpointer data)
{
    NetworkManager *manager = g_new(NetworkManager, 1);

    manager->changed = changed;
    manager->data = data;
    manager->devices = remote_list_new(plugin, NM_SERVICE, changed, data);
    manager->primary = remote_list_new(plugin, NM_SERVICE, changed, data);
    manager->root = lwm2md_proxy_new(plugin, NM_SERVICE, NM_PATH, NM_SERVICE, 0,
                                     network_manager_on_changed, manager);
    network_manager_follow(manager);
    return manager;
}

void network_manager_free(NetworkManager *manager)
{
    lwm2md_proxy_free(manager->root);
    remote_list_free(manager->primary);
    remote_list_free(manager->devices);
    g_free(manager);
}

const RemoteList *network_manager_get_devices(const NetworkManager *manager)
{
    return manager->devices;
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
        /* ppp0 is a device too, but says less than the modem or DSL line that runs it. */
        if (!found || g_strcmp0(remote_get_string(device, NM_DEVICE, "Interface"), interface) != 0)
            found = device;
    }
    return found;
}

const char *network_manager_get_primary_interface(const NetworkManager *manager)
{
    if (remote_list_count(manager->primary) == 0)
        return NULL;

    Remote *connection = remote_list_at(manager->primary, 0);
    GVariant *devices = remote_get(connection, NM_ACTIVE_CONNECTION, "Devices", "ao");
    const char *path = NULL;

    if (devices && g_variant_n_children(devices) > 0)
        g_variant_get_child(devices, 0, "&o", &path);
    return network_manager_get_interface(remote_list_find(manager->devices, path));
}
