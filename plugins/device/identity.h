/* What the machine is: its maker, model, serial number and versions. */
#pragma once

#include "resources.h"

/* The configuration keys that override a resource. */
#define IDENTITY_KEYS                                                                              \
    "manufacturer", "model", "serial", "type", "hardware-version", "firmware-version",             \
        "software-version"

gboolean identity_check(const Lwm2mdConfig *config, GError **error);

/* `config` has passed identity_check(). */
void identity_publish(Lwm2mdObject *object, const Lwm2mdConfig *config);
