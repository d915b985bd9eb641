/* An edit first reads the outside sources that it concerns, then writes them one by one, then
 * stores the rest. If a step fails, those written get back what was read from them. */
#include "edit.h"

#include "declaration.h"
#include "instance.h"
#include "reading.h"
#include "storage.h"

#define ROLLBACK_PATIENCE 8

typedef struct {
    Source *source;
    GBytes *text;
} Step;

typedef enum {
    PHASE_BACK_UP,
    PHASE_WRITE,
    PHASE_ROLL_BACK,
} Phase;

typedef struct {
    Custom *custom;
    const Lwm2mdEdit *edit;
    Lwm2mdTask *task;
    GArray *steps;
    Phase phase;
    guint next; /* the step whose turn it is; when rolling back, the one after */
    gint64 deadline;
    GError *error;
} Change;

static void edit_continue(Change *change);

static gboolean edit_says_the_same(const Source *source, const Run *run, const Lwm2mdRecords *other)
{
    g_autoptr(GBytes) a = text_format(source, run, NULL);
    g_autoptr(GBytes) b = text_format(source, &(Run){other, 0, lwm2md_records_count(other)}, NULL);

    return a != NULL && b != NULL && g_bytes_equal(a, b);
}

static gboolean edit_check_resource(const Source *source, const Run *run, GError **error)
{
    g_autoptr(GBytes) text = NULL;

    if (source == NULL || source->kind == SOURCE_STORED)
        return TRUE;
    /* Replacing an instance means sending its mandatory resources, constant or not. */
    if (source->kind == SOURCE_CONSTANT && edit_says_the_same(source, run, source->value))
        return TRUE;
    if (!source_can_write(source))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED,
                           "resource %u is not configured to be written", source->spec->id);
    text = text_format(source, run, error);
    return text != NULL;
}

void edit_validate(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    const Custom *custom = data;
    GError *error = NULL;

    if (edit->kind == LWM2MD_EDIT_CREATE && custom->count >= custom->max_instances)
        error = lwm2md_error_new(LWM2MD_ERROR_INVALID, "object %u has its limit of %d instances",
                                 custom->id, (int)custom->max_instances);
    for (Run run = {edit->values}; error == NULL && text_next_run(&run);)
        edit_check_resource(declaration_find(custom, edit->instance, text_run_resource(&run)), &run,
                            &error);
    lwm2md_task_finish(task, error);
}

static gpointer edit_key(const Change *change, const Source *source)
{
    return RESOURCE_KEY(change->edit->instance, source->spec->id);
}

/* The agent merges a partial write into the items that it last read. If the source has others by
 * now, or does not tell (`text` is NULL), writing the result would lose them. */
static gboolean edit_check_list(const Change *change, const Source *source, GBytes *text,
                                GError **error)
{
    g_autoptr(Lwm2mdRecords) present = text != NULL ? text_parse(source, text, NULL) : NULL;
    Run known = text_find_run(change->edit->previous, source->spec->id);

    if (present == NULL && change->edit->merged)
        return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE,
                           "the items of resource %u cannot be read; write the whole list",
                           source->spec->id);
    if (present == NULL || change->edit->kind == LWM2MD_EDIT_CREATE ||
        edit_says_the_same(source, &known, present))
        return TRUE;
    reading_publish(source, change->edit->instance, text, NULL);
    return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE,
                       "the items of resource %u have changed meanwhile; try again",
                       source->spec->id);
}

static void edit_on_backup(const Job *job, GBytes *output, const GError *error)
{
    Change *change = job->data;

    if (error == NULL)
        g_hash_table_insert(change->custom->backups, edit_key(change, job->source),
                            g_bytes_ref(output));
    if (job->source->spec->flags & LWM2MD_MULTIPLE)
        edit_check_list(change, job->source, error == NULL ? output : NULL, &change->error);
    change->next++;
    edit_continue(change);
}

static void edit_on_written(const Job *job, GBytes *output, const GError *error)
{
    Change *change = job->data;

    job->source->current = job->source->started;
    source_report(job->source, &job->path, error);
    if (change->phase == PHASE_WRITE && error == NULL) {
        change->next++;
    } else if (change->phase == PHASE_WRITE) {
        change->error = g_error_copy(error);
    } else if (error != NULL) {
        g_warning("/%u/%u/%u could not be set back: %s", job->path.object, job->path.instance,
                  job->path.resource, error->message);
    }
    edit_continue(change);
}

