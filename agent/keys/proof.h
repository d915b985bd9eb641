/* What this device shows in a handshake with raw public keys or certificates. */
#pragma once

#include "keys/credentials.h"
#include "keys/der.h"

#define PROOF_MAX_CHAIN 16

typedef struct {
    gnutls_privkey_t key;
    gnutls_pcert_st chain[PROOF_MAX_CHAIN]; /* or the one public key */
    guint length;
} Proof;

/* Opens the token, if the key is in one. Fails with LWM2MD_ERROR_INVALID. */
Proof *proof_new(const Credentials *credentials, GError **error);
void proof_free(Proof *proof);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Proof, proof_free)

/* Fails likewise unless a proof can be made, and its key signs for its public part. */
gboolean proof_check(const Credentials *credentials, GError **error);
