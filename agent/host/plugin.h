/* One loaded plugin. Private to this directory. */
#pragma once

#include "host/host.h"

#include <lwm2md/plugin.h>

#define PLUGIN_DOCUMENT_PREFIX "plugin-"

struct Lwm2mdPlugin {
    Host *host;
    char *file;
    Lwm2mdPluginDescriptor descriptor; /* a copy, with what an older plugin lacks set to zero */
    const HostServices *services;      /* NULL unless it runs */
    GPtrArray *objects;
    GList *actions; /* that wait for a reply to leave */
    GList *sends;   /* that wait for their outcome */
    gpointer data;
    GDestroyNotify destroy;
};

/* loader.c. Fails with the reason why `file` is no usable plugin. Its code is never unloaded. */
Lwm2mdPlugin *plugin_load(const char *file, GError **error);

/* loader.c. The names of the files that may be plugins, in the order to load them. */
GPtrArray *plugin_list_files(char **directories);

/* plugin.c */
gboolean plugin_start(Lwm2mdPlugin *plugin, const HostServices *services,
                      const Lwm2mdConfig *config, GError **error);
void plugin_stop(Lwm2mdPlugin *plugin);
void plugin_free(Lwm2mdPlugin *plugin);

/* host.c. Stops every plugin, and starts it again. */
void host_restart_plugins(gpointer host);

/* reset.c. Carries out a factory reset if one is on record. No plugin may be running. */
void reset_if_asked(const HostServices *services);

/* plugin-send.c. The outcomes of its Sends are no longer reported. */
void plugin_forget_sends(Lwm2mdPlugin *plugin);
