/* The cellular plugin: objects 10 and 11, worked out anew whenever a source reports a change. */
#include "apn.h"
#include "editor.h"
#include "instances.h"

#include "common/modem-manager.h"

#define OBJECT_ID 10
#define ACTIVATED_PROFILES 11

#define DEFAULT_TIMEOUT 300
#define MAX_TIMEOUT 86400

typedef struct {
    Site site;
    ModemManager *modem_manager;
    Instances *instances;
    Trial *trial;
    Editor *editor;
    Lwm2mdObject *connectivity_object, *profile_object;
    GHashTable *shown; /* the ids of the profiles' instances */
    guint update_source;
} Cellular;

static Lwm2mdDefinition *cellular_define(void)
{
    static const Lwm2mdResourceSpec specs[] = {
        {ACTIVATED_PROFILES, "Activated Profile Names", LWM2MD_TYPE_OBJLNK,
         LWM2MD_READ | LWM2MD_MULTIPLE | LWM2MD_MANDATORY},
    };
    Lwm2mdDefinition *definition =
        lwm2md_definition_new(OBJECT_ID, "LWM2M Cellular Connectivity", 0);

    lwm2md_definition_add(definition, specs, G_N_ELEMENTS(specs));
    return definition;
}

static gboolean cellular_stays_active(const Cellular *self, const char *uuid)
{
    const GPtrArray *steps = trial_get_steps(self->trial);

    for (guint i = 0; i < steps->len; i++) {
        const Step *step = steps->pdata[i];

        if (step->kind == STEP_DISCONNECT && g_str_equal(step->uuid, uuid))
            return FALSE;
    }
    return activity_find(self->site.activity, uuid) != NULL;
}

static void cellular_show(Cellular *self, const char *uuid, GVariant *settings)
{
    guint16 id = instances_assign(self->instances, uuid);

    g_hash_table_add(self->shown, GUINT_TO_POINTER(id));
    apn_publish(self->profile_object, id, settings, cellular_stays_active(self, uuid));
}

/* Shows NetworkManager's profiles as the steps that are still to come will leave them. */
static void cellular_show_all(Cellular *self)
{
    const GPtrArray *steps = trial_get_steps(self->trial);
    const GPtrArray *profiles = profiles_list(self->site.profiles);

    for (guint i = 0; i < steps->len; i++) {
        const Step *step = steps->pdata[i];

        if (step->kind != STEP_WRITE || step != steps_find_outcome(steps, step->uuid))
            continue;
        instances_bind(self->instances, step->uuid, step->instance);
        cellular_show(self, step->uuid, step->settings);
    }
    for (guint i = 0; i < profiles->len; i++) {
        const Profile *profile = profiles->pdata[i];

        if (!steps_find_outcome(steps, profile->uuid))
            cellular_show(self, profile->uuid, profile->settings);
    }
}

static void cellular_publish_profiles(Cellular *self)
{
    g_autoptr(GHashTable) former = self->shown;
    GHashTableIter iter;
    gpointer id;

    self->shown = g_hash_table_new(NULL, NULL);
    if (profiles_have_service(self->site.profiles))
        cellular_show_all(self);
    g_hash_table_iter_init(&iter, former);
    while (g_hash_table_iter_next(&iter, &id, NULL)) {
        if (!g_hash_table_contains(self->shown, id))
            lwm2md_object_remove_instance(self->profile_object, (guint16)GPOINTER_TO_UINT(id));
    }
    instances_save(self->instances, self->profile_object);
}

static void cellular_publish_connectivity(Cellular *self)
{
    const GPtrArray *profiles = profiles_list(self->site.profiles);
    g_autofree Lwm2mdValue *links = g_new(Lwm2mdValue, profiles->len);
    gsize count = 0;

    if (remote_list_count(modem_manager_get_modems(self->modem_manager)) == 0) {
        lwm2md_object_remove_instance(self->connectivity_object, 0);
        return;
    }
    for (guint i = 0; i < profiles->len; i++) {
        const Profile *profile = profiles->pdata[i];
        const Step *coming = steps_find_outcome(trial_get_steps(self->trial), profile->uuid);

        if (activity_is_connected(self->site.activity, profile->uuid) &&
            (!coming || coming->kind != STEP_DELETE))
            links[count++] =
                *LWM2MD_OBJLNK(APN_OBJECT_ID, instances_assign(self->instances, profile->uuid));
    }
    lwm2md_object_set_list(self->connectivity_object, 0, ACTIVATED_PROFILES, NULL, links, count);
}

