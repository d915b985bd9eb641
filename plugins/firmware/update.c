#include "update.h"

#include "resources.h"

enum {
    STATE_IDLE,
    STATE_DOWNLOADING,
    STATE_DOWNLOADED,
    STATE_UPDATING
};

static const struct {
    int state;
    const char *activity;
} update_phases[PHASE_COUNT] = {
    [PHASE_IDLE] = {STATE_IDLE, NULL},
    [PHASE_PUSHING] = {STATE_DOWNLOADING, "receiving"},
    [PHASE_PULLING] = {STATE_DOWNLOADING, "downloading"},
    [PHASE_CHECKING] = {STATE_DOWNLOADING, "checking the image"},
    [PHASE_READY] = {STATE_DOWNLOADED, NULL},
    [PHASE_INSTALLING] = {STATE_UPDATING, "installing"},
    [PHASE_INSTALLED] = {STATE_UPDATING, "installed"},
};

void update_cancel_step(Update *update)
{
    gpointer step = g_steal_pointer(&update->step);

    g_clear_handle_id(&update->timer, g_source_remove);
    update->next = NULL;
    if (step == NULL)
        return;
    image_forget(update->image, step);
    update->end_step(step);
}

void update_begin_step(Update *update, gpointer step, GDestroyNotify end, StepFunc next)
{
    update_cancel_step(update);
    update->step = step;
    update->end_step = end;
    update->next = next;
}

void update_finish_step(Update *update, GError *error)
{
    StepFunc next = update->next;

    update_cancel_step(update);
    next(update, error);
    g_clear_error(&error);
}

typedef struct {
    Update *update;
    GSourceOnceFunc func;
} Alarm;

static gboolean update_ring(gpointer data)
{
    const Alarm *alarm = data;

    alarm->update->timer = 0;
    alarm->func(alarm->update);
    return G_SOURCE_REMOVE;
}

void update_set_timer(Update *update, double seconds, GSourceOnceFunc func)
{
    g_clear_handle_id(&update->timer, g_source_remove);
    update->timer = g_timeout_add_full(G_PRIORITY_DEFAULT, (guint)(seconds * 1000), update_ring,
                                       g_memdup2(&(Alarm){update, func}, sizeof(Alarm)), g_free);
}

static void update_end_wait(gpointer update)
{
    update_finish_step(update, NULL);
}

void update_wait(Update *update, double seconds, StepFunc next)
{
    update_begin_step(update, NULL, NULL, next);
    update_set_timer(update, seconds, update_end_wait);
}

void update_answer_write(Update *update, const GError *error)
{
    gboolean full = g_error_matches(error, FIRMWARE_ERROR, RESULT_NO_SPACE);
    Lwm2mdError code = full ? LWM2MD_ERROR_TOO_LARGE : LWM2MD_ERROR_FAILED;

    g_clear_handle_id(&update->write_timer, g_source_remove);
    if (update->write != NULL)
        lwm2md_task_finish(g_steal_pointer(&update->write),
                           error != NULL ? lwm2md_error_new(code, "%s", error->message) : NULL);
}

static GError *update_explain_unsaved(const GError *cause)
{
    gboolean full = g_error_matches(cause, G_FILE_ERROR, G_FILE_ERROR_NOSPC);

    return result_error(full ? RESULT_NO_SPACE : RESULT_FAILED, "%s", cause->message);
}

GError *update_save(Update *update)
{
    g_autoptr(GError) cause = NULL;

    update->unsaved = !journal_save(&update->journal, update->plugin, &cause);
    return update->unsaved ? update_explain_unsaved(cause) : NULL;
}

static void update_set_phase(Journal *journal, Phase phase, Result result)
{
    if (update_phases[phase].state != update_phases[journal->phase].state)
        journal->changed = g_get_real_time() / G_USEC_PER_SEC;
    journal->phase = phase;
    journal->result = result;
}

