#include "editor.h"

#include "apn.h"

/* Less than a task has, so that no change is made whose writer was told of a timeout. */
#define TIMEOUT_MS 20000

#define NM_ERROR_NO_SECRETS NM_SERVICE ".AgentManager.NoSecrets"

struct Editor {
    const Site *site;
    Trial *trial;
    RemoteChangedFunc changed;
    gpointer data;

    /* Of the edit under way: */
    Lwm2mdTask *task;
    const Lwm2mdEdit *edit;
    char *uuid;
    gboolean permitted;
    GVariant *secrets;
    Lwm2mdProxy *caller;
    guint timer;
};

static void editor_finish(Editor *editor, GError *error)
{
    g_clear_handle_id(&editor->timer, g_source_remove);
    g_clear_pointer(&editor->caller, lwm2md_proxy_free);
    g_clear_pointer(&editor->secrets, g_variant_unref);
    g_clear_pointer(&editor->uuid, g_free);
    editor->permitted = FALSE;
    lwm2md_task_finish(g_steal_pointer(&editor->task), error);
}

static void editor_plan_write(const Editor *editor, GVariant *before, gboolean active,
                              GPtrArray *steps)
{
    const char *uuid = settings_get_string(before, "connection", "uuid");
    g_autoptr(GVariant) after = g_variant_ref(before);
    ApnEffects effects = apn_edit(&after, active, editor->edit);

    steps_add_write(steps, editor->edit->instance, after);
    if (effects.disconnect)
        steps_add(steps, STEP_DISCONNECT, uuid);
    else if (effects.reconnect && editor->uuid)
        steps_add(steps, STEP_RECONNECT, uuid);
    if (effects.connect)
        steps_add(steps, STEP_CONNECT, uuid);
}

/* `before` is the profile as it is, or the blank one that a Create starts from. */
static void editor_submit(Editor *editor, GVariant *before)
{
    const char *uuid = settings_get_string(before, "connection", "uuid");
    gboolean active = activity_find(editor->site->activity, uuid) != NULL;
    g_autoptr(GPtrArray) steps = steps_new();
    g_autoptr(GPtrArray) undo = steps_new();
    GError *error = NULL;

    if (editor->edit->kind == LWM2MD_EDIT_DELETE)
        steps_add(steps, STEP_DELETE, uuid);
    else
        editor_plan_write(editor, before, active, steps);
    if (editor->uuid) {
        steps_add_write(undo, editor->edit->instance, before);
        steps_add(undo, apn_is_enabled(before, active) ? STEP_RECONNECT : STEP_DISCONNECT, uuid);
    } else {
        steps_add(undo, STEP_DELETE, uuid);
    }
    if (trial_add(editor->trial, uuid, steps, undo, &error))
        editor->changed(editor->data);
    editor_finish(editor, error);
}

static void editor_call(Editor *editor, const char *path, const char *interface, const char *method,
                        GVariant *arguments, const char *reply_type, Lwm2mdProxyReplyFunc func)
{
    editor->caller = lwm2md_proxy_new(editor->site->plugin, NM_SERVICE, path, interface,
                                      LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);
    lwm2md_proxy_call(editor->caller, method, arguments, reply_type, func, editor);
}

static void editor_on_secrets(GVariant *reply, const GError *error, gpointer data)
{
    Editor *editor = data;

    g_clear_pointer(&editor->caller, lwm2md_proxy_free);
    if (error && !strstr(error->message, NM_ERROR_NO_SECRETS)) {
        editor_finish(editor, lwm2md_error_new(LWM2MD_ERROR_FAILED,
                                               "cannot save the profile's secrets for an undo: %s",
                                               error->message));
        return;
    }
    editor->secrets = reply ? g_variant_get_child_value(reply, 0)
                            : g_variant_ref_sink(g_variant_new(SETTINGS_TYPE, NULL));
    editor_advance(editor);
}

/* The change is made after the reply, so this is the last chance to tell of a refusal. */
static GError *editor_check_permissions(GVariant *reply)
{
    static const char *const actions[] = {NM_SERVICE ".settings.modify.system",
                                          NM_SERVICE ".network-control"};
    g_autoptr(GVariant) permissions = g_variant_get_child_value(reply, 0);

    for (gsize i = 0; i < G_N_ELEMENTS(actions); i++) {
        const char *answer;

        if (!g_variant_lookup(permissions, actions[i], "&s", &answer) ||
            !g_str_equal(answer, "yes"))
            return lwm2md_error_new(LWM2MD_ERROR_FAILED, "the agent lacks the polkit action %s",
                                    actions[i]);
    }
    return NULL;
}

static void editor_on_permissions(GVariant *reply, const GError *error, gpointer data)
{
    Editor *editor = data;
    GError *refusal = error ? g_error_copy(error) : editor_check_permissions(reply);

    g_clear_pointer(&editor->caller, lwm2md_proxy_free);
    editor->permitted = refusal == NULL;
    if (refusal)
        editor_finish(editor, refusal);
    else
        editor_advance(editor);
}

/* Finds the settings that the edit starts from. */
static void editor_find_base(Editor *editor)
{
    const Step *coming = steps_find_outcome(trial_get_steps(editor->trial), editor->uuid);
    const Profile *profile = profiles_find(editor->site->profiles, editor->uuid);
    g_autoptr(GVariant) base = NULL;

    if (!editor->uuid) {
        base = apn_new_settings();
    } else if (coming && coming->kind == STEP_WRITE) {
        base = g_variant_ref(coming->settings);
    } else if (coming || !profile) {
        editor_finish(editor, lwm2md_error_new(LWM2MD_ERROR_NOT_FOUND, "the profile has gone"));
    } else if (editor->secrets) {
        base = g_variant_ref(profile->settings);
        apn_add_secrets(&base, editor->secrets);
    } else {
        editor_call(editor, lwm2md_proxy_get_path(profile->proxy), NM_CONNECTION, "GetSecrets",
                    g_variant_new("(s)", "gsm"), "(" SETTINGS_TYPE ")", editor_on_secrets);
    }
    if (base)
        editor_submit(editor, base);
}

void editor_advance(Editor *editor)
{
    if (!editor->task || editor->caller)
        return;
    if (!profiles_have_service(editor->site->profiles))
        editor_finish(editor,
                      lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "NetworkManager is not running"));
    else if (!editor->permitted)
        editor_call(editor, NM_PATH, NM_SERVICE, "GetPermissions", NULL, "(a{ss})",
                    editor_on_permissions);
    else if (site_is_known(editor->site))
        editor_find_base(editor);
}

static void editor_on_timeout(gpointer data)
{
    Editor *editor = data;

    editor->timer = 0;
    editor_finish(editor, lwm2md_error_new(LWM2MD_ERROR_TIMEOUT, "NetworkManager does not answer"));
}

void editor_apply(Editor *editor, const char *uuid, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    editor->task = task;
    editor->edit = edit;
    editor->uuid = g_strdup(uuid);
    editor->timer = g_timeout_add_once(TIMEOUT_MS, editor_on_timeout, editor);
    editor_advance(editor);
}

Editor *editor_new(const Site *site, Trial *trial, RemoteChangedFunc changed, gpointer data)
{
    Editor *editor = g_new(Editor, 1);

    *editor = (Editor){.site = site, .trial = trial, .changed = changed, .data = data};
    return editor;
}

void editor_free(Editor *editor)
{
    if (editor->task)
        editor_finish(editor, lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "the plugin is stopping"));
    g_free(editor);
}
