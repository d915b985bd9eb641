/* The one update that there can be: its phase, what is shown of it, and the step that it is at.
 *
 * delivery.c and install.c chain the steps; the other files each carry some out. */
#pragma once

#include "image.h"
#include "journal.h"
#include "options.h"

typedef struct Update Update;

/* Takes the outcome of a step. `error` is a FIRMWARE_ERROR, or NULL. */
typedef void (*StepFunc)(Update *update, const GError *error);

struct Update {
    Lwm2mdPlugin *plugin;
    Lwm2mdObject *object;
    Options options;
    Journal journal;
    Image *image;
    gboolean unsaved; /* the journal on disk is behind */

    gpointer step;
    GDestroyNotify end_step;
    StepFunc next;
    guint timer; /* of the step */

    Lwm2mdTask *write; /* the part of a push that waits for its answer */
    guint write_timer;
    gint64 deadline;   /* for an outcome that is pending; monotonic */
    gint64 next_count; /* when bytes may next be shown; monotonic */
};

/* Ends the step under way, if any, without its `next`. `step` and `end` may be NULL. */
void update_begin_step(Update *update, gpointer step, GDestroyNotify end, StepFunc next);
void update_cancel_step(Update *update);

/* Ends the step, which frees it, and calls its `next`. Takes `error`. */
void update_finish_step(Update *update, GError *error);

/* Calls `func` with the update after a time, unless the step ends or this is called again. */
void update_set_timer(Update *update, double seconds, GSourceOnceFunc func);

/* A step that only waits. */
void update_wait(Update *update, double seconds, StepFunc next);

/* Answers the waiting part of a push, if any. */
void update_answer_write(Update *update, const GError *error);

/* Goes to a phase if that can be saved. Otherwise phase and result stay as they were. */
gboolean update_try_enter(Update *update, Phase phase, Result result, GError **error);

/* Goes to a phase in any case. Going idle removes the image. */
void update_enter(Update *update, Phase phase, Result result);

/* Ends the step, and goes to `phase` with the result that `error` stands for. */
void update_fail(Update *update, Phase phase, const GError *error);

/* Saves the journal, or returns why not as a FIRMWARE_ERROR. */
GError *update_save(Update *update);

/* Sets the resources from the journal. */
void update_publish(Update *update);

/* Tells local users what goes on. `percent` is -1 where there is none. */
void update_show(Update *update, const char *activity, int percent);

/* The same for the bytes received, at most once a second. */
void update_show_count(Update *update);
