/* What plugins and local apps may ask of the protocol side, on which neither depends. */
#pragma once

#include <lwm2md/download.h>
#include <lwm2md/send.h>

typedef struct Uplink Uplink;

/* One server as it stands. Its text is borrowed until the loop next runs. */
typedef struct {
    guint16 id; /* Short Server ID, or 0 for the bootstrap server */
    const char *uri;
    const char *security; /* none, psk, rpk or x509 */
    /* waiting (for its turn), connecting, registered, retrying, asleep or disabled; for the
     * bootstrap server idle, waiting, connecting, bootstrapping or retrying */
    const char *state;
    guint version;          /* of LwM2M, as VERSION() makes it */
    const char *address;    /* numeric, or NULL */
    const char *last_error; /* since the last success, or NULL */
    gint64 since;           /* when it entered its state, by clock_now() */
    gint64 next_attempt;    /* when the next retry or Update is due, likewise, or 0 */
    guint observations;
    guint64 stored; /* samples in the backlog */
    gint64 reached; /* when the last Register or Update that it accepted was sent, or 0 */
} UplinkServer;

typedef void (*UplinkListener)(gpointer data);

struct Uplink {
    /* The name that the agent registers under. */
    const char *(*get_endpoint)(Uplink *uplink);

    /* Returns an array of UplinkServer. Free it. */
    GArray *(*list_servers)(Uplink *uplink);

    /* The numeric address of the first server that the agent talks to, or NULL. */
    const char *(*get_address)(Uplink *uplink);

    /* TRUE while a reply is on its way to a server. */
    gboolean (*is_replying)(Uplink *uplink);

    /* Forgets all that servers have written or observed, and starts over from the configuration. */
    gboolean (*reset)(Uplink *uplink, GError **error);

    /* As lwm2md_plugin_send(), but `done` is always called, also when the agent stops. */
    void (*send)(Uplink *uplink, guint16 server, const Lwm2mdRecords *records, Lwm2mdSendFunc done,
                 gpointer data);

    /* As lwm2md_download_new(). */
    Lwm2mdDownload *(*download)(Uplink *uplink, const char *uri, guint64 offset,
                                Lwm2mdDownloadFunc func, gpointer data, GError **error);

    /* Has each server sent an Update, or tried again soon. */
    void (*probe)(Uplink *uplink);

    GHookList listeners; /* of UplinkListener */
};

/* `listener` is called from the loop when an answer above may have changed. The counts of
 * observations and samples are announced at most once a second. */
static inline void uplink_add_listener(Uplink *uplink, UplinkListener listener, gpointer data)
{
    GHook *hook = g_hook_alloc(&uplink->listeners);

    hook->func = (gpointer)listener;
    hook->data = data;
    g_hook_append(&uplink->listeners, hook);
}

static inline void uplink_remove_listener(Uplink *uplink, UplinkListener listener, gpointer data)
{
    g_hook_destroy_link(&uplink->listeners,
                        g_hook_find_func_data(&uplink->listeners, TRUE, (gpointer)listener, data));
}
