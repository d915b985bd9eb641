/* The lwm2md plugin interface. Include this header, and export one descriptor (see plugin.h).
 *
 * Everything runs on the agent's GLib main loop and thread, and nothing may block it. The
 * functions are resolved from the agent when the plugin is loaded: there is no library to link. */
#pragma once

#include <lwm2md/bus.h>
#include <lwm2md/config.h>
#include <lwm2md/definition.h>
#include <lwm2md/download.h>
#include <lwm2md/error.h>
#include <lwm2md/object.h>
#include <lwm2md/plugin.h>
#include <lwm2md/send.h>
#include <lwm2md/value.h>
