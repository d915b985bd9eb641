/* One plugin file, and what became of it. Private to this directory. */
#pragma once

#include "base/clock.h"
#include "host/crash.h"
#include "host/host.h"

#include <lwm2md/plugin.h>

#define PLUGIN_DOCUMENT_PREFIX "plugin-"

typedef enum {
    PLUGIN_LOADED, /* the only state with a descriptor; the plugin runs unless it has an `error` */
    PLUGIN_UNUSABLE,
    PLUGIN_DISABLED,
    PLUGIN_QUARANTINED,
} PluginState;

struct Lwm2mdPlugin {
    Host *host;
    char *file;
    char *name;   /* the descriptor's, and until that is known the file's */
    char *digest; /* of the file; NULL if it was not read */
    char *record; /* the file that its crashes are noted in */
    PluginState state;
    char *error;        /* why it does not run, or NULL */
    Settings *settings; /* those it was found with, which own its section */
    const CrashSuspect *suspect;
    Timer probation;
    Lwm2mdPluginDescriptor descriptor; /* a copy, with what an older plugin lacks set to zero */
    const HostServices *services;      /* NULL unless it runs */
    GHashTable *inputs;                /* the definition files it started from -> their digests */
    GPtrArray *objects;
    gboolean lacks_object; /* one was refused, which a reload tries again */
    GList *actions;        /* that wait for a reply to leave */
    GList *sends;          /* that wait for their outcome */
    struct {
        void (*reached)(gpointer data); /* NULL unless it waits to hear of a server */
        gpointer data;
        gint64 since;
    } probe;
    PluginActivity activity;
    gpointer data;
    GDestroyNotify destroy;
};

/* loader.c. The names of the files that may be plugins, in the order to load them. */
GPtrArray *plugin_list_files(char **directories);

/* loader.c. Fills in the descriptor of a plugin that has its digest, or fails with the reason why
 * the file is no usable plugin. Its code is never unloaded. */
gboolean plugin_load(Lwm2mdPlugin *plugin, GError **error);

/* scan.c. A plugin, not started, for each file that is not hidden by an earlier one. */
GPtrArray *scan_plugins(const HostPaths *paths, Settings *settings);

/* scan.c. Has each of them check its section; `strict` is as for host_check(). */
gboolean scan_check(const GPtrArray *plugins, const Settings *settings, gboolean strict,
                    GError **error);

/* plugin.c */
Lwm2mdPlugin *plugin_new(const char *file, const char *state_directory, Settings *settings);
void plugin_free(Lwm2mdPlugin *plugin);

/* plugin.c. NULL for none, and for a plain `true`. */
const Lwm2mdConfig *plugin_get_section(const Lwm2mdPlugin *plugin);

/* plugin.c. Logs why the plugin does not run, and keeps that for its status. */
void plugin_note_error(Lwm2mdPlugin *plugin, const char *reason);

/* plugin.c. Starts a loaded plugin, or notes why that failed. */
void plugin_start(Lwm2mdPlugin *plugin, const HostServices *services);
void plugin_stop(Lwm2mdPlugin *plugin);

/* inputs.c. SHA-256, in hexadecimal. */
char *inputs_digest_file(const char *file, GError **error);

/* inputs.c. Notes a file that the plugin `data` starts from. */
void inputs_add_file(const char *file, gpointer data);

/* inputs.c. TRUE if `found` would start from the same code, section and definition files. */
gboolean inputs_are_unchanged(const Lwm2mdPlugin *running, const Lwm2mdPlugin *found);

/* quarantine.c */
char *quarantine_name_record(const char *state_directory, const char *name);

/* quarantine.c. Why this version of the file must be left out, or NULL. */
char *quarantine_get_reason(const Lwm2mdPlugin *plugin);

/* quarantine.c. Clears the plugin's record, if it has one, once it has lasted long enough. */
void quarantine_begin_probation(Lwm2mdPlugin *plugin);

/* host.c. Stops every plugin of the host `data`, and starts it again. */
void host_restart_plugins(gpointer data);

/* reset.c */
gboolean reset_is_asked(const HostServices *services);

/* reset.c. Carries out a factory reset if one is on record. No plugin may be running. */
void reset_if_asked(const HostServices *services);

/* plugin-send.c. The outcomes of its Sends are no longer reported. */
void plugin_forget_sends(Lwm2mdPlugin *plugin);

/* plugin-probe.c. Tells the plugin if a server has answered its probe. */
void plugin_review_probe(Lwm2mdPlugin *plugin);
