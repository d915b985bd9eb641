/* The core objects as the configuration describes them. */
#pragma once

#include "config/settings.h"

#include <lwm2md/value.h>

/* Returns sorted records, with each object's instances numbered from 0 in the file's order. */
Lwm2mdRecords *seed_from_settings(const Settings *settings);
