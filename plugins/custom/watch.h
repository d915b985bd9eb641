/* Learning from inotify that a source's file has changed. */
#pragma once

#include "custom.h"

Watches *watch_new(void);
void watch_free(Watches *watches);

/* Sets `source->watched`, if inotify works for its file. */
void watch_add(Watches *watches, Source *source);