gboolean update_try_enter(Update *update, Phase phase, Result result, GError **error)
{
    Journal entered = update->journal;
    g_autoptr(GError) cause = NULL;

    update_set_phase(&entered, phase, result);
    if (!journal_save(&entered, update->plugin, &cause)) {
        g_propagate_error(error, update_explain_unsaved(cause));
        return FALSE;
    }
    update->journal = entered;
    update_publish(update);
    return TRUE;
}

/* The room that the image took may be what the journal lacked. */
static void update_on_discarded(gpointer data, const GError *error)
{
    Update *update = data;
    g_autoptr(GError) unsaved = update->unsaved ? update_save(update) : NULL;

    if (error != NULL)
        g_warning("The image is not removed: %s", error->message);
}

void update_enter(Update *update, Phase phase, Result result)
{
    g_autoptr(GError) error = NULL;

    update_set_phase(&update->journal, phase, result);
    if (phase == PHASE_IDLE) {
        journal_note(&update->journal, NOTE_NAME, NULL);
        journal_note(&update->journal, NOTE_VERSION, NULL);
    }
    error = update_save(update);
    if (error != NULL)
        g_warning("The state of the update is not saved: %s", error->message);
    if (phase == PHASE_IDLE)
        image_discard(update->image, update_on_discarded, update);
    update_publish(update);
}

void update_fail(Update *update, Phase phase, const GError *error)
{
    g_warning("The firmware update has failed: %s", error->message);
    update_cancel_step(update);
    journal_note(&update->journal, NOTE_REASON, error->message);
    update_enter(update, phase, error->code == RESULT_PENDING ? RESULT_FAILED : error->code);
}

static void update_publish_note(Update *update, guint16 resource, Note note)
{
    const char *text = update->journal.notes[note] != NULL ? update->journal.notes[note] : "";
    const char *end = text + MIN(strlen(text), FIRMWARE_MAX_TEXT);

    g_utf8_validate(text, end - text, &end);
    lwm2md_object_set(update->object, 0, resource,
                      LWM2MD_VALUE(STRING, .data = text, .size = end - text));
}

void update_publish(Update *update)
{
    const Journal *journal = &update->journal;
    Lwm2mdObject *object = update->object;
    gboolean failed = journal->result > RESULT_UPDATED && journal->result != RESULT_CANCELLED;

    update_publish_note(update, FIRMWARE_URI, NOTE_URI);
    update_publish_note(update, FIRMWARE_NAME, NOTE_NAME);
    update_publish_note(update, FIRMWARE_VERSION, NOTE_VERSION);
    lwm2md_object_set(object, 0, FIRMWARE_CHANGE_TIME,
                      journal->changed != 0 ? LWM2MD_TIME(journal->changed) : NULL);
    lwm2md_object_set(object, 0, FIRMWARE_RESULT, LWM2MD_INTEGER(journal->result));
    lwm2md_object_set(object, 0, FIRMWARE_STATE,
                      LWM2MD_INTEGER(update_phases[journal->phase].state));
    update_show(update,
                failed ? journal->notes[NOTE_REASON] : update_phases[journal->phase].activity, -1);
}

void update_show(Update *update, const char *activity, int percent)
{
    update->next_count = 0;
    lwm2md_plugin_set_activity(update->plugin, update->object, activity, percent);
}

void update_show_count(Update *update)
{
    guint64 size = image_get_size(update->image), total = update->journal.size;
    g_autofree char *received = NULL, *expected = NULL, *activity = NULL;

    if (g_get_monotonic_time() < update->next_count)
        return;
    received = g_format_size(size);
    expected = g_format_size(total);
    activity = g_strconcat(update_phases[update->journal.phase].activity, ": ", received,
                           total > 0 ? " of " : NULL, expected, NULL);
    update_show(update, activity, total > 0 ? (int)(MIN(size, total) * 100 / total) : -1);
    update->next_count = g_get_monotonic_time() + G_USEC_PER_SEC;
}
