#include "custom.h"

gint64 job_deadline(gint64 seconds)
{
    return g_get_monotonic_time() + seconds * G_USEC_PER_SEC;
}

static void job_end(Job *job, GBytes *output, GError *error)
{
    g_clear_handle_id(&job->timer, g_source_remove);
    job->done(job, output, error);
    g_clear_pointer(&job->input, g_bytes_unref);
    g_clear_pointer(&output, g_bytes_unref);
    g_clear_error(&error);
    g_free(job);
}

static void job_abandon(Job *job, GError *error)
{
    job->abandon(job->worker);
    job_finish(job, NULL, error);
}

static gboolean job_expire(gpointer data)
{
    Job *job = data;

    job->timer = 0;
    job_abandon(job, lwm2md_error_new(LWM2MD_ERROR_TIMEOUT,
                                      "no answer within the time limit of %d seconds",
                                      (int)job->source->timeout));
    return G_SOURCE_REMOVE;
}

static GError *job_error_stopped(void)
{
    return lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "the plugin is stopping");
}

/* Only running jobs have timers, as each timer costs the loop time on every turn. */
static void job_advance(Lane *lane)
{
    if (lane->advancing)
        return;
    lane->advancing = TRUE;
    while (lane->running.length < lane->limit && lane->waiting.length > 0) {
        Job *job = g_queue_pop_head(&lane->waiting);
        gint64 left = (job->deadline - g_get_monotonic_time()) / 1000;

        if (lane->stopped) {
            job_end(job, NULL, job_error_stopped());
        } else if (left <= 0) {
            job_end(job, NULL,
                    lwm2md_error_new(LWM2MD_ERROR_TIMEOUT, "other sources took all the time"));
        } else {
            job->timer =
                g_timeout_add((guint)MIN(left, job->source->timeout * 1000), job_expire, job);
            g_queue_push_tail(&lane->running, job);
            lane->start(job);
        }
    }
    lane->advancing = FALSE;
}

static Lane *job_choose_lane(const Source *source)
{
    Context *context = source->custom->context;

    if (source->kind == SOURCE_COMMAND)
        return source->background ? &context->background : &context->commands;
    return source->kind == SOURCE_FILE ? &context->files : &context->calls;
}

void job_submit(const Job *request)
{
    Job *job = g_memdup2(request, sizeof *request);

    job->lane = job_choose_lane(job->source);
    if (job->input != NULL)
        g_bytes_ref(job->input);
    g_queue_push_tail(&job->lane->waiting, job);
    job_advance(job->lane);
}

void job_finish(Job *job, GBytes *output, GError *error)
{
    Lane *lane = job->lane;

    g_queue_remove(&lane->running, job);
    job_end(job, output, error);
    job_advance(lane);
}

void job_stop_lane(Lane *lane)
{
    lane->stopped = TRUE;
    while (lane->running.length > 0)
        job_abandon(g_queue_peek_head(&lane->running), job_error_stopped());
}
