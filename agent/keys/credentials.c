#include "keys/credentials.h"

#include "keys/private-key.h"
#include "keys/proof.h"
#include "keys/trust.h"

#define MAX_PSK_IDENTITY 128
#define MAX_PSK 512
#define MAX_NAME 253

typedef struct {
    gsize size;
    guint8 data[];
} Wiped;

static void credentials_wipe(gpointer data)
{
    Wiped *wiped = data;

    explicit_bzero(wiped->data, wiped->size);
    g_free(wiped);
}

void credentials_set(GBytes **member, gconstpointer data, gsize size)
{
    Wiped *wiped = g_malloc0(sizeof *wiped + size + 1);

    wiped->size = size;
    if (size > 0)
        memcpy(wiped->data, data, size);
    g_clear_pointer(member, g_bytes_unref);
    *member = g_bytes_new_with_free_func(wiped->data, size, credentials_wipe, wiped);
}

Credentials *credentials_new(CredentialsMode mode)
{
    Credentials *credentials = g_new0(Credentials, 1);

    credentials->mode = mode;
    credentials->usage = USAGE_DOMAIN_ISSUED;
    credentials_set(&credentials->identity, NULL, 0);
    credentials_set(&credentials->server_key, NULL, 0);
    credentials_set(&credentials->secret, NULL, 0);
    return credentials;
}

void credentials_free(Credentials *credentials)
{
    g_bytes_unref(credentials->identity);
    g_bytes_unref(credentials->server_key);
    g_bytes_unref(credentials->secret);
    g_free(credentials->server_name);
    g_free(credentials);
}

const char *credentials_get_mode_name(const Credentials *credentials)
{
    static const char *const names[] = {"psk", "rpk", "x509", "none"};

    return names[credentials != NULL ? credentials->mode : CREDENTIALS_NONE];
}

gboolean credentials_equal(const Credentials *a, const Credentials *b)
{
    if (a == NULL || b == NULL)
        return a == b;
    return a->mode == b->mode && g_bytes_equal(a->identity, b->identity) &&
           g_bytes_equal(a->server_key, b->server_key) && g_bytes_equal(a->secret, b->secret) &&
           g_strcmp0(a->server_name, b->server_name) == 0 && a->usage == b->usage &&
           a->matching == b->matching;
}

static gboolean credentials_check_size(GBytes *bytes, const char *what, guint most, GError **error)
{
    gsize size = g_bytes_get_size(bytes);

    return (size > 0 && size <= most) ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the %s has %zu bytes; expected 1 to %u", what,
                       size, most);
}

static gboolean credentials_is_name(const char *name)
{
    for (const char *c = name; *c != '\0'; c++) {
        if (!g_ascii_isalnum(*c) && strchr("-._", *c) == NULL)
            return g_hostname_is_ip_address(name);
    }
    return *name != '\0' && strlen(name) <= MAX_NAME;
}

static gboolean credentials_check_own(const Credentials *credentials, GError **error)
{
    g_autoptr(GPtrArray) chain = NULL;

    if (!private_key_is_in_token(credentials->secret))
        return proof_check(credentials, error);
    chain = der_to_certificates(credentials->identity);
    return credentials->mode == CREDENTIALS_RPK || chain != NULL ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the device's certificate is not X.509 in DER");
}

gboolean credentials_check_token(const Credentials *credentials, GError **error)
{
    return credentials == NULL || credentials->mode == CREDENTIALS_PSK ||
           !private_key_is_in_token(credentials->secret) || proof_check(credentials, error);
}

gboolean credentials_check(const Credentials *credentials, const Address *address, GError **error)
{
    if (credentials == NULL)
        return !address->secure || lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                                               "a coaps URI needs credentials: psk, rpk or x509");
    if (!address->secure)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "%s credentials need a coaps URI; coap would be plain text",
                           credentials_get_mode_name(credentials));
    if (credentials->server_name != NULL && !credentials_is_name(credentials->server_name))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the server name is not a host name");
    if (credentials->mode != CREDENTIALS_PSK)
        return credentials_check_own(credentials, error) && trust_check(credentials, error);
    return credentials_check_size(credentials->identity, "PSK identity", MAX_PSK_IDENTITY, error) &&
           credentials_check_size(credentials->secret, "pre-shared key", MAX_PSK, error);
}
