/* The (D)TLS handshake of one session: our keys, whether the server is believed, and what went
 * wrong. libcoap carries the records of DTLS, and a channel those of TLS. */
#pragma once

#include "transport/link.h"

#include <coap3/coap.h>
#include <gnutls/gnutls.h>

typedef struct Security Security;

/* `options` has credentials, and must outlive the result. Fails with LINK_ERROR_SECURITY. */
Security *security_new(const LinkOptions *options, GError **error);

/* Only after the session has been released. */
void security_free(Security *security);

/* Like coap_new_client_session(), for DTLS. */
coap_session_t *security_connect(Security *security, coap_context_t *context,
                                 const coap_address_t *local, const coap_address_t *server);

/* Sets up TLS on a connected socket that does not block. The result belongs to `security`. */
gnutls_session_t security_attach(Security *security, int fd, GError **error);

/* Takes the handshake on that socket as far as it goes without waiting. */
void security_continue(Security *security);

/* TRUE once the handshake has ended with the server proven. Nothing may be exchanged before. */
gboolean security_is_established(const Security *security);

/* TRUE if the handshake cannot go on. */
gboolean security_has_failed(const Security *security);

/* Why the session has ended, or why the handshake has not by its deadline. A LINK_ERROR. */
GError *security_explain(const Security *security);