static void edit_submit(Change *change, Source *source, GBytes *text)
{
    job_submit(
        &(Job){.source = source,
               .kind = text != NULL ? JOB_WRITE : JOB_READ,
               .path = *LWM2MD_PATH(change->custom->id, change->edit->instance, source->spec->id),
               .input = text,
               .deadline = change->deadline,
               .done = text != NULL ? edit_on_written : edit_on_backup,
               .data = change});
}

/* A replaced instance loses what it omits, but for constants and defaults. */
static void edit_restore_omitted(const Custom *custom, const Lwm2mdEdit *edit)
{
    for (Run run = {edit->previous}; text_next_run(&run);) {
        const Source *source = declaration_find(custom, edit->instance, text_run_resource(&run));
        Run given = text_find_run(edit->values, text_run_resource(&run));

        if (source != NULL && given.first == given.end)
            instance_offer(source, edit->instance);
    }
}

static gboolean edit_store(Custom *custom, const Lwm2mdEdit *edit, GError **error)
{
    if (!storage_apply(custom, edit, error))
        return FALSE;
    if (edit->kind == LWM2MD_EDIT_CREATE || (edit->kind == LWM2MD_EDIT_UPDATE && edit->undo))
        instance_fill(custom, edit->instance);
    else if (edit->kind == LWM2MD_EDIT_UPDATE)
        edit_restore_omitted(custom, edit);
    return TRUE;
}

static void edit_end(Change *change)
{
    lwm2md_task_finish(change->task, change->error);
    g_array_unref(change->steps);
    g_free(change);
}

/* Each of these three returns TRUE if it has started a job. */
static gboolean edit_back_up_next(Change *change)
{
    for (; change->error == NULL && change->next < change->steps->len; change->next++) {
        Source *source = g_array_index(change->steps, Step, change->next).source;

        g_hash_table_remove(change->custom->backups, edit_key(change, source));
        if (source_can_read(source)) {
            edit_submit(change, source, NULL);
            return TRUE;
        }
    }
    change->phase = PHASE_WRITE;
    change->next = 0;
    return FALSE;
}

static gboolean edit_write_next(Change *change)
{
    if (change->error == NULL && change->next < change->steps->len) {
        const Step *step = &g_array_index(change->steps, Step, change->next);

        edit_submit(change, step->source, step->text);
        return TRUE;
    }
    if (change->error == NULL && edit_store(change->custom, change->edit, &change->error))
        change->next = 0;
    change->phase = PHASE_ROLL_BACK;
    change->deadline = job_deadline(ROLLBACK_PATIENCE);
    return FALSE;
}

static gboolean edit_roll_back_next(Change *change)
{
    while (change->next > 0) {
        Source *source = g_array_index(change->steps, Step, --change->next).source;
        GBytes *backup = g_hash_table_lookup(change->custom->backups, edit_key(change, source));

        if (backup != NULL) {
            edit_submit(change, source, backup);
            return TRUE;
        }
    }
    return FALSE;
}

static void edit_continue(Change *change)
{
    if (change->phase == PHASE_BACK_UP && edit_back_up_next(change))
        return;
    if (change->phase == PHASE_WRITE && edit_write_next(change))
        return;
    if (!edit_roll_back_next(change))
        edit_end(change);
}

static void edit_clear_step(gpointer data)
{
    g_clear_pointer(&((Step *)data)->text, g_bytes_unref);
}

static void edit_plan(Change *change, const Lwm2mdRecords *written)
{
    for (Run run = {written}; text_next_run(&run);) {
        Step step = {
            declaration_find(change->custom, change->edit->instance, text_run_resource(&run))};

        if (step.source == NULL || !source_can_write(step.source))
            continue;
        step.text = change->edit->undo ? NULL : text_format(step.source, &run, NULL);
        g_array_append_val(change->steps, step);
    }
}

void edit_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    Change *change = g_new(Change, 1);

    *change = (Change){data, edit, task, g_array_new(FALSE, FALSE, sizeof(Step)),
                       .deadline = job_deadline(JOB_PATIENCE)};
    g_array_set_clear_func(change->steps, edit_clear_step);
    edit_plan(change, edit->undo ? edit->previous : edit->values);
    if (edit->undo) {
        edit_store(change->custom, edit, &change->error);
        change->phase = PHASE_ROLL_BACK;
        change->next = change->steps->len;
    }
    edit_continue(change);
}
