/* One Send of a plugin or an app, to every server that it is meant for. */
#pragma once

#include "protocol/roster.h"

/* As Uplink has it. `roster` is looked at only during the call. */
void sending_start(const Context *context, const Roster *roster, guint16 server,
                   const Lwm2mdRecords *records, Lwm2mdSendFunc done, gpointer data);
