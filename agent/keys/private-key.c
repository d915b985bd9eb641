#include "keys/private-key.h"

#include "base/text.h"

#include <nettle/bignum.h>
#include <nettle/ecc-curve.h>
#include <nettle/ecc.h>

#define PIN_SOURCE "pin-source="
#define MAX_COORDINATE 66

typedef struct {
    const char *oid;
    guint oid_size;
    gnutls_ecc_curve_t id;
    const struct ecc_curve *(*get)(void);
} Curve;

static const Curve curves[] = {
    {"\x2a\x86\x48\xce\x3d\x03\x01\x07", 8, GNUTLS_ECC_CURVE_SECP256R1, nettle_get_secp_256r1},
    {"\x2b\x81\x04\x00\x22", 5, GNUTLS_ECC_CURVE_SECP384R1, nettle_get_secp_384r1},
    {"\x2b\x81\x04\x00\x23", 5, GNUTLS_ECC_CURVE_SECP521R1, nettle_get_secp_521r1},
};

/* The curve of a key in SEC1, or in PKCS#8 around that. NULL for any other key. */
static const Curve *private_key_find_scalar(gnutls_datum_t der, gnutls_datum_t *scalar)
{
    gnutls_datum_t key, version, algorithm, kind, oid = {0}, inner;

    if (!der_take(&der, DER_SEQUENCE, &key) || !der_take(&key, DER_INTEGER, &version))
        return NULL;
    if (der_take(&key, DER_SEQUENCE, &algorithm) &&
        !(der_take(&algorithm, DER_OID, &kind) && der_take(&algorithm, DER_OID, &oid) &&
          der_take(&key, DER_OCTETS, &inner) && der_take(&inner, DER_SEQUENCE, &key) &&
          der_take(&key, DER_INTEGER, &version)))
        return NULL;
    if (!der_take(&key, DER_OCTETS, scalar))
        return NULL;
    if (der_take(&key, DER_FIRST_OPTION, &inner))
        der_take(&inner, DER_OID, &oid);
    for (gsize i = 0; i < G_N_ELEMENTS(curves); i++) {
        if (der_equal(&oid, &(gnutls_datum_t){(guint8 *)curves[i].oid, curves[i].oid_size}))
            return &curves[i];
    }
    return NULL;
}

/* Fills in `x` and `y`, which have the curve's size. FALSE if the scalar is out of range. */
static gboolean private_key_compute_point(const Curve *curve, const gnutls_datum_t *secret,
                                          const gnutls_datum_t *x, const gnutls_datum_t *y)
{
    struct ecc_scalar scalar;
    struct ecc_point point;
    mpz_t number, across, up;
    gboolean valid;

    mpz_inits(number, across, up, NULL);
    ecc_scalar_init(&scalar, curve->get());
    ecc_point_init(&point, curve->get());
    nettle_mpz_set_str_256_u(number, secret->size, secret->data);
    valid = ecc_scalar_set(&scalar, number);
    if (valid) {
        ecc_point_mul_g(&point, &scalar);
        ecc_point_get(&point, across, up);
        nettle_mpz_get_str_256(x->size, x->data, across);
        nettle_mpz_get_str_256(y->size, y->data, up);
    }
    ecc_point_clear(&point);
    ecc_scalar_clear(&scalar);
    mpz_clears(number, across, up, NULL);
    return valid;
}

/* GnuTLS refuses a key without its public point, which is how Java writes them. */
static gboolean private_key_rebuild(gnutls_x509_privkey_t key, const Curve *curve,
                                    const gnutls_datum_t *scalar)
{
    guint8 coordinates[2][MAX_COORDINATE];
    guint size = (guint)gnutls_ecc_curve_get_size(curve->id);
    gnutls_datum_t x = {coordinates[0], size}, y = {coordinates[1], size};

    return private_key_compute_point(curve, scalar, &x, &y) &&
           gnutls_x509_privkey_import_ecc_raw(key, curve->id, &x, &y, scalar) >= 0;
}

