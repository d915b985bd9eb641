#include "keys/key-file.h"

#include "base/text.h"
#include "keys/credentials.h"
#include "keys/private-key.h"

#define BLANKS " \t\r\n"
#define PEM_BEGIN "-----BEGIN "
#define PEM_END "-----END "
#define PEM_DASHES "-----"

gboolean key_file_parse_hex(const char *text, GBytes **out)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();

    text += strspn(text, BLANKS);
    if (g_ascii_strncasecmp(text, "0x", 2) == 0)
        text += 2;
    while (g_ascii_isxdigit(text[0]) && g_ascii_isxdigit(text[1])) {
        guint8 byte = (guint8)(g_ascii_xdigit_value(text[0]) << 4 | g_ascii_xdigit_value(text[1]));

        g_byte_array_append(bytes, &byte, 1);
        text += 2 + strspn(text + 2, BLANKS ":");
    }
    if (*text != '\0' || bytes->len == 0)
        return FALSE;
    credentials_set(out, bytes->data, bytes->len);
    return TRUE;
}

/* The remarks around PEM may be in any code page. */
static char *key_file_to_text(GBytes *content)
{
    gsize size;
    const char *data = g_bytes_get_data(content, &size);
    char *text = text_decode("", data, size, NULL);

    return text != NULL ? text : g_utf8_make_valid(data, (gssize)size);
}

gboolean key_file_to_psk(GBytes *content, GBytes **out, GError **error)
{
    g_autofree char *text = key_file_to_text(content);

    return key_file_parse_hex(text, out) ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                       "expected the key in hexadecimal, two digits for each byte");
}

/* Appends the block whose label starts at `text`, if that ends in `kind`. FALSE if it is broken. */
static gboolean key_file_add_block(GByteArray *found, const char *text, const char *kind)
{
    const char *body = strstr(text, PEM_DASHES), *end = strstr(text, PEM_END);
    g_autofree char *label = NULL, *base64 = NULL;
    gnutls_datum_t rest, first;
    gsize size = 0;

    if (body == NULL || end == NULL || end == body)
        return FALSE;
    label = g_strndup(text, (gsize)(body - text));
    if (!g_str_has_suffix(label, kind))
        return TRUE;
    base64 = g_strndup(body, (gsize)(end - body));
    rest.data = g_base64_decode_inplace(base64, &size);
    rest.size = (guint)size;
    /* What follows the first element is OpenSSL's own notes on trust. */
    if (!der_next(&rest, &first))
        return FALSE;
    g_byte_array_append(found, first.data, first.size);
    return TRUE;
}

/* The DER in a file. It is empty if PEM is broken, or has nothing of this kind. */
static GBytes *key_file_unwrap(GBytes *content, const char *kind)
{
    g_autofree char *text = key_file_to_text(content);
    g_autoptr(GByteArray) found = g_byte_array_new();
    const char *block = strstr(text, PEM_BEGIN);
    GBytes *der = NULL;

    if (block == NULL)
        return key_file_parse_hex(text, &der) ? der : g_bytes_ref(content);
    while (block != NULL && key_file_add_block(found, block + strlen(PEM_BEGIN), kind))
        block = strstr(block + 1, PEM_BEGIN);
    credentials_set(&der, found->data, block == NULL ? found->len : 0);
    return der;
}

static gboolean key_file_keep(GBytes *der, GBytes **out)
{
    credentials_set(out, g_bytes_get_data(der, NULL), g_bytes_get_size(der));
    return TRUE;
}

gboolean key_file_to_private_key(GBytes *content, GBytes **out, GError **error)
{
    g_autoptr(GBytes) der = key_file_unwrap(content, "PRIVATE KEY");
    g_auto(gnutls_x509_privkey_t) key = private_key_import(der);
    g_autofree char *text = key_file_to_text(content);

    if (key != NULL)
        return key_file_keep(der, out);
    if (strstr(text, "ENCRYPTED") != NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the key is encrypted; remove its password with 'openssl pkey'");
    return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                       "expected one private key without a password, in PEM or DER");
}

gboolean key_file_to_public_keys(GBytes *content, GBytes **out, GError **error)
{
    g_autoptr(GBytes) der = key_file_unwrap(content, "PUBLIC KEY");

    return der_is_public_keys(der)
               ? key_file_keep(der, out)
               : lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected a public key, in PEM or DER");
}

gboolean key_file_to_certificates(GBytes *content, GBytes **out, GError **error)
{
    g_autoptr(GBytes) der = key_file_unwrap(content, "CERTIFICATE");
    g_autoptr(GPtrArray) certificates = der_to_certificates(der);

    return certificates != NULL ? key_file_keep(der, out)
                                : lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                                              "expected one or more certificates, in PEM or DER");
}
