/* The servers that the agent talks to: one for each usable account of the core objects. */
#pragma once

#include "protocol/server.h"

typedef struct Roster Roster;

/* Starts empty. `changed` is called from the loop when a server comes, goes or changes its state.
 */
Roster *roster_new(const Context *context, void (*changed)(gpointer data), gpointer data);
void roster_free(Roster *roster);

/* Matches the accounts and settings as they are now. A server that they leave as it was keeps its
 * registration. What is stored for an id that no account has any more is removed. */
void roster_reconcile(Roster *roster);

/* De-registers from every server. */
void roster_clear(Roster *roster);

/* TRUE while De-registers are on their way. Silent servers are not waited for long. */
gboolean roster_is_retiring(const Roster *roster);

/* The Server items, in the order of their Security instances. */
const GPtrArray *roster_get_servers(const Roster *roster);

/* NULL if there is none with this Short Server ID. */
Server *roster_find(const Roster *roster, gint64 id);
