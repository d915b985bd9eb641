/* Unix signals on the loop. GLib's own way would cost a thread, and a signalfd would leave them
 * blocked in every command that a plugin starts. */
#pragma once

#include <glib.h>

typedef void (*SignalFunc)(int number, gpointer data);

/* Calls `func` from the loop for each of the signals in `numbers`, which ends with 0. Once only. */
gboolean signals_watch(const int *numbers, SignalFunc func, gpointer data, GError **error);
