/* Telling boots apart, and the systems that they run. */
#pragma once

#include "journal.h"

/* Notes the present boot and release as the old ones. */
void release_note(Journal *journal);

gboolean release_has_rebooted(const Journal *journal);

/* NULL if os-release names the package's version or, where that is not known, has changed. */
GError *release_check(const Journal *journal);
