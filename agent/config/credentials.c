#include "config/credentials.h"

#include "base/text.h"

/* Turns a file's bytes into what the Security object holds. */
typedef gboolean (*ConvertFunc)(GBytes *content, GBytes **out, GError **error);

static const Lwm2mdConfig *credentials_require(const Lwm2mdConfig *section, const char *key,
                                               GError **error)
{
    const Lwm2mdConfig *node = lwm2md_config_get(section, key);

    if (node == NULL)
        lwm2md_config_fail(section, error, "the key '%s' is missing", key);
    return node;
}

static gboolean credentials_read_file(const Lwm2mdConfig *section, const char *key,
                                      ConvertFunc convert, GBytes **out, GError **error)
{
    const Lwm2mdConfig *node = credentials_require(section, key, error);
    g_autoptr(GError) mistake = NULL;
    g_autoptr(GBytes) content = NULL;
    g_autoptr(GString) bytes = NULL;
    g_autofree char *file = NULL;

    if (node == NULL || !lwm2md_config_to_filename(node, &file, error))
        return FALSE;
    bytes = text_read_file(file, &mistake);
    if (bytes == NULL)
        return lwm2md_config_fail(node, error, "%s", mistake->message);
    credentials_set(&content, bytes->str, bytes->len);
    explicit_bzero(bytes->str, bytes->len);
    return convert(content, out, &mistake) ||
           lwm2md_config_fail(node, error, "%s: %s", file, mistake->message);
}

/* Takes what tools print: either case, after 0x or not, bytes apart or together. */
static gboolean credentials_parse_hex(const char *text, GBytes **out)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();

    text += strspn(text, " \t\r\n");
    if (g_ascii_strncasecmp(text, "0x", 2) == 0)
        text += 2;
    while (g_ascii_isxdigit(text[0]) && g_ascii_isxdigit(text[1])) {
        guint8 byte = (guint8)(g_ascii_xdigit_value(text[0]) << 4 | g_ascii_xdigit_value(text[1]));

        g_byte_array_append(bytes, &byte, 1);
        text += 2 + strspn(text + 2, " \t\r\n:");
    }
    credentials_set(out, bytes->data, bytes->len);
    return *text == '\0' && bytes->len > 0;
}

static gboolean credentials_convert_hex(GBytes *content, GBytes **out, GError **error)
{
    g_autofree char *text =
        text_decode("", g_bytes_get_data(content, NULL), g_bytes_get_size(content), NULL);

    return (text != NULL && credentials_parse_hex(text, out)) ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                       "expected the key in hexadecimal, two digits for each byte");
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
        return credentials_parse_hex(text, out) ||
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
           credentials_read_file(section, "key-file", credentials_convert_hex, &credentials->secret,
                                 error);
}

static const struct {
    const char *key;
    CredentialsMode mode;
    gboolean (*read)(const Lwm2mdConfig *section, Credentials *credentials, GError **error);
} readers[] = {
    {"psk", CREDENTIALS_PSK, credentials_read_psk},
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
