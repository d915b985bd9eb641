/* Fetching values from files, commands and properties into the object. */
#pragma once

#include "custom.h"

/* Lwm2mdObjectOps.refresh */
void reading_refresh(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task);

/* Reads a source of one instance, which may have changed. */
void reading_update(Source *source);

/* Sets the resource to what its source gave, or to nothing if that is no value. */
gboolean reading_publish(const Source *source, guint16 instance, GBytes *text, GError **error);
