/* Running the configured commands. Each function begins a step. */
#pragma once

#include "update.h"

/* Notes the package's name and version, if the command prints them. */
void command_verify(Update *update, StepFunc next);

/* The outcome is pending if the command is told to end, as it is when the machine goes down. The
 * command runs on if the step is cancelled. */
void command_install(Update *update, StepFunc next);

void command_confirm(Update *update, StepFunc next);
