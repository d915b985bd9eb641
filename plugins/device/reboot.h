/* Rebooting, through systemd-logind. */
#pragma once

#include "resources.h"

typedef struct Reboot Reboot;

Reboot *reboot_new(Lwm2mdPlugin *plugin);
void reboot_free(Reboot *reboot);

/* Finishes `task` with logind's word on whether it would reboot, and if so has it done once the
 * reply has left. */
void reboot_request(Reboot *reboot, Lwm2mdTask *task);
