/* Register, Update and De-register with one server, and never giving up. */
#pragma once

#include "config/settings.h"
#include "model/uplink.h"
#include "transport/link.h"

typedef struct Registration Registration;

typedef enum {
    REGISTRATION_STOPPED,
    REGISTRATION_CONNECTING, /* a Register, or an Update after a silence, is on its way */
    REGISTRATION_ONLINE,
    REGISTRATION_RETRYING, /* waits for the next attempt */
    REGISTRATION_ASLEEP,   /* queue mode */
    REGISTRATION_DISABLED,
} RegistrationState;

/* What the server is told. */
typedef struct {
    gint64 lifetime;
    gboolean queue_mode;
    GString *links;
} Terms;

/* None of these may free the registration. */
typedef struct {
    /* Fills in the terms as they are now, for a server that speaks `version`. */
    void (*describe)(guint version, Terms *terms, gpointer data);
    /* A Register is about to leave: all that the server asked for under an earlier one is over. */
    void (*renewing)(gpointer data);
    /* The state has changed, or an attempt has failed. */
    void (*changed)(gpointer data);
    /* The pause after so many failures in a row, or -1 for the usual one. */
    gint64 (*pause)(guint failures, gpointer data);
} RegistrationHandlers;

typedef struct {
    const char *name; /* for the log */
    const char *endpoint;
    const Address *address;
    guint version; /* the highest to offer */
    const NetworkSettings *network;
    gint64 keepalive; /* microseconds of silence before a ping, or 0 */
} RegistrationOptions;

/* Starts stopped. All arguments, and what `options` points to, must outlive it. */
Registration *registration_new(Link *link, const RegistrationOptions *options,
                               const RegistrationHandlers *handlers, gpointer data);
void registration_free(Registration *registration);

/* Registers after `delay` microseconds. */
void registration_start(Registration *registration, gint64 delay);

/* De-registers if the server can be told, and is then stopped. */
void registration_stop(Registration *registration);

/* De-registers, and registers again after `interval` microseconds. */
void registration_disable(Registration *registration, gint64 interval);

/* The terms may have changed. If so, an Update follows. */
void registration_review(Registration *registration);

/* Sends an Update soon, which also ends a sleep. */
void registration_update(Registration *registration);

/* The link has failed. */
void registration_lost(Registration *registration, const GError *error);

/* What made attempts fail may be over, so the next comes soon. */
void registration_hasten(Registration *registration);

/* The number of attempts that have failed in a row. */
guint registration_get_failures(const Registration *registration);

RegistrationState registration_get_state(const Registration *registration);

/* Fills in the state, the version, the last error and the times. */
void registration_describe(const Registration *registration, UplinkServer *status);

/* The version in use, or being offered. */
guint registration_get_version(const Registration *registration);
