/* Whether a server is the one that an account means. docs/security.md gives the rules. */
#pragma once

#include "keys/credentials.h"
#include "keys/der.h"

/* The code of such an error is the TLS alert that tells the server. */
#define TRUST_ERROR (trust_error_quark())
GQuark trust_error_quark(void);

/* Fails with LWM2MD_ERROR_INVALID if no server could be known by these credentials. */
gboolean trust_check(const Credentials *credentials, GError **error);

/* Judges what the server has presented in `tls`, by the clock as it is now. `name` is a host name
 * or a numeric address. A message does not change while its cause lasts. */
gboolean trust_verify(const Credentials *credentials, const char *name, gnutls_session_t tls,
                      GError **error);
