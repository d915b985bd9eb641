/* Sending values that no server has asked for: the Send operation of LwM2M 1.1. */
#pragma once

#include <lwm2md/plugin.h>

G_BEGIN_DECLS

typedef enum {
    LWM2MD_SEND_DELIVERED, /* the server has acknowledged them */
    LWM2MD_SEND_STORED,    /* they are on disk, and leave when the server can be reached */
    LWM2MD_SEND_REFUSED,   /* by the server, or as it has muted Send, speaks 1.0 or may not read */
} Lwm2mdSendOutcome;

typedef struct {
    guint16 server; /* Short Server ID */
    Lwm2mdSendOutcome outcome;
    const char *detail; /* why, or NULL */
} Lwm2mdSendResult;

/* Either a result for each server, or `error` if the records do not fit their definitions or there
 * is no such server. All is borrowed. */
typedef void (*Lwm2mdSendFunc)(const Lwm2mdSendResult *const *results, gsize count,
                               const GError *error, gpointer data);

/* Sends `records`, which may have times, to the server with this Short Server ID, or to every one
 * for 0. Each gets those that it may read. They must be of readable resources in instances that
 * exist, and do not change the values held. `done` (or NULL) is called from the loop within about
 * ten seconds, unless the plugin stops first. */
LWM2MD_API void lwm2md_plugin_send(Lwm2mdPlugin *plugin, guint16 server,
                                   const Lwm2mdRecords *records, Lwm2mdSendFunc done,
                                   gpointer data);

G_END_DECLS
