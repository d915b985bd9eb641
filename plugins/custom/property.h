/* Other services' D-Bus properties. They are traded as the same text as a file's contents. */
#pragma once

#include "custom.h"

Properties *property_new(Lwm2mdPlugin *plugin);

/* Their lane must have been stopped. */
void property_free(Properties *properties);

void property_add(Properties *properties, Source *source);
void property_start(Job *job);
