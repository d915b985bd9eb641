/* The configuration as typed settings. docs/configuration.md describes each key. */
#pragma once

#include "keys/credentials.h"

#include <lwm2md/config.h>
#include <lwm2md/value.h>

typedef struct {
    guint16 object;
    guint version;
} ObjectVersion;

/* The keys under `registration:`, in the order of their resources in the Server object. */
enum {
    SCHEDULE_PRIORITY,
    SCHEDULE_INITIAL_DELAY,
    SCHEDULE_FAILURE_BLOCK,
    SCHEDULE_BOOTSTRAP_ON_FAILURE,
    SCHEDULE_RETRY_COUNT,
    SCHEDULE_RETRY_TIMER,
    SCHEDULE_SEQUENCE_DELAY,
    SCHEDULE_SEQUENCE_COUNT,
    SCHEDULE_KEY_COUNT,
};

typedef struct {
    char *uri;
    guint16 id;    /* Short Server ID; where the file gives none, the lowest that is free */
    gboolean tcp;  /* as the URI says */
    guint version; /* the highest to offer, as VERSION(1, 0) */
    gint64 lifetime;
    gint64 default_pmin, default_pmax; /* -1 where the file gives none */
    gint64 disable_timeout;            /* likewise */
    gboolean store_notifications, queue_mode;
    gint64 queue_delay;
    gboolean follow_links, mute_send;
    GArray *object_versions;             /* of ObjectVersion, or NULL */
    gint64 schedule[SCHEDULE_KEY_COUNT]; /* -1 where the file gives none */
    gint64 keepalive, local_port;
    Credentials *credentials; /* NULL for no security */
} ServerSettings;

typedef struct {
    ServerSettings server;   /* its id is 0, and its uri NULL if the file names none */
    ServerSettings accounts; /* for each server that the file has no entry for */
    gint64 hold_off;
    gint64 after_failures; /* 0: never while there is a management account */
    gboolean server_initiated;
} BootstrapSettings;

typedef struct {
    guint16 server; /* 0 for every other */
    guint rights;   /* the bits of /2/x/2 */
} AccessRights;

typedef struct {
    Lwm2mdPath path; /* an object or an instance */
    gint64 owner;
    GArray *rights; /* of AccessRights */
} AccessSettings;

typedef struct {
    gint64 max_bytes;
    double flush_interval;
} StoreSettings;

typedef struct {
    gint64 crashes;      /* so many leave a plugin out */
    double forget_after; /* seconds without one that clear the count */
} QuarantineSettings;

/* The `network:` section. Times are seconds, fractions allowed. */
typedef struct {
    double ack_timeout;    /* 2, at least 1 */
    gint64 max_retransmit; /* 4, at least 1 */
    double retry_min;      /* 2: the first pause after a failed attempt to register */
    double retry_max;      /* 600: the longest */
    gint64 max_body;       /* 1 MiB, at most 16777215 */
} NetworkSettings;

typedef struct {
    char *endpoint;
    GPtrArray *servers; /* of ServerSettings */
    GPtrArray *access;  /* of AccessSettings */
    BootstrapSettings bootstrap;
    StoreSettings store;
    NetworkSettings network;
    QuarantineSettings quarantine;
    const Lwm2mdConfig *plugins; /* the `plugins:` mapping, or NULL */
    Lwm2mdConfig *document;      /* owns `plugins` */
} Settings;

/* What the command line says. Any member may be NULL. */
typedef struct {
    const char *file;     /* must exist; NULL is the installed file, which need not */
    const char *server;   /* replaces the file's servers */
    const char *endpoint; /* replaces the file's */
} SettingsSource;

/* Reads the file, then the conf.d beside it. The result is reference-counted and never changes. */
Settings *settings_load(const SettingsSource *source, GError **error);
Settings *settings_ref(Settings *settings);
void settings_unref(Settings *settings);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Settings, settings_unref)

/* The file's entry for a Short Server ID, or `bootstrap.accounts` if it has none. */
const ServerSettings *settings_for_server(const Settings *settings, guint16 id);

/* TRUE if both say the same about that server, apart from what the core objects carry. */
gboolean settings_equal_for_server(const Settings *a, const Settings *b, guint16 id);
