#include "transport/security.h"

#include "keys/proof.h"
#include "keys/trust.h"

#include <dlfcn.h>
#include <gnutls/crypto.h>
#include <gnutls/dtls.h>

/* Version 1.2 alone. CCM_8 and CBC_SHA256 are the suites that LwM2M mandates. */
#define PRIORITY                                                                                   \
    "NORMAL:%NO_TICKETS:-VERS-ALL:+VERS-DTLS1.2:+VERS-TLS1.2:-CIPHER-ALL:+AES-128-GCM:"            \
    "+AES-128-CCM:+AES-128-CCM-8:+AES-256-GCM:+CHACHA20-POLY1305:+AES-128-CBC:-MAC-ALL:+AEAD:"     \
    "+SHA256:-KX-ALL:"
#define PRIORITY_PSK PRIORITY "+ECDHE-PSK:+PSK"
#define PRIORITY_X509 PRIORITY "+ECDHE-ECDSA:+ECDHE-RSA"
#define PRIORITY_RPK PRIORITY_X509 ":-CTYPE-ALL:+CTYPE-CLI-RAWPK:+CTYPE-SRV-RAWPK"

#define ALPN_NAME "coap"

#define FIRST_REPEAT_MS 1000

/* Longer than any link waits, so that the link's deadline is the one that counts. */
#define HANDSHAKE_LIMIT_MS (24 * 3600 * 1000)

struct Security {
    const Credentials *credentials;
    char *name;           /* of the server */
    coap_session_t *coap; /* NULL while libcoap is making it */
    gnutls_session_t tls; /* NULL before the handshake; libcoap frees that of DTLS */
    gboolean attached;    /* TLS on a socket */
    gnutls_psk_client_credentials_t psk;
    gnutls_certificate_credentials_t certificates;
    Proof *proof;      /* NULL with a pre-shared key */
    gboolean greeted;  /* the server has sent its hello */
    gboolean finished; /* we have sent our proof */
    gboolean established;
    GError *failure;
};

/* Per thread, as a plugin may use GnuTLS in one of its own. */
static _Thread_local GSList *securities;
static _Thread_local Security *connecting;

static int security_on_message(gnutls_session_t tls, unsigned type, unsigned when,
                               unsigned incoming, const gnutls_datum_t *message)
{
    Security *security = gnutls_session_get_ptr(tls);

    security->greeted |= incoming && type == GNUTLS_HANDSHAKE_SERVER_HELLO;
    security->finished |= !incoming && type == GNUTLS_HANDSHAKE_FINISHED;
    return 0;
}

static int security_use_psk(Security *security)
{
    gnutls_datum_t identity = der_view(security->credentials->identity);
    gnutls_datum_t key = der_view(security->credentials->secret);
    int result = gnutls_psk_allocate_client_credentials(&security->psk);

    if (result >= 0)
        result =
            gnutls_psk_set_client_credentials2(security->psk, &identity, &key, GNUTLS_PSK_KEY_RAW);
    if (result >= 0)
        result = gnutls_credentials_set(security->tls, GNUTLS_CRD_PSK, security->psk);
    return result < 0 ? result : gnutls_priority_set_direct(security->tls, PRIORITY_PSK, NULL);
}

/* Asked this way, GnuTLS sends the certificate whichever CAs the server says that it knows. */
static int security_on_proof_wanted(gnutls_session_t tls, const gnutls_datum_t *issuers,
                                    int issuer_count, const gnutls_pk_algorithm_t *algorithms,
                                    int algorithm_count, gnutls_pcert_st **chain, unsigned *length,
                                    gnutls_privkey_t *key)
{
    Security *security = gnutls_session_get_ptr(tls);

    *chain = security->proof->chain;
    *length = security->proof->length;
    *key = security->proof->key;
    return 0;
}

static int security_on_server_key(gnutls_session_t tls)
{
    Security *security = gnutls_session_get_ptr(tls);
    g_autoptr(GError) doubt = NULL;

    if (trust_verify(security->credentials, security->name, tls, &doubt))
        return 0;
    security->failure = g_error_new_literal(LINK_ERROR, LINK_ERROR_SECURITY, doubt->message);
    gnutls_alert_send(tls, GNUTLS_AL_FATAL, (gnutls_alert_description_t)doubt->code);
    return GNUTLS_E_CERTIFICATE_ERROR;
}