static void cellular_publish(gpointer data)
{
    Cellular *self = data;

    /* The end of the reading is a change too. */
    if (profiles_have_service(self->site.profiles) && !site_is_known(&self->site))
        return;
    cellular_publish_profiles(self);
    cellular_publish_connectivity(self);
}

static gboolean cellular_update(gpointer data)
{
    Cellular *self = data;

    self->update_source = 0;
    /* Before the steps go, as they have the ids of the profiles that they bring back. */
    cellular_publish(self);
    trial_advance(self->trial);
    editor_advance(self->editor);
    cellular_publish(self);
    return G_SOURCE_REMOVE;
}

static void cellular_on_changed(gpointer data)
{
    Cellular *self = data;

    if (!self->update_source)
        self->update_source = g_idle_add_full(G_PRIORITY_DEFAULT, cellular_update, self, NULL);
}

static void cellular_validate(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    GError *error = NULL;

    apn_validate(edit, &error);
    lwm2md_task_finish(task, error);
}

static void cellular_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    Cellular *self = data;
    gboolean creates = edit->kind == LWM2MD_EDIT_CREATE;
    const char *uuid = creates ? NULL : instances_get_uuid(self->instances, edit->instance);

    if (edit->undo) {
        trial_undo(self->trial, "another part of the request has failed");
        lwm2md_task_finish(task, NULL);
    } else if (!creates && !uuid) {
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_NOT_FOUND, "the profile has gone"));
    } else {
        editor_apply(self->editor, uuid, edit, task);
    }
}

static gboolean cellular_read_config(const Lwm2mdConfig *config, gint64 *timeout, GError **error)
{
    static const char *const keys[] = {"rollback-timeout", NULL};

    *timeout = DEFAULT_TIMEOUT;
    return lwm2md_config_check_keys(config, keys, error) &&
           lwm2md_config_to_int(lwm2md_config_get(config, "rollback-timeout"), 0, MAX_TIMEOUT,
                                timeout, error);
}

static gboolean cellular_check(const Lwm2mdConfig *config, GError **error)
{
    gint64 timeout;

    return cellular_read_config(config, &timeout, error);
}

static void cellular_free(gpointer data)
{
    Cellular *self = data;

    g_clear_pointer(&self->editor, editor_free);
    g_clear_pointer(&self->trial, trial_free);
    g_clear_pointer(&self->instances, instances_free);
    g_clear_pointer(&self->modem_manager, modem_manager_free);
    g_clear_pointer(&self->site.activity, activity_free);
    g_clear_pointer(&self->site.profiles, profiles_free);
    g_clear_pointer(&self->shown, g_hash_table_unref);
    g_clear_handle_id(&self->update_source, g_source_remove);
    g_free(self);
}

static gboolean cellular_add_objects(Cellular *self, Lwm2mdPlugin *plugin, GError **error)
{
    static const Lwm2mdObjectOps ops = {
        .size = sizeof ops, .validate = cellular_validate, .apply = cellular_apply};
    g_autoptr(Lwm2mdDefinition) connectivity = cellular_define();
    g_autoptr(Lwm2mdDefinition) profile = apn_define();

    self->connectivity_object =
        lwm2md_plugin_add_object(plugin, connectivity, 0, NULL, NULL, error);
    if (!self->connectivity_object)
        return FALSE;
    self->profile_object = lwm2md_plugin_add_object(
        plugin, profile, LWM2MD_OBJECT_CREATABLE | LWM2MD_OBJECT_VITAL, &ops, self, error);
    return self->profile_object != NULL;
}

static gboolean cellular_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    Cellular *self = g_new0(Cellular, 1);
    gint64 timeout;

    lwm2md_plugin_set_data(plugin, self, cellular_free);
    if (!cellular_read_config(config, &timeout, error) ||
        !cellular_add_objects(self, plugin, error))
        return FALSE;

    self->shown = g_hash_table_new(NULL, NULL);
    self->site = (Site){plugin, profiles_new(plugin, cellular_on_changed, self),
                        activity_new(plugin, cellular_on_changed, self)};
    self->modem_manager = modem_manager_new(plugin, cellular_on_changed, self);
    self->instances = instances_load(plugin);
    self->trial = trial_new(&self->site, (guint)timeout, cellular_on_changed, self);
    self->editor = editor_new(&self->site, self->trial, cellular_publish, self);
    return TRUE;
}

LWM2MD_PLUGIN(.name = "cellular", .check = cellular_check, .start = cellular_start);
