/* What survives a restart: a document of values for each instance, so that a write costs the same
 * however many there are, and one for each object that lists its created and deleted instances. */
#pragma once

#include "custom.h"

/* TRUE if the resource is a stored one. */
gboolean storage_keeps(const Custom *custom, guint16 instance, guint16 resource);

void storage_load_fates(Custom *custom);
gboolean storage_is_deleted(const Custom *custom, guint16 instance);

/* The instance's stored values, sorted. Never NULL. */
Lwm2mdRecords *storage_load(const Custom *custom, guint16 instance);

/* Puts the edit's stored part on disk, or fails and changes nothing. */
gboolean storage_apply(Custom *custom, const Lwm2mdEdit *edit, GError **error);
