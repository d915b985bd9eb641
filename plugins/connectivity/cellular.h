/* The resources that come from the modem that carries the session. */
#pragma once

#include "radio.h"
#include "uplink.h"

typedef struct Cellular Cellular;

/* `interval` is the seconds between measurements, of the signal and of an observed cell. */
Cellular *cellular_new(Lwm2mdPlugin *plugin, Lwm2mdObject *object, guint interval);
void cellular_free(Cellular *cellular);

/* Sets them, or removes them if the carrier is no modem. Returns the signal strength, which other
 * bearers have too. */
Reading cellular_update(Cellular *cellular, const ModemManager *manager, const Carrier *carrier);

/* Sets the cell id and the area code anew. */
void cellular_refresh_cell(Cellular *cellular, Lwm2mdTask *task);
