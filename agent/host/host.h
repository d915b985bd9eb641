/* Finding, checking, starting and stopping the plugins. */
#pragma once

#include "bus/service.h"
#include "model/tree.h"
#include "model/uplink.h"
#include "store/store.h"

typedef struct Host Host;

/* What plugins work with. All of it must outlive them. */
typedef struct {
    Tree *tree;
    Bus *bus;
    Uplink *uplink;
    Store *store;
    Service *service; /* is told what became of each plugin */
} HostServices;

/* Loads the plugins of `directories` (or NULL), then the installed ones; of two with one name, the
 * first. `config` is the `plugins:` mapping or NULL, and must outlive the host. A file that is no
 * usable plugin is named in the log and skipped. */
Host *host_new(char **directories, const Lwm2mdConfig *config);

/* Stops the plugins, the last first. */
void host_free(Host *host);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Host, host_free)

/* Has each plugin check its section. A section that no plugin takes fails if `strict`, and is
 * otherwise logged: a package may have been removed, and the box must stay reachable. */
gboolean host_check(const Host *host, gboolean strict, GError **error);

/* A plugin that fails to start is named in the log and skipped. */
void host_start(Host *host, const HostServices *services);
