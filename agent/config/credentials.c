#include "config/credentials.h"

#include "base/text.h"
#include "keys/key-file.h"
#include "keys/private-key.h"
#define SHORTEST_HEX_KEY 16

static const Lwm2mdConfig *credentials_require(const Lwm2mdConfig *section, const char *key,
                                               GError **error)
{
    const Lwm2mdConfig *node = lwm2md_config_get(section, key);

    if (node == NULL)
        lwm2md_config_fail(section, error, "the key '%s' is missing", key);
    return node;
}

/* An error about a file names it, so a secret written in the place of one must not get that far. */
static gboolean credentials_refuse_secret(const Lwm2mdConfig *node, const char *file,
                                          GError **error)
{
    g_autoptr(GBytes) key = NULL;
    const char *text = "";

    lwm2md_config_to_string(node, &text, NULL);
    if (g_file_test(file, G_FILE_TEST_EXISTS))
        return TRUE;
    if (strcasestr(text, TOKEN_SCHEME) != NULL)
        return lwm2md_config_fail(node, error,
                                  "expected a file; only the private key of rpk or x509 can be a "
                                  "URI, which starts with '" TOKEN_SCHEME "'");
    if (strstr(text, "-----") != NULL ||
        (strlen(text) >= SHORTEST_HEX_KEY && key_file_parse_hex(text, &key)))
        return lwm2md_config_fail(node, error, "expected the name of a file, not what is in it");
    return TRUE;
}

static gboolean credentials_read_file(const Lwm2mdConfig *section, const char *key,
                                      KeyFileFunc convert, GBytes **out, GError **error)
{
    const Lwm2mdConfig *node = credentials_require(section, key, error);
    g_autoptr(GError) mistake = NULL;
    g_autoptr(GBytes) content = NULL;
    g_autoptr(GString) bytes = NULL;
    g_autofree char *file = NULL;

    if (node == NULL || !lwm2md_config_to_filename(node, &file, error) ||
        !credentials_refuse_secret(node, file, error))
        return FALSE;
    bytes = text_read_file(file, &mistake);
    if (bytes == NULL)
        return lwm2md_config_fail(node, error, "%s", mistake->message);
    credentials_set(&content, bytes->str, bytes->len);
    explicit_bzero(bytes->str, bytes->len);
    return convert(content, out, &mistake) ||
           lwm2md_config_fail(node, error, "%s: %s", file, mistake->message);
}

/* Fails if `section` has both keys. `*node` is the one that it has, or NULL. */
static gboolean credentials_choose(const Lwm2mdConfig *section, const char *one, const char *other,
                                   const Lwm2mdConfig **node, GError **error)
{
    const Lwm2mdConfig *first = lwm2md_config_get(section, one);
    const Lwm2mdConfig *second = lwm2md_config_get(section, other);

    *node = first != NULL ? first : second;
    return first == NULL || second == NULL ||
           lwm2md_config_fail(second, error, "give either '%s' or '%s', not both", one, other);
}

static gboolean credentials_read_identity(const Lwm2mdConfig *section, GBytes **out, GError **error)
{
    const Lwm2mdConfig *node;
    const char *text = NULL;

    if (!credentials_choose(section, "identity", "identity-hex", &node, error) ||
        !lwm2md_config_to_string(node, &text, error))
        return FALSE;
    if (text == NULL)
        return lwm2md_config_fail(section, error, "the key 'identity' is missing");
    if (node != lwm2md_config_get(section, "identity"))
        return key_file_parse_hex(text, out) ||
               lwm2md_config_fail(node, error, "expected two hexadecimal digits for each byte");
    credentials_set(out, text, strlen(text));
    return TRUE;
}

static gboolean credentials_read_psk(const Lwm2mdConfig *section, Credentials *credentials,
                                     GError **error)
{
    static const char *const keys[] = {"identity", "identity-hex", "key-file", NULL};

    return lwm2md_config_check_keys(section, keys, error) &&
           credentials_read_identity(section, &credentials->identity, error) &&
           credentials_read_file(section, "key-file", key_file_to_psk, &credentials->secret, error);
}

static gboolean credentials_read_private_key(const Lwm2mdConfig *section, GBytes **out,
                                             GError **error)
{
    const char *text = "";

    if (!lwm2md_config_to_string(lwm2md_config_get(section, "key-file"), &text, error))
        return FALSE;
    if (!g_str_has_prefix(text, TOKEN_SCHEME))
        return credentials_read_file(section, "key-file", key_file_to_private_key, out, error);
    credentials_set(out, text, strlen(text));
    return TRUE;
}

static gboolean credentials_read_rpk(const Lwm2mdConfig *section, Credentials *credentials,
                                     GError **error)
{
    static const char *const keys[] = {"key-file", "server-key-file", NULL};

    return lwm2md_config_check_keys(section, keys, error) &&
           credentials_read_private_key(section, &credentials->secret, error) &&
           credentials_read_file(section, "server-key-file", key_file_to_public_keys,
                                 &credentials->server_key, error);
}

