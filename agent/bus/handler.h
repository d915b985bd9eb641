/* Asks one app about the requests for its objects, through org.lwm2md.Handler1. */
#pragma once

#include "bus/bus.h"

#include <lwm2md/object.h>

typedef struct Handler Handler;

Handler *handler_new(Bus *bus, const char *name);

/* Fails the tasks that still wait. */
void handler_free(Handler *handler);

/* Each calls the app's D-Bus object at `address`, and finishes `task` with its answer. */
void handler_edit(Handler *handler, const char *address, guint16 object, const Lwm2mdEdit *edit,
                  Lwm2mdTask *task);
void handler_execute(Handler *handler, const char *address, const Lwm2mdPath *path,
                     const char *arguments, Lwm2mdTask *task);
