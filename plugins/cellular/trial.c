#include "trial.h"

#define DOCUMENT "trial"

/* How long the modems must be steady before a server's answer says anything about the change. */
#define SETTLE_MS 1000

#define RETRY_MS 5000

/* After a boot a modem may take minutes to appear, but one that is gone must not block edits. */
#define MAX_CONNECT_ATTEMPTS 60

/* A watchdog may reboot a box that is cut off more often than the timeout would end. */
#define MAX_RESTARTS 1

struct Trial {
    const Site *site;
    guint timeout;
    RemoteChangedFunc changed;
    gpointer data;

    GPtrArray *steps, *undo; /* steps with nothing to undo them are themselves an undoing */
    guint32 restarts;
    gboolean is_void;  /* undone with no step, which the log is yet to say */
    gboolean touched;  /* a step may have been taken */
    guint unanswered;  /* changes whose reply has not left */
    char *undo_reason; /* of an undoing that waits for a call to end */
    char *reconnected; /* the profile of the last call, if that has activated it anew */

    /* Of the first step: */
    Lwm2mdProxy *caller;
    gboolean taken;
    char *leaving; /* the active connection that must be gone before it is over */
    guint failures, retry_timer;

    guint deadline_timer, settle_timer;
    gboolean probing;
};

static gboolean trial_is_undoing(const Trial *trial)
{
    return trial->steps->len > 0 && trial->undo->len == 0;
}

static gboolean trial_save(const Trial *trial, GError **error)
{
    GVariant *document = NULL;

    if (trial->steps->len > 0 || trial->undo->len > 0)
        document = g_variant_new_parsed("{'steps': %v, 'undo': %v, 'restarts': <%u>}",
                                        steps_pack(trial->steps), steps_pack(trial->undo),
                                        trial->restarts);
    return lwm2md_plugin_save_state(trial->site->plugin, DOCUMENT, document, error);
}

/* The older record stays if this fails, and the worst that it leads to is an undoing. */
static void trial_save_progress(const Trial *trial)
{
    g_autoptr(GError) error = NULL;

    if (!trial_save(trial, &error))
        g_warning("cannot record how far the change of APN profiles is: %s", error->message);
}

static void trial_stop_probing(Trial *trial)
{
    g_clear_handle_id(&trial->settle_timer, g_source_remove);
    if (trial->probing)
        lwm2md_plugin_probe_servers(trial->site->plugin, NULL, NULL);
    trial->probing = FALSE;
}

static void trial_reset_step(Trial *trial)
{
    g_clear_handle_id(&trial->retry_timer, g_source_remove);
    g_clear_pointer(&trial->leaving, g_free);
    trial->taken = FALSE;
    trial->failures = 0;
}

static void trial_end(Trial *trial)
{
    trial_stop_probing(trial);
    g_clear_handle_id(&trial->deadline_timer, g_source_remove);
    g_ptr_array_set_size(trial->undo, 0);
    trial->restarts = 0;
    trial_save_progress(trial);
}

static void trial_keep(Trial *trial, const char *reason)
{
    trial_end(trial);
    g_message("the change of APN profiles is kept: %s", reason);
}

void trial_undo(Trial *trial, const char *reason)
{
    if (trial->undo->len == 0)
        return;
    if (trial->caller) {
        g_free(trial->undo_reason);
        trial->undo_reason = g_strdup(reason);
        return;
    }
    trial_reset_step(trial);
    g_clear_pointer(&trial->reconnected, g_free);
    g_ptr_array_set_size(trial->steps, 0);
    if (trial->touched)
        steps_append(trial->steps, trial->undo);
    steps_sort(trial->steps);
    trial_end(trial);
    g_warning("undoing the change of APN profiles: %s", reason);
    trial->is_void = trial->steps->len == 0;
    trial->changed(trial->data);
}

static gboolean trial_on_deadline(gpointer data)
{
    Trial *trial = data;

    trial->deadline_timer = 0;
    trial_undo(trial, "no server was reached in time");
    return G_SOURCE_REMOVE;
}

static void trial_start_clock(Trial *trial)
{
    g_clear_handle_id(&trial->deadline_timer, g_source_remove);
    if (trial->timeout > 0)
        trial->deadline_timer = g_timeout_add_seconds(trial->timeout, trial_on_deadline, trial);
}

