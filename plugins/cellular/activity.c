#include "activity.h"

/* Of a device's `State`. */
#define DEVICE_ACTIVATED 100

/* Of an active connection's. */
#define CONNECTION_ACTIVATED 2

struct Activity {
    NetworkManager *manager;
    RemoteList *connections;
    RemoteChangedFunc changed;
    gpointer data;
};

static gboolean activity_is_modem(Remote *device)
{
    return remote_get_number(device, NM_DEVICE, "DeviceType") == NM_TYPE_MODEM;
}

static void activity_on_devices_changed(gpointer data)
{
    Activity *activity = data;
    const RemoteList *devices = network_manager_get_devices(activity->manager);
    g_autoptr(GPtrArray) paths = g_ptr_array_new();

    for (gsize i = 0; i < remote_list_count(devices); i++) {
        Remote *device = remote_list_at(devices, i);
        const char *path = remote_get_string(device, NM_DEVICE, "ActiveConnection");

        if (activity_is_modem(device) && path && !g_str_equal(path, "/"))
            g_ptr_array_add(paths, (gpointer)path);
    }
    remote_list_set(activity->connections, (const char *const *)paths->pdata, paths->len);
    activity->changed(activity->data);
}

Activity *activity_new(Lwm2mdPlugin *plugin, RemoteChangedFunc changed, gpointer data)
{
    Activity *activity = g_new(Activity, 1);

    *activity = (Activity){.changed = changed, .data = data};
    activity->connections = remote_list_new(plugin, NM_SERVICE, changed, data);
    activity->manager = network_manager_new(plugin, activity_on_devices_changed, activity);
    return activity;
}

void activity_free(Activity *activity)
{
    network_manager_free(activity->manager);
    remote_list_free(activity->connections);
    g_free(activity);
}

static gboolean activity_has_read(const RemoteList *list, const char *interface)
{
    for (gsize i = 0; i < remote_list_count(list); i++) {
        if (!lwm2md_proxy_is_ready(remote_get_proxy(remote_list_at(list, i), interface)))
            return FALSE;
    }
    return TRUE;
}

gboolean activity_is_known(const Activity *activity)
{
    return network_manager_has_all_devices(activity->manager) &&
           activity_has_read(network_manager_get_devices(activity->manager), NM_DEVICE) &&
           activity_has_read(activity->connections, NM_ACTIVE_CONNECTION);
}

gboolean activity_is_changing(const Activity *activity)
{
    const RemoteList *devices = network_manager_get_devices(activity->manager);

    for (gsize i = 0; i < remote_list_count(devices); i++) {
        Remote *device = remote_list_at(devices, i);
        gint64 state = remote_get_number(device, NM_DEVICE, "State");

        if (activity_is_modem(device) && state > NM_STATE_DISCONNECTED && state != DEVICE_ACTIVATED)
            return TRUE;
    }
    return FALSE;
}

static gint64 activity_get_state(Remote *connection)
{
    return remote_get_number(connection, NM_ACTIVE_CONNECTION, "State");
}

static Remote *activity_find_connection(const Activity *activity, const char *uuid)
{
    for (gsize i = 0; i < remote_list_count(activity->connections); i++) {
        Remote *connection = remote_list_at(activity->connections, i);

        if (g_strcmp0(remote_get_string(connection, NM_ACTIVE_CONNECTION, "Uuid"), uuid) == 0 &&
            activity_get_state(connection) <= CONNECTION_ACTIVATED)
            return connection;
    }
    return NULL;
}

const char *activity_find(const Activity *activity, const char *uuid)
{
    Remote *connection = activity_find_connection(activity, uuid);

    return connection ? remote_get_path(connection) : NULL;
}

gboolean activity_is_connected(const Activity *activity, const char *uuid)
{
    return activity_get_state(activity_find_connection(activity, uuid)) == CONNECTION_ACTIVATED;
}

gboolean activity_has(const Activity *activity, const char *path)
{
    return remote_list_find(activity->connections, path) != NULL;
}
