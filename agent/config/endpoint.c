#include "config/endpoint.h"

#include <lwm2md/plugin.h>

/* A Uri-Query option holds 255 bytes, and starts with "ep=". */
#define MAX_ENDPOINT_BYTES 252
#define MACHINE_ID_DIGITS 32

/* Changing this renames every device that has no `endpoint`. */
#define DERIVATION_LABEL "lwm2md endpoint"

gboolean endpoint_check(const char *name, GError **error)
{
    if (*name == '\0' || strlen(name) > MAX_ENDPOINT_BYTES)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected a name of 1 to %d bytes",
                           MAX_ENDPOINT_BYTES);
    if (!g_utf8_validate(name, -1, NULL))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected a name in UTF-8");
    for (; *name != '\0'; name = g_utf8_next_char(name)) {
        if (g_unichar_iscntrl(g_utf8_get_char(name)))
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                               "expected a name without line breaks or control characters");
    }
    return TRUE;
}

/* An image that has never booted holds nothing there, or "uninitialized". */
static char *endpoint_read_machine_id(void)
{
    static const char *const files[] = {"/etc/machine-id", "/var/lib/dbus/machine-id"};

    for (gsize i = 0; i < G_N_ELEMENTS(files); i++) {
        g_autofree char *id = lwm2md_system_read("%s", files[i]);

        if (id != NULL && strspn(id, "0123456789abcdefABCDEF") == MACHINE_ID_DIGITS &&
            strspn(id, "0") < MACHINE_ID_DIGITS)
            return g_steal_pointer(&id);
    }
    return NULL;
}

char *endpoint_derive(void)
{
    g_autofree char *secret = endpoint_read_machine_id();
    g_autofree char *digest = NULL;

    if (secret == NULL) {
        g_message("This machine has no machine id, so its endpoint name comes from the host name "
                  "and may not be unique; set 'endpoint'");
        secret = g_strdup(g_get_host_name());
    }
    digest = g_compute_hmac_for_string(G_CHECKSUM_SHA256, (const guchar *)secret, strlen(secret),
                                       DERIVATION_LABEL, -1);
    return g_strdup_printf("lwm2md-%.16s", digest);
}
