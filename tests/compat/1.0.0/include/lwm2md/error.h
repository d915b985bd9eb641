/* Errors that a server or a local app gets to see. */
#pragma once

#include <glib.h>

G_BEGIN_DECLS

#define LWM2MD_API __attribute__((visibility("default")))

#define LWM2MD_ERROR (lwm2md_error_quark())

/* Each stands for a CoAP response code. An error of any other domain counts as FAILED. */
typedef enum {
    LWM2MD_ERROR_FAILED,             /* 5.00 */
    LWM2MD_ERROR_INVALID,            /* 4.00: malformed, wrongly typed or out of range */
    LWM2MD_ERROR_UNAUTHORIZED,       /* 4.01 */
    LWM2MD_ERROR_NOT_FOUND,          /* 4.04 */
    LWM2MD_ERROR_NOT_ALLOWED,        /* 4.05: the target does not have this operation */
    LWM2MD_ERROR_NOT_ACCEPTABLE,     /* 4.06 */
    LWM2MD_ERROR_TOO_LARGE,          /* 4.13 */
    LWM2MD_ERROR_UNSUPPORTED_FORMAT, /* 4.15 */
    LWM2MD_ERROR_UNAVAILABLE,        /* 5.03: may work later */
    LWM2MD_ERROR_TIMEOUT,            /* 5.03: the source did not answer in time */
} Lwm2mdError;

LWM2MD_API GQuark lwm2md_error_quark(void);

/* A new error of this domain, as lwm2md_task_finish() takes it. */
#define lwm2md_error_new(code, ...) g_error_new(LWM2MD_ERROR, (code), __VA_ARGS__)

/* Sets an error of this domain and returns FALSE: `return lwm2md_fail(error, code, "...");` */
#define lwm2md_fail(error, code, ...)                                                              \
    (g_set_error((error), LWM2MD_ERROR, (code), __VA_ARGS__), FALSE)

G_END_DECLS