static void trial_on_reached(gpointer data)
{
    trial_keep(data, "a server has answered");
}

static void trial_on_settled(gpointer data)
{
    Trial *trial = data;

    trial->settle_timer = 0;
    trial->probing = TRUE;
    if (!lwm2md_plugin_probe_servers(trial->site->plugin, trial_on_reached, trial))
        trial_keep(trial, "there is no server to be cut off from");
}

/* An answer that came over the former connection must not count. */
static void trial_review(Trial *trial)
{
    const Site *site = trial->site;
    gboolean made = trial->undo->len > 0 && trial->steps->len == 0;
    gboolean steady = !profiles_have_service(site->profiles) ||
                      (activity_is_known(site->activity) && !activity_is_changing(site->activity));

    if (made && trial->timeout == 0)
        trial_keep(trial, "rollback-timeout is 0");
    else if (!made || !steady)
        trial_stop_probing(trial);
    else if (!trial->probing && !trial->settle_timer)
        trial->settle_timer = g_timeout_add_once(SETTLE_MS, trial_on_settled, trial);
}

static void trial_on_retry(gpointer data)
{
    Trial *trial = data;

    trial->retry_timer = 0;
    trial->changed(trial->data);
}

static void trial_step_failed(Trial *trial, const Step *step, const GError *error)
{
    gboolean undoing = trial_is_undoing(trial);

    g_clear_pointer(&trial->leaving, g_free);
    /* A profile may be enabled for a modem that is not there. */
    if (!undoing && step->kind != STEP_CONNECT) {
        trial_undo(trial, error->message);
        return;
    }
    if (trial->failures++ == 0)
        g_warning("cannot %s the APN profile %s: %s",
                  step->kind == STEP_CONNECT ? "connect" : "restore", step->uuid, error->message);
    if (undoing && (step->kind <= STEP_WRITE || trial->failures < MAX_CONNECT_ATTEMPTS))
        trial->retry_timer = g_timeout_add_once(RETRY_MS, trial_on_retry, trial);
    else
        trial->taken = TRUE;
}

/* `path` is what was called. */
static void trial_step_succeeded(Trial *trial, const Step *step, const char *path, GVariant *reply)
{
    trial->taken = TRUE;
    if (step->kind == STEP_RECONNECT)
        trial->reconnected = g_strdup(step->uuid);
    if (step->kind > STEP_WRITE)
        return;
    if (g_variant_is_of_type(reply, G_VARIANT_TYPE("(o)")))
        g_variant_get(reply, "(&o)", &path);
    profiles_read(trial->site->profiles, path);
}

static void trial_on_reply(GVariant *reply, const GError *error, gpointer data)
{
    Trial *trial = data;
    g_autoptr(Lwm2mdProxy) caller = g_steal_pointer(&trial->caller);
    g_autofree char *undo_reason = g_steal_pointer(&trial->undo_reason);

    /* What NetworkManager has refused needs no undoing, which it would refuse too, for ever. */
    trial->touched |=
        !error || error->code == LWM2MD_ERROR_TIMEOUT || error->code == LWM2MD_ERROR_UNAVAILABLE;
    g_clear_pointer(&trial->reconnected, g_free);
    if (error)
        trial_step_failed(trial, trial->steps->pdata[0], error);
    else
        trial_step_succeeded(trial, trial->steps->pdata[0], lwm2md_proxy_get_path(caller), reply);
    if (undo_reason)
        trial_undo(trial, undo_reason);
    trial->changed(trial->data);
}

static void trial_take_step(Trial *trial, const Step *step)
{
    /* Between its two connections, a profile that is connected anew looks inactive. */
    gboolean under_way =
        step->kind == STEP_CONNECT && g_strcmp0(step->uuid, trial->reconnected) == 0;

    trial->caller = under_way ? NULL : step_take(step, trial->site, trial_on_reply, trial);
    trial->taken = trial->caller == NULL;
    if (trial->caller && step->kind != STEP_WRITE)
        trial->leaving = g_strdup(activity_find(trial->site->activity, step->uuid));
}

static void trial_finish_step(Trial *trial)
{
    trial_reset_step(trial);
    g_ptr_array_remove_index(trial->steps, 0);
    if (trial->steps->len > 0)
        return;
    g_clear_pointer(&trial->reconnected, g_free);
    trial_save_progress(trial);
    if (trial->undo->len == 0)
        g_message("the change of APN profiles is undone");
}

