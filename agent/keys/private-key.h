/* A private key, in memory or in a token. */
#pragma once

#include "keys/der.h"

#define TOKEN_SCHEME "pkcs11:"

/* From SEC1, PKCS#1 or PKCS#8 in DER, with or without the public point. NULL for anything else. */
gnutls_x509_privkey_t private_key_import(GBytes *der);

/* TRUE if `secret` is a PKCS#11 URI. */
gboolean private_key_is_in_token(GBytes *secret);

/* Sets up the new `key` from DER or a URI. Fails with LWM2MD_ERROR_INVALID. A PIN that a token has
 * refused is not offered again by this process, since the token would lock itself. */
gboolean private_key_open(gnutls_privkey_t key, GBytes *secret, GError **error);
