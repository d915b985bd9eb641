/* NetworkManager's devices, as the service and the devices come and go. */
#pragma once

#include "remote.h"

#define NM_SERVICE "org.freedesktop.NetworkManager"
#define NM_PATH "/org/freedesktop/NetworkManager"
#define NM_ACTIVE_CONNECTION NM_SERVICE ".Connection.Active"
#define NM_DEVICE NM_SERVICE ".Device"
#define NM_DEVICE_MODEM NM_DEVICE ".Modem"

/* Of a device's `State`: from here on it could connect, if it has not yet. */
#define NM_STATE_DISCONNECTED 30

/* Of a device's `DeviceType`. */
typedef enum {
    NM_TYPE_ETHERNET = 1,
    NM_TYPE_WIFI = 2,
    NM_TYPE_BLUETOOTH = 5,
    NM_TYPE_MODEM = 8,
    NM_TYPE_ADSL = 12,
    NM_TYPE_WPAN = 27,
    NM_TYPE_6LOWPAN = 28,
} NetworkManagerType;

typedef struct NetworkManager NetworkManager;

/* `changed` is called when a device comes, goes or changes. Devices may be freed before any such
 * call: keep their paths, and not pointers to them. */
NetworkManager *network_manager_new(Lwm2mdPlugin *plugin, RemoteChangedFunc changed, gpointer data);
void network_manager_free(NetworkManager *manager);

/* Those of the types above, and that of the primary connection. */
const RemoteList *network_manager_get_devices(const NetworkManager *manager);

/* TRUE while NetworkManager runs, and no device remains to be asked for its type. */
gboolean network_manager_has_all_devices(const NetworkManager *manager);

/* The device whose packets pass through this kernel interface, or NULL. */
Remote *network_manager_find_device(const NetworkManager *manager, const char *interface);

/* The kernel interface of the primary connection (under a VPN, the one beneath it), or NULL. */
const char *network_manager_get_primary_interface(const NetworkManager *manager);
