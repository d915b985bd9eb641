/* Slow work on a source: a few jobs at a time, each under a time limit. */
#pragma once

#include "source.h"

/* Seconds that a request may take, waiting included. The rest of the agent's 30 is for undoing. */
#define JOB_PATIENCE 20

typedef struct Job Job;

typedef enum {
    JOB_READ,
    JOB_WRITE,
    JOB_RUN,
} JobKind;

/* Called once, maybe before job_submit() returns. `output` is there after a successful read. */
typedef void (*JobDone)(const Job *job, GBytes *output, const GError *error);

/* The jobs of one kind of source, in the order they came. */
typedef struct {
    void (*start)(Job *job); /* leads to job_finish(), unless the job is abandoned first */
    guint limit;
    GQueue waiting, running;
    gboolean advancing, stopped;
} Lane;

struct Job {
    Source *source;
    JobKind kind;
    Lwm2mdPath path;
    GBytes *input;   /* or NULL */
    gint64 deadline; /* monotonic; see job_deadline() */
    JobDone done;
    gpointer data;
    guint64 number; /* for the submitter's use */

    /* Set by `start`: told when the job ends early, after which it must not be touched. */
    void (*abandon)(gpointer worker);
    gpointer worker;

    Lane *lane;
    guint timer;
};

gint64 job_deadline(gint64 seconds);

/* Queues a copy of `request` in its source's lane. */
void job_submit(const Job *request);

/* Takes `output` and `error`; either may be NULL. */
void job_finish(Job *job, GBytes *output, GError *error);

/* Fails every job, and all that come later. */
void job_stop_lane(Lane *lane);
