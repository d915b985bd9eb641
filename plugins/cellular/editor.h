/* Turns an edit of object 11 into steps, and puts them on trial. */
#pragma once

#include "trial.h"

typedef struct Editor Editor;

/* `changed` is called when an edit has been accepted, before its task is finished. */
Editor *editor_new(const Site *site, Trial *trial, RemoteChangedFunc changed, gpointer data);
void editor_free(Editor *editor);

/* `uuid` is the profile's, or NULL for a Create. One edit at a time. */
void editor_apply(Editor *editor, const char *uuid, const Lwm2mdEdit *edit, Lwm2mdTask *task);

/* Goes on with an edit that waits for the site to be known. */
void editor_advance(Editor *editor);
