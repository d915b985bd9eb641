/* The kernel's announcements that a power supply has come, gone or changed. */
#pragma once

#include <glib.h>

typedef struct Uevents Uevents;

/* NULL where the kernel, or a sandbox, offers none. */
Uevents *uevents_watch_supplies(void (*changed)(gpointer data), gpointer data);
void uevents_free(Uevents *uevents);
