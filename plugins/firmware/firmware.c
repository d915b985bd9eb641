/* Object 5, Firmware Update: turns requests into moves of the update. */
#include "delivery.h"
#include "install.h"
#include "resources.h"

static GError *firmware_refuse_if_updating(const Update *update)
{
    if (update->journal.phase < PHASE_INSTALLING)
        return NULL;
    return lwm2md_error_new(LWM2MD_ERROR_NOT_ALLOWED, "the firmware is being updated");
}

/* Nothing, or the one NUL that the specification has for a reset. */
static gboolean firmware_is_blank(const char *bytes, gsize size)
{
    return size == 0 || (size == 1 && bytes[0] == '\0');
}

/* What an edit writes to a resource, unless that is blank. */
static const Lwm2mdValue *firmware_find(const Lwm2mdEdit *edit, guint16 resource)
{
    const Lwm2mdValue *value =
        lwm2md_records_find(edit->values, LWM2MD_PATH(FIRMWARE_OBJECT, 0, resource));

    return value != NULL && !firmware_is_blank(value->data, value->size) ? value : NULL;
}

static void firmware_validate(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    GError *error = firmware_refuse_if_updating(data);

    if (error == NULL && firmware_find(edit, FIRMWARE_PACKAGE) && firmware_find(edit, FIRMWARE_URI))
        error = lwm2md_error_new(LWM2MD_ERROR_INVALID, "expected a package or its URI, not both");
    lwm2md_task_finish(task, error);
}

static void firmware_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    const Lwm2mdValue *package = edit->undo ? NULL : firmware_find(edit, FIRMWARE_PACKAGE);
    const Lwm2mdValue *uri = edit->undo ? NULL : firmware_find(edit, FIRMWARE_URI);
    GError *error = firmware_refuse_if_updating(data);

    if (error != NULL || lwm2md_records_count(edit->values) + edit->undo == 0) {
        lwm2md_task_finish(task, error);
    } else if (package != NULL) {
        delivery_push(
            data,
            &(Lwm2mdPart){0, (const guint8 *)package->data, package->size, TRUE, package->size},
            task);
    } else {
        if (uri != NULL)
            delivery_pull(data, uri->data);
        else
            delivery_reset(data, RESULT_NONE);
        lwm2md_task_finish(task, NULL);
    }
}

static void firmware_write_part(gpointer data, const Lwm2mdPath *path, const Lwm2mdPart *part,
                                Lwm2mdTask *task)
{
    GError *error = firmware_refuse_if_updating(data);

    if (error != NULL) {
        lwm2md_task_finish(task, error);
    } else if (part->offset == 0 && part->last &&
               firmware_is_blank((const char *)part->bytes, part->size)) {
        delivery_reset(data, RESULT_NONE);
        lwm2md_task_finish(task, NULL);
    } else {
        delivery_push(data, part, task);
    }
}

static GError *firmware_cancel(Update *update)
{
    GError *error = firmware_refuse_if_updating(update);

    if (update->journal.phase == PHASE_IDLE)
        return lwm2md_error_new(LWM2MD_ERROR_NOT_ALLOWED, "there is no update to cancel");
    if (error == NULL)
        delivery_reset(update, RESULT_CANCELLED);
    return error;
}

static void firmware_execute(gpointer data, const Lwm2mdPath *path, const char *arguments,
                             Lwm2mdTask *task)
{
    GError *error = NULL;

    if (path->resource == FIRMWARE_CANCEL)
        error = firmware_cancel(data);
    else
        install_request(data, &error);
    lwm2md_task_finish(task, error);
}

static const Lwm2mdObjectOps firmware_ops = {
    .size = sizeof(Lwm2mdObjectOps),
    .validate = firmware_validate,
    .apply = firmware_apply,
    .execute = firmware_execute,
    .write_part = firmware_write_part,
};

static void firmware_free(gpointer data)
{
    Update *update = data;
    g_autoptr(GError) error = result_error(RESULT_FAILED, "the agent is stopping");

    update_cancel_step(update);
    update_answer_write(update, error);
    g_clear_pointer(&update->image, image_free);
    journal_clear(&update->journal);
    options_clear(&update->options);
    g_free(update);
}

static gboolean firmware_check(const Lwm2mdConfig *config, GError **error)
{
    g_auto(Options) options = {0};

    return options_read(&options, config, error);
}

static gboolean firmware_serve(Update *update, GError **error)
{
    g_autoptr(Lwm2mdDefinition) definition = resources_define();
    g_autofree char *own = lwm2md_plugin_get_directory(update->plugin);

    update->object =
        lwm2md_plugin_add_object(update->plugin, definition, 0, &firmware_ops, update, error);
    if (update->object == NULL)
        return FALSE;
    update->image = image_new(update->options.directory != NULL ? update->options.directory : own);
    journal_load(&update->journal, update->plugin);
    resources_offer(update->object);
    update_publish(update);
    if (update->journal.phase >= PHASE_INSTALLING)
        install_resume(update);
    else
        delivery_resume(update);
    return TRUE;
}

static gboolean firmware_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    Update *update = g_new0(Update, 1);

    update->plugin = plugin;
    lwm2md_plugin_set_data(plugin, update, firmware_free);
    if (!options_read(&update->options, config, error))
        return FALSE;
    return !options_have_installer(&update->options) || firmware_serve(update, error);
}

LWM2MD_PLUGIN(.name = "firmware", .check = firmware_check, .start = firmware_start);
