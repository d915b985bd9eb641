/* Object 11's resources, and the settings of a GSM connection that they stand for. */
#pragma once

#include "settings.h"

#include <lwm2md/object.h>

#define APN_OBJECT_ID 11

Lwm2mdDefinition *apn_define(void);

/* A profile that is connected counts as enabled, also if it does not connect by itself. */
gboolean apn_is_enabled(GVariant *settings, gboolean active);

void apn_publish(Lwm2mdObject *object, guint16 instance, GVariant *settings, gboolean active);

/* The settings of a new profile, with a UUID of its own. */
GVariant *apn_new_settings(void);

/* Adds a profile's secrets, so that writing `*settings` back leaves just these. */
void apn_add_secrets(GVariant **settings, GVariant *secrets);

/* Refuses what NetworkManager or ModemManager would, as by then the reply has left. */
gboolean apn_validate(const Lwm2mdEdit *edit, GError **error);

/* What an edit asks of the profile's connection. */
typedef struct {
    gboolean reconnect; /* as something that it is made with has changed */
    gboolean connect, disconnect;
} ApnEffects;

/* Applies a valid edit to `*settings`. */
ApnEffects apn_edit(GVariant **settings, gboolean active, const Lwm2mdEdit *edit);
