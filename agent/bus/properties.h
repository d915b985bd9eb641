/* The service's properties: how the agent stands with its servers and plugins. */
#pragma once

#include "bus/methods.h"
#include "bus/service.h"

Properties *properties_new(Bus *bus, Uplink *uplink);
void properties_free(Properties *properties);

void properties_set_plugins(Properties *properties, const PluginStatus *plugins, gsize count);
void properties_set_reload_error(Properties *properties, const char *message);