static gboolean credentials_read_trust(const Lwm2mdConfig *section, Credentials *credentials,
                                       GError **error)
{
    const Lwm2mdConfig *given = lwm2md_config_get(section, "usage"), *node;
    gboolean by_ca = lwm2md_config_get(section, "ca-file") != NULL;
    gint64 usage = by_ca ? USAGE_TRUST_ANCHOR : USAGE_DOMAIN_ISSUED;

    if (!credentials_choose(section, "ca-file", "server-cert-file", &node, error) ||
        !lwm2md_config_to_int(given, USAGE_CA_CONSTRAINT, USAGE_DOMAIN_ISSUED, &usage, error))
        return FALSE;
    if (node == NULL)
        return lwm2md_config_fail(section, error,
                                  "give 'ca-file', or 'server-cert-file' to pin the server");
    if (by_ca != (usage == USAGE_CA_CONSTRAINT || usage == USAGE_TRUST_ANCHOR))
        return lwm2md_config_fail(
            given, error, "expected 0 or 2 with 'ca-file', and 1 or 3 with 'server-cert-file'");
    credentials->usage = (CertificateUsage)usage;
    return credentials_read_file(section, by_ca ? "ca-file" : "server-cert-file",
                                 key_file_to_certificates, &credentials->server_key, error);
}

static gboolean credentials_read_x509(const Lwm2mdConfig *section, Credentials *credentials,
                                      GError **error)
{
    static const char *const keys[] = {"cert-file",        "key-file", "ca-file",
                                       "server-cert-file", "usage",    NULL};

    return lwm2md_config_check_keys(section, keys, error) &&
           credentials_read_file(section, "cert-file", key_file_to_certificates,
                                 &credentials->identity, error) &&
           credentials_read_private_key(section, &credentials->secret, error) &&
           credentials_read_trust(section, credentials, error);
}

static const struct {
    const char *key;
    CredentialsMode mode;
    gboolean (*read)(const Lwm2mdConfig *section, Credentials *credentials, GError **error);
} readers[] = {
    {"psk", CREDENTIALS_PSK, credentials_read_psk},
    {"rpk", CREDENTIALS_RPK, credentials_read_rpk},
    {"x509", CREDENTIALS_X509, credentials_read_x509},
};

static gboolean credentials_read_section(const Lwm2mdConfig *entry, Credentials **out,
                                         GError **error)
{
    for (gsize i = 0; i < G_N_ELEMENTS(readers); i++) {
        const Lwm2mdConfig *section = lwm2md_config_get(entry, readers[i].key);

        if (section == NULL)
            continue;
        if (*out != NULL)
            return lwm2md_config_fail(section, error, "give only one of psk, rpk and x509");
        /* A refusal that quoted the scalar might quote a key. */
        if (lwm2md_config_get_kind(section) != LWM2MD_CONFIG_MAPPING)
            return lwm2md_config_fail(section, error, "expected a mapping, with 'key-file' in it");
        *out = credentials_new(readers[i].mode);
        if (!readers[i].read(section, *out, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean credentials_read_name(const Lwm2mdConfig *entry, Credentials *credentials,
                                      GError **error)
{
    const Lwm2mdConfig *node;
    const char *name = NULL;

    if (!credentials_choose(entry, "server-name", "sni", &node, error) ||
        !lwm2md_config_to_string(node, &name, error))
        return FALSE;
    if (name == NULL)
        return TRUE;
    if (credentials == NULL)
        return lwm2md_config_fail(node, error, "this is of use only with psk, rpk or x509");
    credentials->server_name = g_strdup(name);
    return TRUE;
}

gboolean credentials_read(const Lwm2mdConfig *entry, const char *uri, Credentials **out,
                          GError **error)
{
    g_autoptr(Address) address = address_parse(uri, error);
    g_autoptr(Credentials) credentials = NULL;
    g_autoptr(GError) mistake = NULL;

    if (address == NULL || !credentials_read_section(entry, &credentials, error) ||
        !credentials_read_name(entry, credentials, error))
        return FALSE;
    if (!credentials_check(credentials, address, &mistake))
        return lwm2md_config_fail(entry, error, "%s", mistake->message);
    *out = g_steal_pointer(&credentials);
    return TRUE;
}

static gboolean credentials_check_server(const ServerSettings *server, GError **error)
{
    if (credentials_check_token(server->credentials, error))
        return TRUE;
    g_prefix_error(error, "%s: ", server->uri);
    return FALSE;
}

gboolean credentials_check_tokens(const Settings *settings, GError **error)
{
    for (guint i = 0; i < settings->servers->len; i++) {
        if (!credentials_check_server(settings->servers->pdata[i], error))
            return FALSE;
    }
    return credentials_check_server(&settings->bootstrap.server, error);
}
