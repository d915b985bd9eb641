/* What an account proves itself with and knows its server by, as the Security object holds it.
 * No error from this directory quotes a key or a PIN. */
#pragma once

#include "base/address.h"

/* The numbers of these three are those of the Security object. */
typedef enum {
    CREDENTIALS_PSK = 0,
    CREDENTIALS_RPK = 1,
    CREDENTIALS_X509 = 2,
    CREDENTIALS_NONE = 3,
} CredentialsMode;

typedef enum {
    USAGE_CA_CONSTRAINT = 0,
    USAGE_SERVICE_CONSTRAINT = 1,
    USAGE_TRUST_ANCHOR = 2,
    USAGE_DOMAIN_ISSUED = 3,
} CertificateUsage;

typedef enum {
    MATCHING_EXACT = 0,
    MATCHING_SHA256 = 1,
    MATCHING_SHA384 = 2,
    MATCHING_SHA512 = 3,
} MatchingType;

/* The byte strings are never NULL, but may be empty. */
typedef struct {
    CredentialsMode mode;
    GBytes *identity;   /* a PSK identity, a public key, or a certificate and then its issuers */
    GBytes *server_key; /* a public key, one or more certificates, or the digest of one */
    GBytes *secret;     /* a pre-shared key, a private key, or the PKCS#11 URI of one */
    char *server_name;  /* NULL for the URI's host */
    CertificateUsage usage;
    MatchingType matching;
} Credentials;

/* With nothing in them, and the default usage. */
Credentials *credentials_new(CredentialsMode mode);
void credentials_free(Credentials *credentials);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Credentials, credentials_free)

/* Replaces one of the byte strings with a copy of `data`, which is wiped when it is freed. */
void credentials_set(GBytes **member, gconstpointer data, gsize size);

/* "none", "psk", "rpk" or "x509". NULL, here and below, is no security. */
const char *credentials_get_mode_name(const Credentials *credentials);

gboolean credentials_equal(const Credentials *a, const Credentials *b);

/* Fails with LWM2MD_ERROR_INVALID unless they can be used, and suit the address's scheme.
 * A token is not consulted. */
gboolean credentials_check(const Credentials *credentials, const Address *address, GError **error);

/* The rest of that check, for a key in a token. A running agent waits for its token instead. */
gboolean credentials_check_token(const Credentials *credentials, GError **error);
