/* RAUC, over D-Bus. Each function begins a step, whose outcome is pending if RAUC cannot tell. */
#pragma once

#include "update.h"

/* Has the signature checked, and notes the bundle's name and version. */
void rauc_inspect(Update *update, StepFunc next);

/* Notes the slots before and after. */
void rauc_install(Update *update, StepFunc next);

/* Finds out from the slots how an installation ended that was not followed to its end. */
void rauc_recover(Update *update, StepFunc next);

/* Succeeds if the new slot is the booted one. */
void rauc_check_slot(Update *update, StepFunc next);

void rauc_mark_good(Update *update, StepFunc next);
