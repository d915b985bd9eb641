#include "push.h"

typedef struct {
    Update *update;
} Push;

static void push_give_up(gpointer update)
{
    update_finish_step(update, result_error(RESULT_CONNECTION_LOST,
                                            "the server stopped sending before the image's end"));
}

static void push_on_written(gpointer data, const GError *error)
{
    Update *update = ((Push *)data)->update;

    if (error != NULL) {
        update_finish_step(update, g_error_copy(error));
        return;
    }
    update_show_count(update);
    update_set_timer(update, (double)update->options.stall_timeout, push_give_up);
    update_answer_write(update, NULL);
}

static void push_on_committed(gpointer data, const GError *error)
{
    update_finish_step(((Push *)data)->update, error != NULL ? g_error_copy(error) : NULL);
}

void push_start(Update *update, guint64 total, StepFunc next)
{
    update_begin_step(update, g_memdup2(&(Push){update}, sizeof(Push)), g_free, next);
    update->journal.size = total;
    image_begin(update->image, total, NULL, NULL);
}

gboolean push_expects(const Update *update, const Lwm2mdPart *part)
{
    return update->journal.phase == PHASE_PUSHING && update->write == NULL &&
           part->offset == image_get_size(update->image);
}

void push_take(Update *update, const Lwm2mdPart *part, Lwm2mdTask *task)
{
    g_clear_handle_id(&update->timer, g_source_remove);
    update->write = task;
    if (part->last && part->offset + part->size < update->journal.size) {
        push_give_up(update);
        return;
    }
    image_append(update->image, part->bytes, part->size, part->last ? NULL : push_on_written,
                 update->step);
    if (part->last)
        image_commit(update->image, push_on_committed, update->step);
}
