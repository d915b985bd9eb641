#include "model/task.h"

#include "base/clock.h"

struct Lwm2mdTask {
    TaskFunc done; /* NULL once called */
    gpointer data;
    GDestroyNotify release;
    Timer timer;
    GError *error;
    gboolean awaited, finished;
};

static void task_report(gpointer data)
{
    Lwm2mdTask *task = data;
    TaskFunc done = g_steal_pointer(&task->done);
    gboolean finished = task->finished;
    g_autoptr(GError) error =
        finished ? g_steal_pointer(&task->error)
                 : lwm2md_error_new(LWM2MD_ERROR_TIMEOUT, "no answer from the source in %d seconds",
                                    TASK_DEADLINE_SECONDS);

    if (done != NULL)
        done(error, task->data);
    if (!finished)
        return;
    if (task->release != NULL)
        task->release(task->data);
    g_free(task);
}

Lwm2mdTask *task_new(TaskFunc done, gpointer data, GDestroyNotify release)
{
    Lwm2mdTask *task = g_new(Lwm2mdTask, 1);

    *task = (Lwm2mdTask){.done = done, .data = data, .release = release};
    timer_init(&task->timer, task_report, task);
    return task;
}

void task_await(Lwm2mdTask *task)
{
    task->awaited = TRUE;
    if (task->finished)
        task_report(task);
    else
        timer_start(&task->timer, SECONDS(TASK_DEADLINE_SECONDS));
}

void lwm2md_task_finish(Lwm2mdTask *task, GError *error)
{
    task->finished = TRUE;
    task->error = error;
    if (task->awaited)
        timer_start(&task->timer, 0);
}
