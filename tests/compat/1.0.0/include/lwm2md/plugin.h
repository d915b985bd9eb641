/* The descriptor that a plugin exports, and what the agent offers it in return. */
#pragma once

#include <lwm2md/config.h>
#include <lwm2md/object.h>

G_BEGIN_DECLS

/* Structures only grow at their end and carry their size, so additions do not change this. */
#define LWM2MD_PLUGIN_ABI 1

typedef struct Lwm2mdPlugin Lwm2mdPlugin;

typedef struct {
    guint32 abi;
    guint32 size;

    /* Also its key under `plugins:` in the configuration. */
    const char *name;

    /* Optional. Checks the plugin's section (NULL if there is none), with no other effect: a
     * reload calls it while the plugin runs. A failure is a configuration mistake, and `start` is
     * never given such a section. */
    gboolean (*check)(const Lwm2mdConfig *config, GError **error);

    /* Adds the plugin's objects. On failure the plugin is named in the log and skipped, its objects
     * are removed, and `stop` is not called. `config` lasts until `stop` returns. */
    gboolean (*start)(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error);

    /* Optional. Ends every source, proxy and task of the plugin. Its objects are removed after. */
    void (*stop)(Lwm2mdPlugin *plugin);

    /* Optional. lwm2md_plugin_get_server_address() has a new answer. */
    void (*server_changed)(Lwm2mdPlugin *plugin);
} Lwm2mdPluginDescriptor;

#ifdef __cplusplus
#define LWM2MD_EXPORT extern "C" LWM2MD_API
#else
#define LWM2MD_EXPORT LWM2MD_API
#endif

/* LWM2MD_PLUGIN(.name = "sensor", .start = sensor_start); */
#define LWM2MD_PLUGIN(...)                                                                         \
    LWM2MD_EXPORT const Lwm2mdPluginDescriptor lwm2md_plugin_descriptor = {                        \
        .abi = LWM2MD_PLUGIN_ABI, .size = sizeof(Lwm2mdPluginDescriptor), __VA_ARGS__}

/* The plugin's own state. `destroy` (or NULL) is called after `stop` or a failed `start`, while
 * the plugin's objects are still there. */
LWM2MD_API void lwm2md_plugin_set_data(Lwm2mdPlugin *plugin, gpointer data, GDestroyNotify destroy);
LWM2MD_API gpointer lwm2md_plugin_get_data(const Lwm2mdPlugin *plugin);

/* Adds an object with no instances, which the agent owns. `flags` are Lwm2mdObjectFlags; `ops` is
 * copied and may be NULL. Fails if the id is taken. */
LWM2MD_API Lwm2mdObject *lwm2md_plugin_add_object(Lwm2mdPlugin *plugin,
                                                  Lwm2mdDefinition *definition, guint flags,
                                                  const Lwm2mdObjectOps *ops, gpointer data,
                                                  GError **error);
LWM2MD_API void lwm2md_plugin_remove_object(Lwm2mdPlugin *plugin, Lwm2mdObject *object);

/* Calls `action` once the reply to the task just finished has left, unless the plugin stops first.
 * For whatever cuts the link, such as a reboot. */
LWM2MD_API void lwm2md_plugin_after_reply(Lwm2mdPlugin *plugin, void (*action)(gpointer data),
                                          gpointer data);

/* The plugin's stored document `name`, an a{sv}, or NULL if there is none. Unref it. */
LWM2MD_API GVariant *lwm2md_plugin_load_state(Lwm2mdPlugin *plugin, const char *name);

/* Replaces that document, or removes it for NULL, and returns once that would outlast a power cut.
 * A failure leaves the old one. Consumes a floating `document`. A factory reset removes them all.
 */
LWM2MD_API gboolean lwm2md_plugin_save_state(Lwm2mdPlugin *plugin, const char *name,
                                             GVariant *document, GError **error);

/* The path of a directory below the state directory for the plugin's own files, such as large ones.
 * The plugin makes it and clears it; a factory reset does not. Free it. */
LWM2MD_API char *lwm2md_plugin_get_directory(const Lwm2mdPlugin *plugin);

/* Tells local users, and no server, how a long job of `object` is going or why it has failed. Any
 * of them may read it. `activity` is NULL for none, and `percent` -1. */
LWM2MD_API void lwm2md_plugin_set_activity(Lwm2mdPlugin *plugin, const Lwm2mdObject *object,
                                           const char *activity, int percent);

/* Records as a floating value for such a document, and back. The second takes NULL, and returns
 * NULL for what the first cannot have made. */
LWM2MD_API GVariant *lwm2md_records_pack(const Lwm2mdRecords *records);
LWM2MD_API Lwm2mdRecords *lwm2md_records_unpack(GVariant *packed);

/* Has the agent, once the reply has left, forget all that servers and plugins have stored, and
 * start its plugins and registrations anew. Fails, with no effect, if that cannot be recorded. */
LWM2MD_API gboolean lwm2md_plugin_factory_reset(Lwm2mdPlugin *plugin, GError **error);

/* The numeric IP address of the first server that the agent talks to, or NULL. */
LWM2MD_API const char *lwm2md_plugin_get_server_address(const Lwm2mdPlugin *plugin);

/* Finds out whether the network still leads to a server. Each gets an Update, or its next attempt
 * soon, and `reached` is called once one has accepted a Register or Update that left after this
 * call. There is no time limit. A later call takes this one's place, and a `reached` of NULL only
 * ends it. Returns FALSE if the agent has no server of any kind, as is so while it starts. */
LWM2MD_API gboolean lwm2md_plugin_probe_servers(Lwm2mdPlugin *plugin,
                                                void (*reached)(gpointer data), gpointer data);

/* `path` ("/sys/class/net") below $LWM2MD_ROOT, where that is set. Free it. */
LWM2MD_API char *lwm2md_system_path(const char *path);

/* The start (64 KiB at most) of a small system file, found by lwm2md_system_path(), up to its first
 * NUL and without the white space around it. NULL if it is unreadable or empty. Free it.
 * Unlike the rest of the interface, this and lwm2md_system_path() may be called from any thread. */
LWM2MD_API char *lwm2md_system_read(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* The agent's release, such as "1.0.0". */
LWM2MD_API const char *lwm2md_version(void);

G_END_DECLS
