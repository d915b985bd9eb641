/* The definition of object 5, Firmware Update. */
#pragma once

#include <lwm2md/lwm2md.h>

enum {
    FIRMWARE_PACKAGE = 0,
    FIRMWARE_URI = 1,
    FIRMWARE_UPDATE = 2,
    FIRMWARE_STATE = 3,
    FIRMWARE_RESULT = 5,
    FIRMWARE_NAME = 6,
    FIRMWARE_VERSION = 7,
    FIRMWARE_PROTOCOLS = 8,
    FIRMWARE_DELIVERY = 9,
    FIRMWARE_CANCEL = 10,
    FIRMWARE_CHANGE_TIME = 12,
};

#define FIRMWARE_OBJECT 5
#define FIRMWARE_MAX_TEXT 255

Lwm2mdDefinition *resources_define(void);

/* Adds the resources that never change. */
void resources_offer(Lwm2mdObject *object);
