#include "delivery.h"

#include "command.h"
#include "pull.h"
#include "push.h"
#include "rauc.h"

/* Servers execute Update as soon as a push is answered, so the answer waits this long for the
 * checks. */
#define ANSWER_DELAY_MS 10000

static void delivery_on_checked(Update *update, const GError *error)
{
    /* RAUC checks the bundle again when it installs. */
    if (error != NULL && error->code == RESULT_PENDING) {
        g_message("The image is not inspected: %s", error->message);
        error = NULL;
    }
    if (error != NULL) {
        update_fail(update, PHASE_IDLE, error);
    } else {
        g_message("A firmware image of %" G_GUINT64_FORMAT " bytes is ready", update->journal.size);
        update_enter(update, PHASE_READY, RESULT_NONE);
    }
    update_answer_write(update, NULL);
}

static void delivery_on_verified(Update *update, const GError *error)
{
    if (error == NULL && update->options.rauc)
        rauc_inspect(update, delivery_on_checked);
    else
        delivery_on_checked(update, error);
}

static void delivery_check(Update *update)
{
    if (update->options.verify != NULL)
        command_verify(update, delivery_on_verified);
    else
        delivery_on_verified(update, NULL);
}

static void delivery_answer_early(gpointer data)
{
    Update *update = data;

    update->write_timer = 0;
    update_answer_write(update, NULL);
}

static void delivery_on_received(Update *update, const GError *error)
{
    if (error != NULL) {
        update_fail(update, PHASE_IDLE, error);
        update_answer_write(update, error);
        return;
    }
    if (update->write != NULL)
        update->write_timer = g_timeout_add_once(ANSWER_DELAY_MS, delivery_answer_early, update);
    update->journal.size = image_get_size(update->image);
    update_enter(update, PHASE_CHECKING, RESULT_NONE);
    delivery_check(update);
}

static void delivery_drop(Update *update)
{
    g_autoptr(GError) error = result_error(RESULT_CANCELLED, "the package was dropped");

    update_cancel_step(update);
    update_answer_write(update, error);
    journal_clear(&update->journal);
    update->journal.size = 0;
}

/* The old image goes first: on a full disk the journal needs its room. */
static void delivery_begin(Update *update, Phase phase, const char *uri)
{
    delivery_drop(update);
    image_discard(update->image, NULL, NULL);
    journal_note(&update->journal, NOTE_URI, uri);
    update_enter(update, phase, RESULT_NONE);
}

void delivery_reset(Update *update, Result result)
{
    delivery_drop(update);
    update_enter(update, PHASE_IDLE, result);
}

void delivery_pull(Update *update, const char *uri)
{
    Phase phase = update->journal.phase;

    if ((phase == PHASE_PULLING || phase == PHASE_CHECKING) &&
        g_strcmp0(uri, update->journal.notes[NOTE_URI]) == 0)
        return;
    delivery_begin(update, PHASE_PULLING, uri);
    pull_start(update, delivery_on_received);
}

void delivery_push(Update *update, const Lwm2mdPart *part, Lwm2mdTask *task)
{
    if (part->offset == 0) {
        delivery_begin(update, PHASE_PUSHING, NULL);
        push_start(update, part->total, delivery_on_received);
    }
    if (push_expects(update, part))
        push_take(update, part, task);
    else
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_INVALID,
                                                  "this transfer is over; send the package anew"));
}

void delivery_resume(Update *update)
{
    Phase phase = update->journal.phase;
    g_autoptr(GError) error = NULL;

    if (phase == PHASE_PUSHING)
        error = result_error(RESULT_CONNECTION_LOST, "the agent was restarted during the push");
    else if (phase >= PHASE_CHECKING && !image_is_whole(update->image, update->journal.size))
        error = result_error(RESULT_CORRUPT, "the stored image is gone, or has another size");

    if (error != NULL)
        update_fail(update, PHASE_IDLE, error);
    else if (phase == PHASE_PULLING)
        pull_start(update, delivery_on_received);
    else if (phase == PHASE_CHECKING)
        delivery_check(update);
    else if (phase == PHASE_IDLE && image_exists(update->image))
        image_discard(update->image, NULL, NULL);
}
