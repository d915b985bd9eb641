/* The log: one line a message on stderr, whatever text the message holds. */
#pragma once

#include <glib.h>

/* Takes over g_message() and its kin. g_debug() is shown only if `verbose`. */
void log_init(gboolean verbose);

/* For sparing the cost of a g_debug() on a busy path. */
gboolean log_is_verbose(void);

/* Says why the agent cannot run. g_critical() is for the programmer's mistakes. */
void log_error(const char *message);
