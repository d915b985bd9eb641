/* ModemManager's modems and their bearers, as the service and the modems come and go. */
#pragma once

#include "remote.h"

#define MM_SERVICE "org.freedesktop.ModemManager1"
#define MM_MODEM MM_SERVICE ".Modem"
#define MM_MODEM_3GPP MM_MODEM ".Modem3gpp"
#define MM_MODEM_LOCATION MM_MODEM ".Location"
#define MM_MODEM_SIGNAL MM_MODEM ".Signal"
#define MM_BEARER MM_SERVICE ".Bearer"

/* Of a modem's `State`, which rises from "failed" to "connected". */
#define MM_STATE_ENABLED 6
#define MM_STATE_REGISTERED 8

typedef struct ModemManager ModemManager;

/* `changed` is called when a modem or bearer comes, goes or changes. Modems and bearers may be
 * freed before any such call: keep their paths, and not pointers to them. */
ModemManager *modem_manager_new(Lwm2mdPlugin *plugin, RemoteChangedFunc changed, gpointer data);
void modem_manager_free(ModemManager *manager);

const RemoteList *modem_manager_get_modems(const ModemManager *manager);

/* The modem that has this network interface or serial port, or NULL. */
Remote *modem_manager_find_by_port(const ModemManager *manager, const char *name);

/* The modem with a connection that runs over PPP, or NULL. */
Remote *modem_manager_find_with_ppp(const ModemManager *manager);

/* A new array of the modem's connected bearers. */
GPtrArray *modem_manager_list_connections(const ModemManager *manager, Remote *modem);

/* The bearer with which the modem attached to an LTE network, or NULL. */
Remote *modem_manager_get_initial_bearer(const ModemManager *manager, Remote *modem);
