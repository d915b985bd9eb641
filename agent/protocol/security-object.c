#include "protocol/security-object.h"

#include "protocol/core-objects.h"

#define AT(resource) LWM2MD_PATH(OBJECT_SECURITY, instance, resource)

static void security_object_put_bytes(Lwm2mdRecords *records, const Lwm2mdPath *path, GBytes *bytes)
{
    lwm2md_records_add(records, path,
                       LWM2MD_OPAQUE(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes)));
}

void security_object_put(Lwm2mdRecords *records, guint16 instance, const Credentials *credentials)
{
    lwm2md_records_add(records, AT(SECURITY_MODE),
                       LWM2MD_INTEGER(credentials != NULL ? credentials->mode : CREDENTIALS_NONE));
    if (credentials == NULL)
        return;
    security_object_put_bytes(records, AT(SECURITY_IDENTITY), credentials->identity);
    security_object_put_bytes(records, AT(SECURITY_SERVER_KEY), credentials->server_key);
    security_object_put_bytes(records, AT(SECURITY_SECRET_KEY), credentials->secret);
    if (credentials->server_name != NULL)
        lwm2md_records_add(records, AT(SECURITY_SNI), LWM2MD_STRING(credentials->server_name));
    if (credentials->mode == CREDENTIALS_X509)
        lwm2md_records_add(records, AT(SECURITY_USAGE), LWM2MD_UNSIGNED(credentials->usage));
}

static void security_object_get_bytes(const Tree *tree, const Lwm2mdPath *path, GBytes **out)
{
    const Lwm2mdValue *value = tree_get(tree, path);

    if (value != NULL)
        credentials_set(out, value->data, value->size);
}

static Credentials *security_object_collect(const Tree *tree, guint16 instance,
                                            CredentialsMode mode)
{
    Credentials *credentials = credentials_new(mode);
    const char *name = core_get_text(tree, AT(SECURITY_SNI));

    security_object_get_bytes(tree, AT(SECURITY_IDENTITY), &credentials->identity);
    security_object_get_bytes(tree, AT(SECURITY_SERVER_KEY), &credentials->server_key);
    security_object_get_bytes(tree, AT(SECURITY_SECRET_KEY), &credentials->secret);
    credentials->server_name = *name != '\0' ? g_strdup(name) : NULL;
    credentials->usage = core_get_number(tree, AT(SECURITY_USAGE), USAGE_DOMAIN_ISSUED);
    credentials->matching = core_get_number(tree, AT(SECURITY_MATCHING), MATCHING_EXACT);
    return credentials;
}

gboolean security_object_get(const Tree *tree, guint16 instance, const Address *address,
                             Credentials **out, GError **error)
{
    gint64 mode = core_get_number(tree, AT(SECURITY_MODE), -1);
    g_autoptr(Credentials) credentials = NULL;

    if (mode < CREDENTIALS_PSK || mode > CREDENTIALS_NONE)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the Security Mode must be 0 (PSK), 1 (RPK), 2 (X.509) or 3 (none)");
    if (mode != CREDENTIALS_NONE)
        credentials = security_object_collect(tree, instance, (CredentialsMode)mode);
    if (!credentials_check(credentials, address, error))
        return FALSE;
    *out = g_steal_pointer(&credentials);
    return TRUE;
}
