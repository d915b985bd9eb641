#include "resources.h"

#define OBJECT_ID 4
#define NO_SIGNAL_STRENGTH 0

#define REQUIRED (LWM2MD_READ | LWM2MD_MANDATORY)
#define LIST (LWM2MD_READ | LWM2MD_MULTIPLE)

Lwm2mdDefinition *resources_define(void)
{
    /* The cell and its area give the box's position away. */
    static const Lwm2mdResourceSpec specs[] = {
        {RESOURCE_BEARER, "Network Bearer", LWM2MD_TYPE_INTEGER, REQUIRED},
        {RESOURCE_AVAILABLE_BEARERS, "Available Network Bearer", LWM2MD_TYPE_INTEGER,
         LIST | LWM2MD_MANDATORY},
        {RESOURCE_SIGNAL_STRENGTH, "Radio Signal Strength", LWM2MD_TYPE_INTEGER, REQUIRED, "dBm"},
        {RESOURCE_LINK_QUALITY, "Link Quality", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
        {RESOURCE_ADDRESSES, "IP Addresses", LWM2MD_TYPE_STRING, LIST | LWM2MD_MANDATORY},
        {RESOURCE_ROUTERS, "Router IP Addresses", LWM2MD_TYPE_STRING, LIST},
        {RESOURCE_APN, "APN", LWM2MD_TYPE_STRING, LIST},
        {RESOURCE_CELL_ID, "Cell ID", LWM2MD_TYPE_INTEGER, LWM2MD_READ | LWM2MD_PRIVATE},
        {RESOURCE_MNC, "SMNC", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
        {RESOURCE_MCC, "SMCC", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
        {RESOURCE_SNR, "SignalSNR", LWM2MD_TYPE_INTEGER, LWM2MD_READ, "dB"},
        {RESOURCE_AREA_CODE, "LAC", LWM2MD_TYPE_INTEGER, LWM2MD_READ | LWM2MD_PRIVATE},
    };
    Lwm2mdDefinition *definition = lwm2md_definition_new(OBJECT_ID, "Connectivity Monitoring", 0);

    lwm2md_definition_add(definition, specs, G_N_ELEMENTS(specs));
    /* The first version that knows 5G. */
    lwm2md_definition_set_version(definition, 1, 3);
    lwm2md_definition_set_since(definition, RESOURCE_SNR, 1, 1);
    lwm2md_definition_set_since(definition, RESOURCE_AREA_CODE, 1, 2);
    return definition;
}

void resources_set_reading(Lwm2mdObject *object, Resource resource, Reading reading)
{
    if (!reading.known && resource == RESOURCE_SIGNAL_STRENGTH)
        reading = (Reading){TRUE, NO_SIGNAL_STRENGTH};
    lwm2md_object_set(object, 0, resource, reading.known ? LWM2MD_INTEGER(reading.value) : NULL);
}

void resources_set_strings(Lwm2mdObject *object, Resource resource, const GPtrArray *strings)
{
    const Lwm2mdDefinition *definition = lwm2md_object_get_definition(object);
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
    g_autofree Lwm2mdValue *values = g_new(Lwm2mdValue, strings->len);
    gsize count = 0;

    for (guint i = 0; i < strings->len && count < LWM2MD_NO_ID; i++) {
        char *text = strings->pdata[i];

        if (text && *text && g_hash_table_add(seen, text))
            values[count++] = *LWM2MD_STRING(text);
    }
    if (count > 0 || lwm2md_definition_find(definition, resource)->flags & LWM2MD_MANDATORY)
        lwm2md_object_set_list(object, 0, resource, NULL, values, count);
    else
        lwm2md_object_remove(object, 0, resource);
}

void resources_set_bearers(Lwm2mdObject *object, guint64 bearers)
{
    Lwm2mdValue values[BEARER_LAST + 1];
    gsize count = 0;

    for (int bearer = 0; bearer <= BEARER_LAST; bearer++) {
        if (bearers >> bearer & 1)
            values[count++] = *LWM2MD_INTEGER(bearer);
    }
    lwm2md_object_set_list(object, 0, RESOURCE_AVAILABLE_BEARERS, NULL, values, count);
}

void resources_set_live(Lwm2mdObject *object, Resource resource, gboolean live, guint poll_seconds)
{
    if (live)
        lwm2md_object_offer_live(object, 0, resource, poll_seconds);
    else
        lwm2md_object_remove(object, 0, resource);
}
