/* Reading and writing a source's file, in a thread: a driver may take seconds, or never answer. */
#pragma once

#include "job.h"

void file_start(Job *job);
