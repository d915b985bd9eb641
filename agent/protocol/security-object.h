/* Credentials into and out of an instance of the Security object. */
#pragma once

#include "keys/credentials.h"
#include "model/tree.h"

/* Appends the Security Mode and what goes with it. `credentials` is NULL for no security. */
void security_object_put(Lwm2mdRecords *records, guint16 instance, const Credentials *credentials);

/* Leaves `*out` NULL for no security. Fails with LWM2MD_ERROR_INVALID if the keys cannot be used,
 * or do not suit the scheme of `address`. */
gboolean security_object_get(const Tree *tree, guint16 instance, const Address *address,
                             Credentials **out, GError **error);