void trial_advance(Trial *trial)
{
    if (trial->is_void)
        g_message("the change of APN profiles is undone");
    trial->is_void = FALSE;
    while (trial->steps->len > 0 && trial->unanswered == 0 && !trial->caller &&
           !trial->retry_timer && site_is_known(trial->site) &&
           !activity_has(trial->site->activity, trial->leaving)) {
        if (trial->taken)
            trial_finish_step(trial);
        else
            trial_take_step(trial, trial->steps->pdata[0]);
    }
    /* A new process numbers its connections anew. */
    if (!profiles_have_service(trial->site->profiles))
        g_clear_pointer(&trial->leaving, g_free);
    trial_review(trial);
}

static void trial_on_answered(gpointer data)
{
    Trial *trial = data;

    trial->unanswered--;
    trial->changed(trial->data);
}

/* A profile that is connected may take the modem from any other. */
static void trial_begin(Trial *trial)
{
    const GPtrArray *profiles = profiles_list(trial->site->profiles);

    trial->touched = FALSE;
    for (guint i = 0; i < profiles->len; i++) {
        const Profile *profile = profiles->pdata[i];

        if (activity_find(trial->site->activity, profile->uuid))
            steps_add(trial->undo, STEP_CONNECT, profile->uuid);
    }
}

gboolean trial_add(Trial *trial, const char *uuid, const GPtrArray *steps, const GPtrArray *undo,
                   GError **error)
{
    guint former_steps = trial->steps->len, former_undo = trial->undo->len;

    if (trial_is_undoing(trial) || trial->undo_reason)
        return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE, "an earlier change is being undone");
    if (former_undo == 0)
        trial_begin(trial);
    if (!steps_find_outcome(trial->undo, uuid))
        steps_append(trial->undo, undo);
    steps_append(trial->steps, steps);
    if (!trial_save(trial, error)) {
        g_ptr_array_set_size(trial->steps, (int)former_steps);
        g_ptr_array_set_size(trial->undo, (int)former_undo);
        return FALSE;
    }
    trial_stop_probing(trial);
    trial_start_clock(trial);
    trial->unanswered++;
    lwm2md_plugin_after_reply(trial->site->plugin, trial_on_answered, trial);
    return TRUE;
}

static void trial_load(Trial *trial)
{
    g_autoptr(GVariant) document = lwm2md_plugin_load_state(trial->site->plugin, DOCUMENT);
    g_autoptr(GVariant) steps = document ? g_variant_lookup_value(document, "steps", NULL) : NULL;
    g_autoptr(GVariant) undo = document ? g_variant_lookup_value(document, "undo", NULL) : NULL;

    trial->steps = steps_unpack(steps);
    trial->undo = steps_unpack(undo);
    if (document)
        g_variant_lookup(document, "restarts", "u", &trial->restarts);
}

/* No clock can be trusted across a boot, so the time starts again. */
static void trial_resume(Trial *trial)
{
    trial->touched = TRUE;
    if (trial->restarts++ >= MAX_RESTARTS && trial->timeout > 0) {
        trial_undo(trial, "the agent has restarted twice without reaching a server");
        return;
    }
    trial_save_progress(trial);
    g_message("a change of APN profiles is still on trial");
    trial_start_clock(trial);
    trial->changed(trial->data);
}

Trial *trial_new(const Site *site, guint timeout, RemoteChangedFunc changed, gpointer data)
{
    Trial *trial = g_new(Trial, 1);

    *trial = (Trial){.site = site, .timeout = timeout, .changed = changed, .data = data};
    trial_load(trial);
    if (trial->undo->len > 0)
        trial_resume(trial);
    return trial;
}

void trial_free(Trial *trial)
{
    trial_stop_probing(trial);
    trial_reset_step(trial);
    g_clear_handle_id(&trial->deadline_timer, g_source_remove);
    lwm2md_proxy_free(trial->caller);
    g_ptr_array_unref(trial->steps);
    g_ptr_array_unref(trial->undo);
    g_free(trial->undo_reason);
    g_free(trial->reconnected);
    g_free(trial);
}

const GPtrArray *trial_get_steps(const Trial *trial)
{
    return trial->steps;
}
