/* Running a source's commands. */
#pragma once

#include "job.h"

void command_start(Job *job);
