/* The Error Code resource: the faults that the machine has now. */
#pragma once

#include "resources.h"

typedef enum {
    FAULT_LOW_BATTERY = 1,
    FAULT_EXTERNAL_POWER_OFF = 2,
    FAULT_OUT_OF_MEMORY = 5,
} Fault;

typedef struct {
    Lwm2mdObject *object;
    guint present;           /* a bit for each Fault */
    gint64 kills_when_reset; /* of memory_count_kills() */
    gint64 expiry;
} Faults;

void faults_init(Faults *faults, Lwm2mdObject *object);
void faults_set(Faults *faults, Fault fault, gboolean present);

/* Looks for the faults that nothing reports through faults_set(). */
void faults_refresh(Faults *faults);

/* Forgets past events. A condition that still holds stays. */
void faults_reset(Faults *faults);
