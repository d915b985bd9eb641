/* Keys and certificates in DER, where several may stand one after another. */
#pragma once

#include <gnutls/abstract.h>
#include <gnutls/x509.h>
#include <lwm2md/error.h>

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_pubkey_t, gnutls_pubkey_deinit, NULL)
G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_x509_privkey_t, gnutls_x509_privkey_deinit, NULL)

enum {
    DER_INTEGER = 0x02,
    DER_OCTETS = 0x04,
    DER_OID = 0x06,
    DER_SEQUENCE = 0x30,
    DER_FIRST_OPTION = 0xa0,
};

/* A view of `bytes`. */
gnutls_datum_t der_view(GBytes *bytes);
gboolean der_equal(const gnutls_datum_t *a, const gnutls_datum_t *b);

/* Takes an element with this tag off the front of `rest`. `inside` gets its contents. */
gboolean der_take(gnutls_datum_t *rest, guint8 tag, gnutls_datum_t *inside);

/* Takes a SEQUENCE off the front of `rest`. `whole` gets it with its header. */
gboolean der_next(gnutls_datum_t *rest, gnutls_datum_t *whole);

/* An array that owns gnutls_x509_crt_t. */
GPtrArray *der_new_certificates(void);

/* FALSE if `der` is not a certificate. */
gboolean der_add_certificate(GPtrArray *certificates, const gnutls_datum_t *der);

/* NULL unless `bytes` is one or more certificates, and nothing else. */
GPtrArray *der_to_certificates(GBytes *bytes);

/* TRUE if `bytes` is one or more public keys, and nothing else. */
gboolean der_is_public_keys(GBytes *bytes);
