/* GnuTLS returns times, in the time_t that it was built with. */
#ifdef LIBRARIES_HAVE_SHORT_TIME
#undef _TIME_BITS
#endif

#include "keys/trust.h"

#include <gnutls/crypto.h>

#define MAX_DIGEST 64
#define MAX_CHAIN 16

#define trust_fail(error, alert, ...) (g_set_error(error, TRUST_ERROR, alert, __VA_ARGS__), FALSE)

G_DEFINE_QUARK(TrustError, trust_error)

static const gnutls_digest_algorithm_t digests[] = {
    [MATCHING_SHA256] = GNUTLS_DIG_SHA256,
    [MATCHING_SHA384] = GNUTLS_DIG_SHA384,
    [MATCHING_SHA512] = GNUTLS_DIG_SHA512,
};

typedef struct {
    const Credentials *credentials;
    const gnutls_datum_t *der; /* what the server sent, its own certificate first */
    GPtrArray *chain;          /* the same, parsed */
} Presented;

gboolean trust_check(const Credentials *credentials, GError **error)
{
    g_autoptr(GPtrArray) certificates = NULL;

    if (credentials->matching > MATCHING_SHA512 || credentials->usage > USAGE_DOMAIN_ISSUED)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the Matching Type and the Certificate Usage must be from 0 to 3");
    if (credentials->matching != MATCHING_EXACT)
        return g_bytes_get_size(credentials->server_key) ==
                   gnutls_hash_get_len(digests[credentials->matching]) ||
               lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the server's public key is not a digest of the Matching Type");
    if (credentials->mode == CREDENTIALS_RPK)
        return der_is_public_keys(credentials->server_key) ||
               lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the server's public key is not one in DER");
    certificates = der_to_certificates(credentials->server_key);
    return certificates != NULL ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the server's certificate is not X.509 in DER");
}

static gboolean trust_is_pinned(const Credentials *credentials, const gnutls_datum_t *der)
{
    gnutls_datum_t rest = der_view(credentials->server_key), one;
    gnutls_digest_algorithm_t algorithm = digests[credentials->matching];
    guint8 digest[MAX_DIGEST];

    if (credentials->matching != MATCHING_EXACT)
        return gnutls_hash_fast(algorithm, der->data, der->size, digest) >= 0 &&
               der_equal(&rest, &(gnutls_datum_t){digest, gnutls_hash_get_len(algorithm)});
    while (der_next(&rest, &one)) {
        if (der_equal(&one, der))
            return TRUE;
    }
    return FALSE;
}

/* A digest can only name a certificate that the server sends. */
static void trust_add_pinned(gnutls_x509_trust_list_t anchors, const Presented *presented)
{
    gnutls_datum_t rest = der_view(presented->credentials->server_key), one;

    if (presented->credentials->matching == MATCHING_EXACT) {
        while (der_next(&rest, &one))
            gnutls_x509_trust_list_add_trust_mem(anchors, &one, NULL, GNUTLS_X509_FMT_DER, 0, 0);
        return;
    }
    for (guint i = 0; i < presented->chain->len; i++) {
        if (trust_is_pinned(presented->credentials, &presented->der[i]))
            gnutls_x509_trust_list_add_trust_mem(anchors, &presented->der[i], NULL,
                                                 GNUTLS_X509_FMT_DER, 0, 0);
    }
}

static void trust_add_system(gnutls_x509_trust_list_t anchors, const Presented *presented)
{
    const char *file = g_getenv("SSL_CERT_FILE");

    if (file != NULL)
        gnutls_x509_trust_list_add_trust_file(anchors, file, NULL, GNUTLS_X509_FMT_PEM, 0, 0);
    else
        gnutls_x509_trust_list_add_system_trust(anchors, 0, 0);
}

static char *trust_format_time(time_t moment)
{
    g_autoptr(GDateTime) date = g_date_time_new_from_unix_utc(moment);

    return date != NULL ? g_date_time_format(date, "%F %R UTC") : g_strdup("an unknown date");
}

static gboolean trust_refuse_dates(gnutls_x509_crt_t own, guint status, GError **error)
{
    time_t start = gnutls_x509_crt_get_activation_time(own);
    time_t end = gnutls_x509_crt_get_expiration_time(own), now = time(NULL);
    g_autofree char *date = trust_format_time(now < start ? start : end);

    if (now < start)
        return trust_fail(error, GNUTLS_A_CERTIFICATE_EXPIRED,
                          "certificate not yet valid: the server's starts on %s; this device's "
                          "clock may be unset",
                          date);
    if (now >= end)
        return trust_fail(error, GNUTLS_A_CERTIFICATE_EXPIRED,
                          "expired certificate: the server's ended on %s", date);
    return trust_fail(error, GNUTLS_A_CERTIFICATE_EXPIRED, "%s",
                      status & GNUTLS_CERT_EXPIRED
                          ? "expired certificate: that of a CA above the server has ended"
                          : "certificate not yet valid: that of a CA above the server; this "
                            "device's clock may be unset");
}

