/* From Downloaded through Updating to the verdict on the new image. */
#pragma once

#include "update.h"

/* Goes to Updating, and starts the installer once the reply has left. */
gboolean install_request(Update *update, GError **error);

/* Carries on from the journal of an earlier run, which was Updating. */
void install_resume(Update *update);
