/* Object 4, Connectivity Monitoring, and its one instance. */
#pragma once

#include "radio.h"

#include <lwm2md/object.h>

typedef enum {
    RESOURCE_BEARER = 0,
    RESOURCE_AVAILABLE_BEARERS = 1,
    RESOURCE_SIGNAL_STRENGTH = 2,
    RESOURCE_LINK_QUALITY = 3,
    RESOURCE_ADDRESSES = 4,
    RESOURCE_ROUTERS = 5,
    RESOURCE_APN = 7,
    RESOURCE_CELL_ID = 8,
    RESOURCE_MNC = 9,
    RESOURCE_MCC = 10,
    RESOURCE_SNR = 11,
    RESOURCE_AREA_CODE = 12,
} Resource;

Lwm2mdDefinition *resources_define(void);

/* Sets an integer resource, or takes its value away. Signal strength is mandatory, and becomes 0
 * instead. */
void resources_set_reading(Lwm2mdObject *object, Resource resource, Reading reading);

/* Sets a list of strings, each once. An optional resource with none is left out. */
void resources_set_strings(Lwm2mdObject *object, Resource resource, const GPtrArray *strings);

/* Sets the available bearers from a bit for each. */
void resources_set_bearers(Lwm2mdObject *object, guint64 bearers);

/* Makes a resource live, with `poll_seconds` while observed, or else absent. */
void resources_set_live(Lwm2mdObject *object, Resource resource, gboolean live, guint poll_seconds);
