/* Built once for each way in which a plugin can be wrong. FAULT_* says which. */
#include <lwm2md/lwm2md.h>

#define FAULTY_OBJECT 31100

void lwm2md_function_of_a_later_release(void);

static gboolean faulty_add(Lwm2mdPlugin *plugin, guint16 id, GError **error)
{
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_new(id, "Faulty", 0);
    Lwm2mdObject *object = lwm2md_plugin_add_object(plugin, definition, 0, NULL, NULL, error);

    if (object)
        lwm2md_object_add_instance(object, 0);
    return object != NULL;
}

G_GNUC_UNUSED static gboolean faulty_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config,
                                           GError **error)
{
    /* Neither this memory nor the object may outlast a failure. */
    lwm2md_plugin_set_data(plugin, g_malloc(64), g_free);
    if (!faulty_add(plugin, FAULTY_OBJECT, error))
        return FALSE;
#if defined(FAULT_UNRESOLVED)
    lwm2md_function_of_a_later_release();
#elif defined(FAULT_FAILING_START)
    return lwm2md_fail(error, LWM2MD_ERROR_FAILED, "no such sensor\nforged line \033[2J");
#elif defined(FAULT_TAKEN_ID)
    return faulty_add(plugin, 1, error);
#endif
    return TRUE;
}

#if defined(FAULT_WRONG_ABI)
LWM2MD_API const Lwm2mdPluginDescriptor lwm2md_plugin_descriptor = {
    .abi = 999, .size = sizeof(Lwm2mdPluginDescriptor), .name = NAME, .start = faulty_start};
#elif defined(FAULT_SHORT_DESCRIPTOR)
LWM2MD_API const guint32 lwm2md_plugin_descriptor[] = {LWM2MD_PLUGIN_ABI, 2 * sizeof(guint32)};
#elif defined(FAULT_NO_START)
LWM2MD_PLUGIN(.name = NAME);
#elif !defined(FAULT_NO_DESCRIPTOR)
LWM2MD_PLUGIN(.name = NAME, .start = faulty_start);
#endif
