#include "bus/names.h"

static const char *const names_errors[] = {
    [LWM2MD_ERROR_FAILED] = SERVICE_ERROR_PREFIX "Failed",
    [LWM2MD_ERROR_INVALID] = SERVICE_ERROR_PREFIX "Invalid",
    [LWM2MD_ERROR_UNAUTHORIZED] = SERVICE_ERROR_PREFIX "Unauthorized",
    [LWM2MD_ERROR_NOT_FOUND] = SERVICE_ERROR_PREFIX "NotFound",
    [LWM2MD_ERROR_NOT_ALLOWED] = SERVICE_ERROR_PREFIX "NotAllowed",
    [LWM2MD_ERROR_NOT_ACCEPTABLE] = SERVICE_ERROR_PREFIX "NotAcceptable",
    [LWM2MD_ERROR_TOO_LARGE] = SERVICE_ERROR_PREFIX "TooLarge",
    [LWM2MD_ERROR_UNSUPPORTED_FORMAT] = SERVICE_ERROR_PREFIX "UnsupportedFormat",
    [LWM2MD_ERROR_UNAVAILABLE] = SERVICE_ERROR_PREFIX "Unavailable",
    [LWM2MD_ERROR_TIMEOUT] = SERVICE_ERROR_PREFIX "Timeout",
};

const char *names_of_error(const GError *error)
{
    gboolean named =
        error->domain == LWM2MD_ERROR && (guint)error->code < G_N_ELEMENTS(names_errors);

    return names_errors[named ? error->code : LWM2MD_ERROR_FAILED];
}

gboolean names_find_error(const char *name, Lwm2mdError *code)
{
    for (gsize i = 0; i < G_N_ELEMENTS(names_errors); i++) {
        if (g_str_equal(name, names_errors[i])) {
            *code = (Lwm2mdError)i;
            return TRUE;
        }
    }
    return FALSE;
}
