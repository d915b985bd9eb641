/* The values of Update Result. They are also the codes of FIRMWARE_ERROR, and the exit statuses of
 * the download helper. */
#pragma once

#include <glib.h>

typedef enum {
    RESULT_PENDING = -1, /* never shown: the outcome cannot be told yet */
    RESULT_NONE,
    RESULT_UPDATED,
    RESULT_NO_SPACE,
    RESULT_NO_MEMORY,
    RESULT_CONNECTION_LOST,
    RESULT_CORRUPT,
    RESULT_UNSUPPORTED_TYPE,
    RESULT_INVALID_URI,
    RESULT_FAILED,
    RESULT_UNSUPPORTED_PROTOCOL,
    RESULT_CANCELLED,
} Result;

#define FIRMWARE_ERROR (g_quark_from_static_string("lwm2md-firmware-error"))
#define result_error(result, ...) g_error_new(FIRMWARE_ERROR, (result), __VA_ARGS__)
