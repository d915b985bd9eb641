/* CoAP and CoAPS, through the agent's own transport. */
#include "fetch.h"

/* Generous, as a pause costs the session. */
#define MAX_BACKLOG ((gsize)1024 * 1024)

typedef struct {
    FetchRequest request;
    Lwm2mdDownload *download; /* NULL during a pause */
} Coap;

static GError *coap_translate(const GError *error)
{
    gboolean lasting = g_error_matches(error, LWM2MD_ERROR, LWM2MD_ERROR_NOT_FOUND) ||
                       g_error_matches(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID);

    return result_error(lasting ? RESULT_INVALID_URI : RESULT_CONNECTION_LOST, "%s",
                        error->message);
}

static void coap_on_part(const Lwm2mdPart *part, const char *tag, const GError *error,
                         gpointer data)
{
    Coap *coap = data;
    g_autoptr(GError) failure = error != NULL ? coap_translate(error) : NULL;

    if (error == NULL)
        coap->request.offset = part->offset + part->size;
    coap->request.func(part, tag, failure, coap->request.data);
}

static gboolean coap_connect(Coap *coap, GError **error)
{
    g_autoptr(GError) cause = NULL;

    coap->download = lwm2md_download_new(coap->request.plugin, coap->request.uri,
                                         coap->request.offset, coap_on_part, coap, &cause);
    if (coap->download != NULL)
        return TRUE;
    if (g_error_matches(cause, LWM2MD_ERROR, LWM2MD_ERROR_UNAUTHORIZED))
        g_set_error_literal(error, FIRMWARE_ERROR, RESULT_UNSUPPORTED_PROTOCOL, cause->message);
    else
        g_set_error_literal(error, FIRMWARE_ERROR, RESULT_INVALID_URI, "it is no valid CoAP URI");
    return FALSE;
}

static gpointer coap_start(const FetchRequest *request, GError **error)
{
    g_autofree Coap *coap = g_new0(Coap, 1);

    coap->request = *request;
    return coap_connect(coap, error) ? g_steal_pointer(&coap) : NULL;
}

static void coap_throttle(gpointer data, gsize backlog)
{
    Coap *coap = data;
    g_autoptr(GError) error = NULL;

    if (backlog > MAX_BACKLOG)
        g_clear_pointer(&coap->download, lwm2md_download_free);
    else if (backlog == 0 && coap->download == NULL && !coap_connect(coap, &error))
        coap->request.func(NULL, NULL, error, coap->request.data);
}

static void coap_free(gpointer data)
{
    Coap *coap = data;

    g_clear_pointer(&coap->download, lwm2md_download_free);
    g_free(coap);
}

const Fetcher fetcher_coap = {coap_start, coap_throttle, coap_free};