static gboolean trust_refuse(const Presented *presented, guint status, const char *whose,
                             GError **error)
{
    gnutls_datum_t text = {0};

    if (status & (GNUTLS_CERT_SIGNER_NOT_FOUND | GNUTLS_CERT_SIGNATURE_FAILURE) &&
        !(status & GNUTLS_CERT_INSECURE_ALGORITHM))
        return trust_fail(error, GNUTLS_A_UNKNOWN_CA,
                          "unknown CA: the server's certificate does not lead to %s", whose);
    if (status & (GNUTLS_CERT_NOT_ACTIVATED | GNUTLS_CERT_EXPIRED))
        return trust_refuse_dates(presented->chain->pdata[0], status, error);
    gnutls_certificate_verification_status_print(status, GNUTLS_CRT_X509, &text, 0);
    g_set_error(error, TRUST_ERROR, GNUTLS_A_BAD_CERTIFICATE, "bad certificate: %s",
                text.data != NULL ? g_strchomp((char *)text.data) : "it cannot be checked");
    gnutls_free(text.data);
    return FALSE;
}

static gboolean trust_verify_path(const Presented *presented,
                                  void (*add)(gnutls_x509_trust_list_t, const Presented *),
                                  const char *whose, GError **error)
{
    gnutls_typed_vdata_st purpose = {GNUTLS_DT_KEY_PURPOSE_OID, (guint8 *)GNUTLS_KP_TLS_WWW_SERVER};
    gnutls_x509_trust_list_t anchors;
    guint status = 0;
    int result = gnutls_x509_trust_list_init(&anchors, 0);

    if (result >= 0) {
        add(anchors, presented);
        result = gnutls_x509_trust_list_verify_crt2(
            anchors, (gnutls_x509_crt_t *)presented->chain->pdata, presented->chain->len, &purpose,
            1, 0, &status, NULL);
        gnutls_x509_trust_list_deinit(anchors, TRUE);
    }
    if (result < 0)
        status |= GNUTLS_CERT_INVALID;
    return status == 0 || trust_refuse(presented, status, whose, error);
}

static gboolean trust_verify_chain(const Presented *presented, const char *name, GError **error)
{
    CertificateUsage usage = presented->credentials->usage;
    gboolean pins_own = usage == USAGE_SERVICE_CONSTRAINT || usage == USAGE_DOMAIN_ISSUED;

    if (pins_own && !trust_is_pinned(presented->credentials, presented->der))
        return trust_fail(error, GNUTLS_A_BAD_CERTIFICATE,
                          "wrong key: the server's certificate is not the pinned one");
    if (usage == USAGE_DOMAIN_ISSUED)
        return TRUE;
    if (!pins_own && !trust_verify_path(presented, trust_add_pinned, "this account's CA", error))
        return FALSE;
    if (usage != USAGE_TRUST_ANCHOR &&
        !trust_verify_path(presented, trust_add_system, "a CA that the system trusts", error))
        return FALSE;
    return gnutls_x509_crt_check_hostname2(presented->chain->pdata[0], name, 0) ||
           trust_fail(error, GNUTLS_A_BAD_CERTIFICATE,
                      "name mismatch: the server's certificate is not for %s", name);
}

gboolean trust_verify(const Credentials *credentials, const char *name, gnutls_session_t tls,
                      GError **error)
{
    g_autoptr(GPtrArray) chain = der_new_certificates();
    gboolean raw = gnutls_certificate_type_get2(tls, GNUTLS_CTYPE_PEERS) == GNUTLS_CRT_RAWPK;
    guint count = 0;
    const gnutls_datum_t *der = gnutls_certificate_get_peers(tls, &count);

    if (der == NULL || count == 0)
        return trust_fail(error, GNUTLS_A_BAD_CERTIFICATE, "the server presents no key");
    if (raw != (credentials->mode == CREDENTIALS_RPK))
        return trust_fail(error, GNUTLS_A_UNSUPPORTED_CERTIFICATE, "the server presents %s",
                          raw ? "a raw key where a certificate is expected"
                              : "a certificate where a raw key is expected");
    if (raw)
        return trust_is_pinned(credentials, der) ||
               trust_fail(error, GNUTLS_A_BAD_CERTIFICATE,
                          "wrong key: the server's public key is not the pinned one");
    for (guint i = 0; i < MIN(count, MAX_CHAIN); i++) {
        if (!der_add_certificate(chain, &der[i]))
            return trust_fail(error, GNUTLS_A_BAD_CERTIFICATE,
                              "bad certificate: the server's cannot be read");
    }
    return trust_verify_chain(&(Presented){credentials, der, chain}, name, error);
}
