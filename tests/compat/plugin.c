/* A third party's plugin, built against the headers of the first release. It keeps a note, which it
 * stores, and has a live counter and a resource to execute. */
#include <lwm2md/lwm2md.h>

enum {
    GREETING,
    NOTE,
    COUNTER,
    COPY_ARGUMENTS
};

typedef struct {
    Lwm2mdPlugin *plugin;
    Lwm2mdObject *object;
    gint64 refreshes;
} First;

static void first_refresh(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    First *first = data;

    lwm2md_object_set(first->object, path->instance, path->resource,
                      LWM2MD_INTEGER(++first->refreshes));
    lwm2md_task_finish(task, NULL);
}

static void first_validate(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    gboolean refused = lwm2md_records_at(edit->values, 0)->value.size == 0;

    lwm2md_task_finish(task, refused ? lwm2md_error_new(LWM2MD_ERROR_NOT_ALLOWED, "empty") : NULL);
}

static void first_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    const First *first = data;
    GVariant *document = g_variant_new_parsed("{'records': %v}", lwm2md_records_pack(edit->values));
    GError *error = NULL;

    lwm2md_plugin_save_state(first->plugin, "note", document, &error);
    lwm2md_task_finish(task, error);
}

static void first_execute(gpointer data, const Lwm2mdPath *path, const char *arguments,
                          Lwm2mdTask *task)
{
    const First *first = data;

    lwm2md_object_set(first->object, 0, GREETING, LWM2MD_STRING(arguments));
    lwm2md_task_finish(task, NULL);
}

static void first_restore(const First *first)
{
    g_autoptr(GVariant) document = lwm2md_plugin_load_state(first->plugin, "note");
    g_autoptr(GVariant) packed =
        document != NULL ? g_variant_lookup_value(document, "records", NULL) : NULL;
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_unpack(packed);

    lwm2md_object_set(first->object, 0, NOTE,
                      records != NULL ? &lwm2md_records_at(records, 0)->value
                                      : LWM2MD_STRING("none"));
}

static gboolean first_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    static const Lwm2mdResourceSpec resources[] = {
        {GREETING, "Greeting", LWM2MD_TYPE_STRING, LWM2MD_READ},
        {NOTE, "Note", LWM2MD_TYPE_STRING, LWM2MD_READ | LWM2MD_WRITE, NULL, "0..20"},
        {COUNTER, "Counter", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
        {COPY_ARGUMENTS, "Copy arguments", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    };
    static const Lwm2mdObjectOps ops = {sizeof ops, first_refresh, first_validate, first_apply,
                                        first_execute};
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_new(31800, "First", 0);
    First *first = g_new0(First, 1);
    const char *greeting = "hello";

    first->plugin = plugin;
    lwm2md_plugin_set_data(plugin, first, g_free);
    lwm2md_definition_add(definition, resources, G_N_ELEMENTS(resources));
    first->object = lwm2md_plugin_add_object(plugin, definition, 0, &ops, first, error);
    if (first->object == NULL ||
        !lwm2md_config_to_string(lwm2md_config_get(config, "greeting"), &greeting, error))
        return FALSE;
    lwm2md_object_set(first->object, 0, GREETING, LWM2MD_STRING(greeting));
    lwm2md_object_offer_live(first->object, 0, COUNTER, 0);
    lwm2md_object_offer(first->object, 0, COPY_ARGUMENTS);
    first_restore(first);
    return TRUE;
}

LWM2MD_PLUGIN(.name = "first", .start = first_start);
