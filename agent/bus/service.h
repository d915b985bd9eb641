/* The agent's own D-Bus service, org.lwm2md.Agent1. */
#pragma once

#include "bus/bus.h"
#include "model/tree.h"
#include "model/uplink.h"

typedef struct Service Service;

/* Offers the service whenever `bus` is connected. All arguments must outlive it. */
Service *service_new(Bus *bus, Tree *tree, Uplink *uplink);
void service_free(Service *service);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Service, service_free)

/* A long job of a plugin's. */
typedef struct {
    char *text; /* NULL if there is none */
    guint16 object;
    int percent; /* or -1 */
} PluginActivity;

/* What became of one plugin file. */
typedef struct {
    const char *name;
    const char *file;
    const char *state; /* running, failed, quarantined or disabled */
    const char *error; /* why it does not run, or NULL */
    PluginActivity activity;
} PluginStatus;

/* Replaces the Plugins property with a copy of `plugins`. */
void service_set_plugins(Service *service, const PluginStatus *plugins, gsize count);

/* Why the latest reload was refused, or NULL, for the ReloadError property. */
void service_set_reload_error(Service *service, const char *message);