gnutls_x509_privkey_t private_key_import(GBytes *der)
{
    g_auto(gnutls_x509_privkey_t) key = NULL;
    gnutls_datum_t rest = der_view(der), whole, scalar;
    const Curve *curve;

    if (!der_next(&rest, &whole) || rest.size > 0 || gnutls_x509_privkey_init(&key) < 0)
        return NULL;
    curve = private_key_find_scalar(whole, &scalar);
    if (curve != NULL ? !private_key_rebuild(key, curve, &scalar)
                      : gnutls_x509_privkey_import(key, &whole, GNUTLS_X509_FMT_DER) < 0)
        return NULL;
    return g_steal_pointer(&key);
}

gboolean private_key_is_in_token(GBytes *secret)
{
    return g_bytes_get_size(secret) >= strlen(TOKEN_SCHEME) &&
           memcmp(g_bytes_get_data(secret, NULL), TOKEN_SCHEME, strlen(TOKEN_SCHEME)) == 0;
}

/* Puts the PIN itself in the place of its file, whose line end GnuTLS would take for part of it. */
static char *private_key_resolve_pin(GBytes *secret, GError **error)
{
    g_autofree char *uri = g_strndup(g_bytes_get_data(secret, NULL), g_bytes_get_size(secret));
    g_autofree char *source = NULL, *text = NULL, *pin = NULL;
    g_autoptr(GString) content = NULL;
    const char *start = strstr(uri, PIN_SOURCE), *end;

    if (start == NULL)
        return g_steal_pointer(&uri);
    end = start + strcspn(start, ";&?");
    source = g_uri_unescape_segment(start + strlen(PIN_SOURCE), end, NULL);
    if (source != NULL)
        content = text_read_file(source + (g_str_has_prefix(source, "file:") ? strlen("file:") : 0),
                                 NULL);
    if (content != NULL)
        text = text_decode("", content->str, content->len, NULL);
    if (text == NULL) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID,
                    "the file that pin-source names cannot be read");
        return NULL;
    }
    text[strcspn(text, "\r\n")] = '\0';
    pin = g_uri_escape_string(text, NULL, FALSE);
    return g_strdup_printf("%.*spin-value=%s%s", (int)(start - uri), uri, pin, end);
}

static gboolean private_key_open_token(gnutls_privkey_t key, GBytes *secret, GError **error)
{
    static GSList *refused;
    g_autofree char *uri = private_key_resolve_pin(secret, error);
    int result = GNUTLS_E_PKCS11_PIN_ERROR;

    if (uri == NULL)
        return FALSE;
    if (g_slist_find_custom(refused, uri, (GCompareFunc)g_strcmp0) == NULL) {
        result = gnutls_privkey_import_url(key, uri, 0);
        if (result == GNUTLS_E_PKCS11_PIN_ERROR)
            refused = g_slist_prepend(refused, g_steal_pointer(&uri));
    }
    if (result == GNUTLS_E_PKCS11_PIN_ERROR)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the token's PIN is wrong or missing");
    if (result == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE ||
        result == GNUTLS_E_PKCS11_REQUESTED_OBJECT_NOT_AVAILBLE)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "no token has the key that the PKCS#11 URI names");
    return result >= 0 ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the token's key cannot be used: %s",
                       gnutls_strerror(result));
}

gboolean private_key_open(gnutls_privkey_t key, GBytes *secret, GError **error)
{
    g_auto(gnutls_x509_privkey_t) held = NULL;

    if (private_key_is_in_token(secret))
        return private_key_open_token(key, secret, error);
    held = private_key_import(secret);
    return (held != NULL &&
            gnutls_privkey_import_x509(key, held, GNUTLS_PRIVKEY_IMPORT_COPY) >= 0) ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the secret key is not a private key in DER");
}
