#include "keys/proof.h"

#include "keys/private-key.h"

static gboolean proof_add_certificates(Proof *proof, GBytes *identity, GError **error)
{
    g_autoptr(GPtrArray) certificates = der_to_certificates(identity);

    if (certificates == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the device's certificate is not X.509 in DER");
    for (; proof->length < certificates->len; proof->length++) {
        if (proof->length == PROOF_MAX_CHAIN ||
            gnutls_pcert_import_x509(&proof->chain[proof->length],
                                     certificates->pdata[proof->length], 0) < 0)
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                               "the device's chain must be at most %d certificates with keys of a "
                               "known kind",
                               PROOF_MAX_CHAIN);
    }
    return TRUE;
}

/* Where the public key is not given, it comes from the private one. */
static gboolean proof_add_public_key(Proof *proof, GBytes *identity, GError **error)
{
    g_auto(gnutls_pubkey_t) key = NULL;
    gnutls_datum_t der = der_view(identity);
    int result = gnutls_pubkey_init(&key);

    if (result >= 0)
        result = der.size > 0 ? gnutls_pubkey_import(key, &der, GNUTLS_X509_FMT_DER)
                              : gnutls_pubkey_import_privkey(key, proof->key, 0, 0);
    if (result < 0 || gnutls_pcert_import_rawpk(proof->chain, key, 0) < 0)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s",
                           der.size > 0 ? "the device's public key is not one in DER"
                                        : "the token has no public key beside the private one");
    key = NULL; /* the chain has taken it */
    proof->length = 1;
    return TRUE;
}

Proof *proof_new(const Credentials *credentials, GError **error)
{
    g_autoptr(Proof) proof = g_new0(Proof, 1);

    if (gnutls_privkey_init(&proof->key) < 0)
        g_error("GnuTLS cannot make a key");
    if (!private_key_open(proof->key, credentials->secret, error))
        return NULL;
    if (credentials->mode == CREDENTIALS_RPK
            ? !proof_add_public_key(proof, credentials->identity, error)
            : !proof_add_certificates(proof, credentials->identity, error))
        return NULL;
    return g_steal_pointer(&proof);
}

void proof_free(Proof *proof)
{
    for (guint i = 0; i < proof->length; i++)
        gnutls_pcert_deinit(&proof->chain[i]);
    gnutls_privkey_deinit(proof->key);
    g_free(proof);
}

/* A token need not tell its key's public part, so the test is a signature. */
static gboolean proof_signs(const Proof *proof)
{
    const gnutls_datum_t text = {(guint8 *)"lwm2md", 6};
    gnutls_pubkey_t public = proof->chain[0].pubkey;
    gnutls_datum_t signature = {0};
    gnutls_digest_algorithm_t digest;
    gnutls_sign_algorithm_t algorithm;
    gboolean signs;

    if (gnutls_pubkey_get_preferred_hash_algorithm(public, &digest, NULL) < 0)
        return FALSE;
    algorithm = gnutls_pk_to_sign(gnutls_pubkey_get_pk_algorithm(public, NULL), digest);
    signs = gnutls_privkey_sign_data2(proof->key, algorithm, 0, &text, &signature) >= 0 &&
            gnutls_pubkey_verify_data2(public, algorithm, 0, &text, &signature) >= 0;
    gnutls_free(signature.data);
    return signs;
}

gboolean proof_check(const Credentials *credentials, GError **error)
{
    g_autoptr(Proof) proof = proof_new(credentials, error);

    if (proof == NULL)
        return FALSE;
    return proof_signs(proof) ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the private key does not match the %s",
                       credentials->mode == CREDENTIALS_RPK ? "public key"
                       : proof->length > 1                  ? "first certificate of the chain"
                                                            : "certificate");
}