static int security_use_proof(Security *security)
{
    gboolean raw = security->credentials->mode == CREDENTIALS_RPK;
    int result = gnutls_certificate_allocate_credentials(&security->certificates);

    if (result < 0)
        return result;
    gnutls_certificate_set_retrieve_function2(security->certificates, security_on_proof_wanted);
    gnutls_certificate_set_verify_function(security->certificates, security_on_server_key);
    result = gnutls_credentials_set(security->tls, GNUTLS_CRD_CERTIFICATE, security->certificates);
    if (result < 0)
        return result;
    return gnutls_priority_set_direct(security->tls, raw ? PRIORITY_RPK : PRIORITY_X509, NULL);
}

/* Replaces all that libcoap has set up, before the first message leaves. */
static int security_adopt(Security *security, gnutls_session_t tls)
{
    int result = 0;

    security->tls = tls;
    gnutls_session_set_ptr(tls, security);
    gnutls_credentials_clear(tls);
    gnutls_handshake_set_hook_function(tls, GNUTLS_HANDSHAKE_ANY, GNUTLS_HOOK_PRE,
                                       security_on_message);
    if (!security->attached)
        gnutls_dtls_set_timeouts(tls, FIRST_REPEAT_MS, HANDSHAKE_LIMIT_MS);
    if (!g_hostname_is_ip_address(security->name))
        result =
            gnutls_server_name_set(tls, GNUTLS_NAME_DNS, security->name, strlen(security->name));
    if (result < 0)
        return result;
    return security->proof != NULL ? security_use_proof(security) : security_use_psk(security);
}

static const char *security_name_proof(const Security *security)
{
    static const char *const names[] = {"the PSK identity or key", "this device's public key",
                                        "this device's certificate"};

    return names[security->credentials->mode];
}

static GError *security_explain_alert(const Security *security)
{
    gnutls_alert_description_t alert = gnutls_alert_get(security->tls);
    const char *name = gnutls_alert_get_name(alert);

    if (name == NULL)
        name = "an unknown alert";
    if (security->finished)
        return g_error_new(LINK_ERROR, LINK_ERROR_SECURITY, "wrong key: the server refuses %s (%s)",
                           security_name_proof(security), name);
    return g_error_new(LINK_ERROR, LINK_ERROR_SECURITY,
                       "the server refuses the handshake (%s); it may not offer %s security", name,
                       credentials_get_mode_name(security->credentials));
}

static GError *security_explain_closing(const Security *security)
{
    if (security->finished)
        return g_error_new(
            LINK_ERROR, LINK_ERROR_SECURITY,
            "probably a wrong key: the server closes the connection once it is shown %s",
            security_name_proof(security));
    return g_error_new_literal(LINK_ERROR, LINK_ERROR_UNREACHABLE,
                               "the server closes the connection during the handshake");
}

static GError *security_explain_result(const Security *security, int result)
{
    if (result == GNUTLS_E_FATAL_ALERT_RECEIVED)
        return security_explain_alert(security);
    if (result == GNUTLS_E_TIMEDOUT)
        return security_explain(security);
    if (security->attached && (result == GNUTLS_E_PREMATURE_TERMINATION ||
                               result == GNUTLS_E_PUSH_ERROR || result == GNUTLS_E_PULL_ERROR))
        return security_explain_closing(security);
    if (result == GNUTLS_E_PUSH_ERROR || result == GNUTLS_E_PULL_ERROR)
        return g_error_new(LINK_ERROR, LINK_ERROR_UNREACHABLE, "the server cannot be reached");
    return g_error_new(LINK_ERROR, LINK_ERROR_SECURITY, "the handshake fails: %s",
                       gnutls_strerror(result));
}

static int security_call_library(gnutls_session_t tls)
{
    int (*handshake)(gnutls_session_t) = dlsym(RTLD_NEXT, "gnutls_handshake");

    return handshake(tls);
}

static int security_shake(Security *security, gnutls_session_t tls)
{
    int result = 0;

    /* libcoap may start again by itself, which the server would take for another client. */
    if (security->failure != NULL || security->established ||
        (security->tls != NULL && gnutls_session_get_ptr(tls) != security))
        return GNUTLS_E_SESSION_EOF;
    if (security->tls == NULL)
        result = security_adopt(security, tls);
    if (result >= 0)
        result = security_call_library(tls);
    /* libcoap would give up at a warning, such as that the server has no use for the name. */
    while (result == GNUTLS_E_WARNING_ALERT_RECEIVED)
        result = security_call_library(tls);
    security->established = result == GNUTLS_E_SUCCESS;
    if (gnutls_error_is_fatal(result) && security->failure == NULL)
        security->failure = security_explain_result(security, result);
    return result;
}

