/* The LwM2M client: the core objects, and a server for each account in them. */
#pragma once

#include "config/settings.h"
#include "model/tree.h"
#include "model/uplink.h"
#include "store/store.h"

typedef struct Client Client;

/* Adds the core objects to `tree`, which like `store` must outlive the client. Nothing is sent yet.
 */
Client *client_new(Tree *tree, Store *store, Settings *settings);
void client_free(Client *client);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Client, client_free)

Uplink *client_get_uplink(Client *client);

void client_start(Client *client);

/* Takes up new settings. A server whose account and settings stay as they were keeps its
 * registration and observations. For the next ten seconds an observed path that is missing, as its
 * plugin is starting again, does not end its observation. */
void client_reconfigure(Client *client, Settings *settings);

/* De-registers everywhere, then calls `done` from the loop. Silent servers are not waited for long.
 */
void client_stop(Client *client, void (*done)(gpointer data), gpointer data);
