#include "install.h"

#include "command.h"
#include "rauc.h"
#include "release.h"

static gboolean install_is_pending(const GError *error)
{
    return g_error_matches(error, FIRMWARE_ERROR, RESULT_PENDING);
}

/* An image that may yet install stays, for the server to try again. */
static void install_fail(Update *update, const GError *error)
{
    gboolean keep = error->code != RESULT_CORRUPT && error->code != RESULT_UNSUPPORTED_TYPE &&
                    image_is_whole(update->image, update->journal.size);

    update_fail(update, keep ? PHASE_READY : PHASE_IDLE, error);
}

static void install_set_deadline(Update *update)
{
    update->deadline = g_get_monotonic_time() + update->options.timeout * G_USEC_PER_SEC;
}

/* Goes back to `again` while the outcome is pending and there is time; otherwise fails. */
static void install_retry(Update *update, const GError *error, StepFunc again)
{
    g_autofree char *activity = g_strconcat("waiting for the outcome: ", error->message, NULL);

    if (!install_is_pending(error) || g_get_monotonic_time() >= update->deadline) {
        install_fail(update, error);
        return;
    }
    update_show(update, activity, -1);
    update_wait(update, update->options.retry_delay, again);
}

static void install_judge(Update *update, const GError *unused);

static void install_on_judged(Update *update, const GError *error)
{
    if (error != NULL) {
        install_retry(update, error, install_judge);
        return;
    }
    g_message("The new firmware runs");
    update_enter(update, PHASE_IDLE, RESULT_UPDATED);
}

static void install_on_confirmed(Update *update, const GError *error)
{
    if (error == NULL && update->options.rauc && update->options.mark_good)
        rauc_mark_good(update, install_on_judged);
    else
        install_on_judged(update, error);
}

static void install_confirm(Update *update, const GError *error)
{
    if (error == NULL && update->options.confirm != NULL)
        command_confirm(update, install_on_confirmed);
    else
        install_on_confirmed(update, error);
}

/* Decides whether what runs now is the new image. */
static void install_judge(Update *update, const GError *unused)
{
    g_autoptr(GError) error = NULL;

    update_show(update, "checking the running system", -1);
    if (update->options.rauc) {
        rauc_check_slot(update, install_confirm);
        return;
    }
    if (update->options.confirm == NULL)
        error = release_check(&update->journal);
    install_confirm(update, error);
}

static void install_reboot(Update *update, const GError *unused);

/* The image is installed and runs after any reboot, so a refusal is no failure. */
static void install_on_reboot_answer(GVariant *reply, const GError *error, gpointer data)
{
    Update *update = data;
    g_autofree char *activity = NULL;

    if (error == NULL)
        return;
    if (update->deadline == 0) {
        g_warning("The firmware is installed, but logind did not reboot: %s", error->message);
        install_set_deadline(update);
    }
    activity = g_strconcat("waiting for a reboot, which logind refused: ", error->message, NULL);
    update_show(update, activity, -1);
    if (g_get_monotonic_time() < update->deadline)
        update_wait(update, update->options.retry_delay, install_reboot);
}

static void install_reboot(Update *update, const GError *unused)
{
    Lwm2mdProxy *logind =
        lwm2md_proxy_new(update->plugin, "org.freedesktop.login1", "/org/freedesktop/login1",
                         "org.freedesktop.login1.Manager", LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);

    update_begin_step(update, logind, (GDestroyNotify)lwm2md_proxy_free, NULL);
    lwm2md_proxy_call(logind, "Reboot", g_variant_new("(b)", FALSE), NULL, install_on_reboot_answer,
                      update);
}

static void install_activate(Update *update)
{
    if (!update->options.needs_reboot || release_has_rebooted(&update->journal)) {
        install_set_deadline(update);
        install_judge(update, NULL);
        return;
    }
    g_message("The firmware is installed, and runs after a reboot");
    update_show(update, "waiting for a reboot", -1);
    update->deadline = 0;
    if (update->options.reboot)
        install_reboot(update, NULL);
}

static void install_succeed(Update *update)
{
    update_enter(update, PHASE_INSTALLED, RESULT_NONE);
    install_activate(update);
}

static void install_ask_rauc(Update *update, const GError *unused);

static void install_on_recovered(Update *update, const GError *error)
{
    if (error != NULL)
        install_retry(update, error, install_ask_rauc);
    else
        install_succeed(update);
}

static void install_ask_rauc(Update *update, const GError *unused)
{
    rauc_recover(update, install_on_recovered);
}

static void install_stop_waiting(Update *update, const GError *unused)
{
    g_autoptr(GError) error =
        result_error(RESULT_FAILED, "the installation was interrupted, and no reboot followed");

    if (update->options.needs_reboot)
        install_fail(update, error);
    else
        install_activate(update);
}

/* The installer's end was not seen. It may still be writing, so the agent neither reboots nor
 * starts another; or it may be taking the machine down, and then the next boot tells. */
static void install_recover(Update *update)
{
    install_set_deadline(update);
    if (update->options.rauc) {
        install_ask_rauc(update, NULL);
    } else if (release_has_rebooted(&update->journal)) {
        install_judge(update, NULL);
    } else {
        g_message("The installer's outcome is not known; waiting for a reboot");
        update_show(update, "waiting for an installer that is out of sight", -1);
        update_wait(update, (double)update->options.timeout, install_stop_waiting);
    }
}

static void install_on_installed(Update *update, const GError *error)
{
    if (error == NULL)
        install_succeed(update);
    else if (install_is_pending(error))
        install_recover(update);
    else
        install_fail(update, error);
}

static void install_start(gpointer data)
{
    Update *update = data;
    g_autoptr(GError) error = NULL;

    g_message("Installing the firmware");
    update->deadline = 0;
    if (!image_is_whole(update->image, update->journal.size)) {
        error = result_error(RESULT_CORRUPT, "the stored image is gone, or has another size");
        install_fail(update, error);
    } else if (update->options.rauc) {
        rauc_install(update, install_on_installed);
    } else {
        command_install(update, install_on_installed);
    }
}

gboolean install_request(Update *update, GError **error)
{
    if (update->journal.phase != PHASE_READY)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "the state is not Downloaded");
    release_note(&update->journal);
    journal_note(&update->journal, NOTE_OLD_SLOT, NULL);
    journal_note(&update->journal, NOTE_NEW_SLOT, NULL);
    if (!update_try_enter(update, PHASE_INSTALLING, RESULT_NONE, error))
        return FALSE;
    lwm2md_plugin_after_reply(update->plugin, install_start, update);
    return TRUE;
}

void install_resume(Update *update)
{
    if (update->journal.phase == PHASE_INSTALLED)
        install_activate(update);
    else
        install_recover(update);
}
