/* From Idle to Downloaded, and back. The caller has made sure that nothing is being installed. */
#pragma once

#include "update.h"

/* Drops the package, and goes idle with RESULT_NONE or RESULT_CANCELLED. */
void delivery_reset(Update *update, Result result);

/* Drops the package for the one at `uri`, unless that is on its way already. */
void delivery_pull(Update *update, const char *uri);

/* Takes a part of a pushed package. The first drops the package before it. */
void delivery_push(Update *update, const Lwm2mdPart *part, Lwm2mdTask *task);

/* Carries on from the journal of an earlier run. */
void delivery_resume(Update *update);
