/* The agent's protocol side, with the objects of objects.h and the servers of network.h. */
#pragma once

#include "protocol/client.h"

/* The name of its state directory in the temporary folder. */
#define RIG_STATE "state"

typedef enum {
    SETUP_1_0,
    SETUP_1_1,
    SETUP_1_2,
    SETUP_TWO_SERVERS, /* with access control; one has a key and TCP, the other queue mode */
    SETUP_BOOTSTRAP_1_0,
    SETUP_BOOTSTRAP_1_2,
    SETUP_BOOTSTRAP_AND_SERVER,
    SETUP_COUNT,
} Setup;

typedef struct {
    Setup setup;
    Store *store;
    Tree *tree;
    Client *client;
} Rig;

/* Starts on whatever the state directory holds, and runs until there is nothing more to do. */
void rig_start(Rig *rig, Setup setup);

/* Leaves the state directory as it is. */
void rig_stop(Rig *rig);

/* Runs the loop and the servers until both rest. Aborts if they never do. */
void rig_settle(void);

/* Lets time pass. Servers get to react during the first seconds only. */
void rig_wait(guint seconds);
