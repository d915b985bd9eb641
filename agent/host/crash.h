/* Notes on disk which plugin a fatal signal came from. Private to this directory. */
#pragma once

#include <glib.h>

/* One version of a plugin's file. Like its code, it lasts as long as the process. */
typedef struct CrashSuspect CrashSuspect;

/* Handles the fatal signals from now on. The process still dies of them. */
void crash_guard_install(void);

/* A crash that is blamed on the suspect appends "DIGEST SIGNAL\n" to the file `record`. */
CrashSuspect *crash_suspect_new(const char *record, const char *digest);

/* Blames the suspect for a crash below any code of the loaded object that `address` lies in. */
void crash_suspect_locate(CrashSuspect *suspect, gconstpointer address);

/* Blames `suspect` (NULL: nobody) also for a crash of this thread with no plugin on its stack. */
void crash_guard_enter(const CrashSuspect *suspect);
