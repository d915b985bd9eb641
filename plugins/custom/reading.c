#include "reading.h"

#include "declaration.h"
#include "instance.h"
#include "text.h"

gboolean reading_publish(const Source *source, guint16 instance, GBytes *text, GError **error)
{
    g_autoptr(Lwm2mdRecords) records = text != NULL ? text_parse(source, text, error) : NULL;

    if (!lwm2md_object_has_instance(source->custom->object, instance))
        return records != NULL;
    if (records != NULL)
        instance_set(source->custom, instance, source->spec,
                     &(Run){records, 0, lwm2md_records_count(records)});
    else
        lwm2md_object_set(source->custom->object, instance, source->spec->id, NULL);
    return records != NULL;
}

static void reading_done(const Job *job, GBytes *output, const GError *failure)
{
    Source *source = job->source;
    GError *error = failure != NULL ? g_error_copy(failure) : NULL;

    /* A slow read must not replace what a later read or a write has brought. */
    if (!job->lane->stopped &&
        (job->number > source->current || source->instance == LWM2MD_NO_ID)) {
        source->current = job->number;
        reading_publish(source, job->path.instance, error == NULL ? output : NULL, &error);
        source_report(source, &job->path, error);
    }
    if (job->data != NULL) {
        lwm2md_task_finish(job->data, error);
        return;
    }
    g_clear_error(&error);
    source->updating = FALSE;
    if (source->stale)
        reading_update(source);
}

static void reading_start(Source *source, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    job_submit(&(Job){.source = source,
                      .kind = JOB_READ,
                      .path = *path,
                      .deadline = job_deadline(JOB_PATIENCE),
                      .done = reading_done,
                      .data = task,
                      .number = ++source->started});
}

void reading_refresh(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    reading_start(declaration_find(data, path->instance, path->resource), path, task);
}

void reading_update(Source *source)
{
    const Custom *custom = source->custom;

    source->stale = source->updating;
    if (source->updating || !source_can_read(source) ||
        !lwm2md_object_has_instance(custom->object, source->instance))
        return;
    source->updating = TRUE;
    reading_start(source, LWM2MD_PATH(custom->id, source->instance, source->spec->id), NULL);
}
