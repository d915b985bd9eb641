/* The power source and battery resources, and the faults that follow from them. */
#pragma once

#include "faults.h"

typedef struct Power Power;

Power *power_new(Lwm2mdObject *object, Faults *faults, gint64 low_percent);
void power_free(Power *power);

/* Finishes `task` once the resources are fresh. */
void power_refresh(Power *power, Lwm2mdTask *task);
