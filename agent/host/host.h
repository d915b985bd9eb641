/* Finding, checking, starting and stopping the plugins. */
#pragma once

#include "bus/service.h"
#include "config/settings.h"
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

typedef struct {
    char **plugin_directories; /* searched before the installed ones; or NULL */
    const char *state_directory;
} HostPaths;

/* From now on a crash inside a plugin is put on record, in the state directory. Once only. */
void host_guard_against_crashes(void);

/* Loads the plugins; of two with one name, the first. A file that is no usable plugin, or that has
 * kept crashing the agent, is named in the log and skipped. */
Host *host_new(const HostPaths *paths, Settings *settings);

/* Stops the plugins, the last first. */
void host_free(Host *host);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Host, host_free)

/* Has each plugin check its section. A section that no plugin takes fails if `strict`, and is
 * otherwise logged: a package may have been removed, and the box must stay reachable. */
gboolean host_check(const Host *host, gboolean strict, GError **error);

/* A plugin that fails to start is named in the log and skipped. */
void host_start(Host *host, const HostServices *services);

/* Takes `successor`, which is checked and was never started, and changes over to its plugins and
 * settings. A running plugin carries on if its file, section and definitions are as they were. */
void host_take_over(Host *host, Host *successor);
