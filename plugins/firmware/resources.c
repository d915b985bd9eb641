#include "resources.h"

#define REQUIRED(operations) ((operations) | LWM2MD_MANDATORY)
#define PUSH_AND_PULL 2

static const Lwm2mdResourceSpec specs[] = {
    {FIRMWARE_PACKAGE, "Package", LWM2MD_TYPE_OPAQUE, REQUIRED(LWM2MD_WRITE)},
    /* Private, as a URI may hold a password or a token. */
    {FIRMWARE_URI, "Package URI", LWM2MD_TYPE_STRING,
     REQUIRED(LWM2MD_READ | LWM2MD_WRITE | LWM2MD_PRIVATE), NULL, "0..255"},
    {FIRMWARE_UPDATE, "Update", LWM2MD_TYPE_NONE, REQUIRED(LWM2MD_EXECUTE)},
    {FIRMWARE_STATE, "State", LWM2MD_TYPE_INTEGER, REQUIRED(LWM2MD_READ), NULL, "0..3"},
    {FIRMWARE_RESULT, "Update Result", LWM2MD_TYPE_INTEGER, REQUIRED(LWM2MD_READ), NULL, "0..11"},
    {FIRMWARE_NAME, "PkgName", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {FIRMWARE_VERSION, "PkgVersion", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {FIRMWARE_PROTOCOLS, "Firmware Update Protocol Support", LWM2MD_TYPE_INTEGER,
     LWM2MD_READ | LWM2MD_MULTIPLE, NULL, "0..5"},
    {FIRMWARE_DELIVERY, "Firmware Update Delivery Method", LWM2MD_TYPE_INTEGER,
     REQUIRED(LWM2MD_READ), NULL, "0..2"},
    {FIRMWARE_CANCEL, "Cancel", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {FIRMWARE_CHANGE_TIME, "Last State Change Time", LWM2MD_TYPE_TIME, LWM2MD_READ},
};

Lwm2mdDefinition *resources_define(void)
{
    Lwm2mdDefinition *definition = lwm2md_definition_new(FIRMWARE_OBJECT, "Firmware Update", 0);

    lwm2md_definition_add(definition, specs, G_N_ELEMENTS(specs));
    lwm2md_definition_set_version(definition, 1, 1);
    lwm2md_definition_set_since(definition, FIRMWARE_CANCEL, 1, 1);
    lwm2md_definition_set_since(definition, FIRMWARE_CHANGE_TIME, 1, 1);
    return definition;
}

void resources_offer(Lwm2mdObject *object)
{
    /* CoAP, CoAPS, HTTP and HTTPS. */
    const Lwm2mdValue protocols[] = {*LWM2MD_INTEGER(0), *LWM2MD_INTEGER(1), *LWM2MD_INTEGER(2),
                                     *LWM2MD_INTEGER(3)};

    lwm2md_object_offer_stream(object, 0, FIRMWARE_PACKAGE);
    lwm2md_object_offer(object, 0, FIRMWARE_UPDATE);
    lwm2md_object_offer(object, 0, FIRMWARE_CANCEL);
    lwm2md_object_set_list(object, 0, FIRMWARE_PROTOCOLS, NULL, protocols, G_N_ELEMENTS(protocols));
    lwm2md_object_set(object, 0, FIRMWARE_DELIVERY, LWM2MD_INTEGER(PUSH_AND_PULL));
}
