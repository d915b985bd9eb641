/* lwm2md-fetch: one HTTP or HTTPS download for the firmware plugin. See helper.h. */
#include "helper.h"

#include <curl/curl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>

#define MAX_REQUESTS 10
#define MAX_REQUEST_SIZE 8192

typedef struct {
    CURL *curl;
    char *uri, *tag, *ca_file;
    guint64 offset;
    gint64 stall_timeout;
    gboolean announced; /* the head is written */
    gboolean declined;  /* the response's body is not the file */
    GError *error;
} Transfer;

static const char *helper_get_header(const Transfer *transfer, const char *name)
{
    struct curl_header *header;

    return curl_easy_header(transfer->curl, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK
               ? header->value
               : NULL;
}

static long helper_get_number(const Transfer *transfer, CURLINFO what)
{
    long number = 0;

    curl_easy_getinfo(transfer->curl, what, &number);
    return number;
}

/* A weak ETag does not promise the same bytes, and rules the date out as well (RFC 9110). */
static void helper_find_tag(const Transfer *transfer, HelperHead *head)
{
    const char *tag = helper_get_header(transfer, "ETag");

    if (tag == NULL)
        tag = helper_get_header(transfer, "Last-Modified");
    if (tag != NULL && !g_str_has_prefix(tag, "W/") && g_str_is_ascii(tag) &&
        strlen(tag) < sizeof head->tag)
        g_strlcpy(head->tag, tag, sizeof head->tag);
}

/* Some servers honour Range and ignore If-Range, so the tag is compared here too. */
static gboolean helper_accept_rest(const Transfer *transfer, HelperHead *head)
{
    const char *range = helper_get_header(transfer, "Content-Range");
    const char *slash = range != NULL ? strchr(range, '/') : NULL;
    g_autofree char *start = g_strdup_printf("bytes %" PRIu64 "-", transfer->offset);

    if (*head->tag == '\0')
        g_strlcpy(head->tag, transfer->tag, sizeof head->tag);
    head->offset = transfer->offset;
    return slash != NULL && g_str_has_prefix(range, start) &&
           g_ascii_string_to_unsigned(slash + 1, 10, 1, G_MAXINT64, &head->total, NULL) &&
           (transfer->offset == 0 || g_str_equal(head->tag, transfer->tag));
}

static gboolean helper_accept_whole(Transfer *transfer, HelperHead *head)
{
    const char *coding = helper_get_header(transfer, "Transfer-Encoding");
    curl_off_t length = -1;

    curl_easy_getinfo(transfer->curl, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
    head->total = MAX(length, 0);
    if (length >= 0 || (coding != NULL && strcasestr(coding, "chunked") != NULL) ||
        helper_get_number(transfer, CURLINFO_HTTP_VERSION) >= CURL_HTTP_VERSION_2_0)
        return TRUE;
    transfer->error = result_error(RESULT_UNSUPPORTED_PROTOCOL,
                                   "the server gives no length, so a cut could go unnoticed");
    return FALSE;
}

/* Writes the head, if the response is the file or the rest of it. */
static gboolean helper_announce(Transfer *transfer)
{
    long status = helper_get_number(transfer, CURLINFO_RESPONSE_CODE);
    HelperHead head = {0};

    if (transfer->announced)
        return TRUE;
    helper_find_tag(transfer, &head);
    transfer->announced = (status == 200 && helper_accept_whole(transfer, &head)) ||
                          (status == 206 && helper_accept_rest(transfer, &head));
    return transfer->announced && fwrite(&head, sizeof head, 1, stdout) == 1;
}

static size_t helper_write(char *bytes, size_t one, size_t size, void *data)
{
    Transfer *transfer = data;
    long status = helper_get_number(transfer, CURLINFO_RESPONSE_CODE);

    /* libcurl works out where a redirect leads only if that response is read to its end. */
    if (status / 100 == 3)
        return size;
    transfer->declined = !helper_announce(transfer);
    return transfer->declined ? 0 : fwrite(bytes, 1, size, stdout);
}

static CURLcode helper_request(Transfer *transfer)
{
    g_autofree char *range = g_strdup_printf("%" PRIu64 "-", transfer->offset);
    g_autofree char *condition = g_strconcat("If-Range: ", transfer->tag, NULL);
    struct curl_slist headers = {condition, NULL};
    CURLcode code;

    transfer->declined = FALSE;
    curl_easy_setopt(transfer->curl, CURLOPT_URL, transfer->uri);
    curl_easy_setopt(transfer->curl, CURLOPT_RANGE, transfer->offset > 0 ? range : NULL);
    curl_easy_setopt(transfer->curl, CURLOPT_HTTPHEADER, transfer->offset > 0 ? &headers : NULL);
    code = curl_easy_perform(transfer->curl);
    if (code == CURLE_OK)
        helper_announce(transfer);
    return transfer->declined ? CURLE_OK : code;
}

/* Redirects are followed here, as libcurl would let https lead back to http. */
static GError *helper_redirect(Transfer *transfer, const char *target)
{
    const char *from = g_uri_peek_scheme(transfer->uri), *to = g_uri_peek_scheme(target);

    if (g_strcmp0(to, "https") != 0 && g_strcmp0(to, from) != 0)
        return result_error(RESULT_UNSUPPORTED_PROTOCOL, "refused a redirect from %s to %.16s",
                            from, to != NULL ? to : "no scheme");
    g_free(transfer->uri);
    transfer->uri = g_strdup(target);
    return NULL;
}

/* Prepares the next request after a response that was not the file, or says why there is none. */
static GError *helper_react(Transfer *transfer)
{
    long status = helper_get_number(transfer, CURLINFO_RESPONSE_CODE);
    gboolean passing = status >= 500 || status == 408 || status == 429;
    char *target = NULL;

    curl_easy_getinfo(transfer->curl, CURLINFO_REDIRECT_URL, &target);
    if (target != NULL)
        return helper_redirect(transfer, target);
    if (transfer->offset > 0 && (status == 206 || status == 416)) {
        transfer->offset = 0;
        return NULL;
    }
    return result_error(passing ? RESULT_CONNECTION_LOST : RESULT_INVALID_URI,
                        "the server answered with HTTP status %ld", status);
}

/* libcurl's detailed messages may quote the URI, so only the general ones are used. */
static GError *helper_explain(CURLcode code)
{
    Result result = code == CURLE_OUT_OF_MEMORY          ? RESULT_NO_MEMORY
                    : code == CURLE_URL_MALFORMAT        ? RESULT_INVALID_URI
                    : code == CURLE_UNSUPPORTED_PROTOCOL ? RESULT_UNSUPPORTED_PROTOCOL
                                                         : RESULT_CONNECTION_LOST;

    return result_error(result, "%s", curl_easy_strerror(code));
}

static void helper_set_up(Transfer *transfer)
{
    CURL *curl = transfer->curl;

    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_USERAGENT, "lwm2md/" PACKAGE_VERSION);
    curl_easy_setopt(curl, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)transfer->stall_timeout);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, (long)transfer->stall_timeout);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, 65536L);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, helper_write);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer);
    if (*transfer->ca_file != '\0') {
        curl_easy_setopt(curl, CURLOPT_CAINFO, transfer->ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
}

static GError *helper_run(Transfer *transfer)
{
    if (transfer->curl == NULL)
        return helper_explain(CURLE_OUT_OF_MEMORY);
    helper_set_up(transfer);
    for (int i = 0; i < MAX_REQUESTS; i++) {
        CURLcode code = helper_request(transfer);

        if (code != CURLE_OK)
            return helper_explain(code);
        if (!transfer->announced && transfer->error == NULL)
            transfer->error = helper_react(transfer);
        if (transfer->announced || transfer->error != NULL)
            return transfer->error;
    }
    return result_error(RESULT_INVALID_URI, "the server redirects too often");
}

static void helper_read_request(Transfer *transfer)
{
    guint8 *bytes = g_malloc(MAX_REQUEST_SIZE);
    gsize size = fread(bytes, 1, MAX_REQUEST_SIZE, stdin);
    g_autoptr(GVariant) request = g_variant_new_from_data(G_VARIANT_TYPE(HELPER_REQUEST_TYPE),
                                                          bytes, size, FALSE, g_free, bytes);

    g_variant_get(request, HELPER_REQUEST_FORMAT, &transfer->uri, &transfer->offset, &transfer->tag,
                  &transfer->ca_file, &transfer->stall_timeout);
}

int main(void)
{
    Transfer transfer = {.curl = curl_easy_init()};
    g_autoptr(GError) error = NULL;

    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setvbuf(stdout, NULL, _IONBF, 0);
    helper_read_request(&transfer);
    error = helper_run(&transfer);
    if (error != NULL)
        fprintf(stderr, "%s\n", error->message);
    curl_easy_cleanup(transfer.curl);
    g_free(transfer.uri);
    g_free(transfer.tag);
    g_free(transfer.ca_file);
    return error != NULL ? error->code : 0;
}
