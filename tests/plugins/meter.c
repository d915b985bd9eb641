/* A second plugin beside the sample. Executing /31100/0/2 sends two readings, one of them with a
 * time, and logs what became of them. A label of "fail" fails when it is applied. */
#include <lwm2md/lwm2md.h>

enum {
    METER = 31100,
    METER_LABEL = 0,
    METER_READING,
    METER_SEND,
};

static const Lwm2mdResourceSpec meter_specs[] = {
    {METER_LABEL, "Label", LWM2MD_TYPE_STRING, LWM2MD_READ | LWM2MD_WRITE},
    {METER_READING, "Reading", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
    {METER_SEND, "Send", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
};

static void meter_apply(gpointer plugin, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    const Lwm2mdValue *label =
        lwm2md_records_find(edit->values, LWM2MD_PATH(METER, 0, METER_LABEL));

    lwm2md_task_finish(task, label && g_str_equal(label->data, "fail")
                                 ? lwm2md_error_new(LWM2MD_ERROR_FAILED, "failed as asked")
                                 : NULL);
}

static void meter_sent(const Lwm2mdSendResult *const *results, gsize count, const GError *error,
                       gpointer data)
{
    static const char *const outcomes[] = {"delivered", "stored", "refused"};

    if (error)
        g_message("the readings were not sent: %s", error->message);
    for (gsize i = 0; i < count; i++)
        g_message("the readings for server %u were %s", results[i]->server,
                  outcomes[results[i]->outcome]);
}

static void meter_execute(gpointer plugin, const Lwm2mdPath *path, const char *arguments,
                          Lwm2mdTask *task)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    const Lwm2mdPath *reading = LWM2MD_PATH(METER, 0, METER_READING);

    lwm2md_records_add(records, reading, LWM2MD_INTEGER(1))->time =
        G_GINT64_CONSTANT(1700000000) * G_USEC_PER_SEC;
    lwm2md_records_add(records, reading, LWM2MD_INTEGER(2));
    lwm2md_plugin_send(plugin, 0, records, meter_sent, NULL);
    lwm2md_task_finish(task, NULL);
}

static gboolean meter_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    static const Lwm2mdObjectOps ops = {
        .size = sizeof ops, .apply = meter_apply, .execute = meter_execute};
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_new(METER, "Meter", 0);
    Lwm2mdObject *meter;

    lwm2md_definition_add(definition, meter_specs, G_N_ELEMENTS(meter_specs));
    meter = lwm2md_plugin_add_object(plugin, definition, 0, &ops, plugin, error);
    if (!meter)
        return FALSE;
    lwm2md_object_set(meter, 0, METER_LABEL, LWM2MD_STRING("meter"));
    lwm2md_object_set(meter, 0, METER_READING, LWM2MD_INTEGER(0));
    lwm2md_object_offer(meter, 0, METER_SEND);
    return TRUE;
}

LWM2MD_PLUGIN(.name = "meter", .start = meter_start);
