/* Filling instances from their sources and from what is stored. */
#pragma once

#include "custom.h"
#include "text.h"

/* Adds the configured instances that were not deleted, and the created ones. */
void instance_add_all(Custom *custom);

/* Adds an instance, or brings its constants and stored values back to what is on disk. */
void instance_fill(Custom *custom, guint16 instance);

/* Gives a resource what its source starts with. */
void instance_offer(const Source *source, guint16 instance);

void instance_set(const Custom *custom, guint16 instance, const Lwm2mdResourceSpec *spec,
                  const Run *run);