/* libcoap offers no way to set a session up before its first message, nor to learn why a handshake
 * failed. This stands between it and GnuTLS, and lets every other caller through. */
__attribute__((visibility("default"))) int gnutls_handshake(gnutls_session_t session)
{
    if (connecting != NULL)
        return security_shake(connecting, session);
    for (GSList *item = securities; item != NULL; item = item->next) {
        Security *security = item->data;

        if (security->coap != NULL && security->coap == gnutls_transport_get_ptr(session))
            return security_shake(security, session);
    }
    return security_call_library(session);
}

Security *security_new(const LinkOptions *options, GError **error)
{
    const char *given = options->credentials->server_name;
    g_autoptr(GError) fault = NULL;
    Proof *proof = options->credentials->mode != CREDENTIALS_PSK
                       ? proof_new(options->credentials, &fault)
                       : NULL;
    Security *security;

    if (fault != NULL) {
        g_set_error_literal(error, LINK_ERROR, LINK_ERROR_SECURITY, fault->message);
        return NULL;
    }
    security = g_new0(Security, 1);
    security->proof = proof;
    security->credentials = options->credentials;
    security->name = g_strdup(given != NULL ? given : options->address->host);
    /* Neither a certificate nor the hello has an address's zone, or a name's final dot. */
    security->name[strcspn(security->name, "%")] = '\0';
    if (g_str_has_suffix(security->name, "."))
        security->name[strlen(security->name) - 1] = '\0';
    securities = g_slist_prepend(securities, security);
    return security;
}

void security_free(Security *security)
{
    securities = g_slist_remove(securities, security);
    if (security->attached)
        gnutls_deinit(security->tls);
    g_clear_pointer(&security->psk, gnutls_psk_free_client_credentials);
    g_clear_pointer(&security->certificates, gnutls_certificate_free_credentials);
    g_clear_pointer(&security->proof, proof_free);
    g_clear_error(&security->failure);
    g_free(security->name);
    g_free(security);
}

coap_session_t *security_connect(Security *security, coap_context_t *context,
                                 const coap_address_t *local, const coap_address_t *server)
{
    /* Without any key, libcoap would load the system's certificates. This one is never used. */
    coap_dtls_cpsk_t unused = {.version = COAP_DTLS_CPSK_SETUP_VERSION};
    guint8 noise[16];

    if (gnutls_rnd(GNUTLS_RND_NONCE, noise, sizeof noise) < 0)
        return NULL;
    unused.psk_info.identity = (coap_bin_const_t){1, (const guint8 *)"-"};
    unused.psk_info.key = (coap_bin_const_t){sizeof noise, noise};
    connecting = security;
    security->coap = coap_new_client_session_psk2(context, local, server, COAP_PROTO_DTLS, &unused);
    connecting = NULL;
    return security->coap;
}

gnutls_session_t security_attach(Security *security, int fd, GError **error)
{
    const gnutls_datum_t protocol = {(guint8 *)ALPN_NAME, sizeof ALPN_NAME - 1};
    gnutls_session_t tls;
    int result =
        gnutls_init(&tls, GNUTLS_CLIENT | GNUTLS_NONBLOCK | GNUTLS_NO_SIGNAL | GNUTLS_ENABLE_RAWPK);

    if (result >= 0) {
        security->attached = TRUE;
        gnutls_transport_set_int(tls, fd);
        gnutls_handshake_set_timeout(tls, 0);
        result = security_adopt(security, tls);
    }
    if (result >= 0)
        result = gnutls_alpn_set_protocols(tls, &protocol, 1, 0);
    if (result >= 0)
        return tls;
    g_propagate_error(error, security_explain_result(security, result));
    return NULL;
}

void security_continue(Security *security)
{
    security_shake(security, security->tls);
}

gboolean security_is_established(const Security *security)
{
    return security->established;
}

gboolean security_has_failed(const Security *security)
{
    return security->failure != NULL;
}

GError *security_explain(const Security *security)
{
    if (security->failure != NULL)
        return g_error_copy(security->failure);
    if (security->established)
        return g_error_new(LINK_ERROR, LINK_ERROR_UNREACHABLE,
                           "the server has closed the secure session");
    if (security->finished)
        return g_error_new(LINK_ERROR, LINK_ERROR_SECURITY,
                           "probably a wrong key: the server answers the hello, but falls silent "
                           "once it is shown %s",
                           security_name_proof(security));
    return g_error_new_literal(LINK_ERROR, LINK_ERROR_NO_ANSWER,
                               security->greeted ? "the server's answer arrives only in part"
                                                 : "no answer");
}
