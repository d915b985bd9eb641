#include "protocol/download.h"

#include "protocol/account.h"

#define MAX_BLOCK_NUMBER 0xfffff

struct Lwm2mdDownload {
    Account account; /* its address and credentials alone */
    char **query;
    Link *link;
    guint64 offset; /* of the next byte wanted */
    guint8 exponent;
    Lwm2mdDownloadFunc func;
    gpointer data;
};

static void download_ask(Lwm2mdDownload *download);

static GError *download_explain(const Message *response, const GError *error)
{
    g_autofree char *reply = response != NULL ? message_describe_reply(response) : NULL;
    Lwm2mdError code = LWM2MD_ERROR_INVALID;

    if (error != NULL)
        return g_error_new_literal(LWM2MD_ERROR,
                                   error->code == LINK_ERROR_SECURITY ? LWM2MD_ERROR_UNAUTHORIZED
                                                                      : LWM2MD_ERROR_UNAVAILABLE,
                                   error->message);
    if (CODE_CLASS(response->code) == 5)
        code = LWM2MD_ERROR_UNAVAILABLE;
    else if (response->code == CODE_NOT_FOUND)
        code = LWM2MD_ERROR_NOT_FOUND;
    else if (response->code == CODE_UNAUTHORIZED || response->code == CODE_FORBIDDEN)
        code = LWM2MD_ERROR_UNAUTHORIZED;
    return lwm2md_error_new(code, "the server answers %s", reply);
}

/* The block must hold the next byte wanted, or be the last and end just before it. */
static gboolean download_check_block(const Lwm2mdDownload *download, const Message *response,
                                     GError **error)
{
    const Block *block = &response->block2;
    guint64 start = block_offset(block), end = start + response->size;

    if (start > download->offset || end < download->offset + block->more ||
        (block->more && response->size % BLOCK_SIZE(block->exponent) != 0))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the server sends another block than asked");
    if (block->more && end / BLOCK_SIZE(block->exponent) > MAX_BLOCK_NUMBER)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the file has more blocks than CoAP counts");
    return TRUE;
}

static void download_answered(const Message *response, const GError *failure, gpointer data)
{
    Lwm2mdDownload *download = data;
    g_autoptr(GError) error = NULL;
    char tag[2 * sizeof response->etag.bytes + 1] = "";
    Lwm2mdPart part = {.offset = download->offset};
    gsize skipped;

    if (failure != NULL || response->code != CODE_CONTENT)
        error = download_explain(response, failure);
    if (error != NULL || !download_check_block(download, response, &error)) {
        download->func(NULL, NULL, error, download->data);
        return;
    }
    for (gsize i = 0; i < response->etag.size; i++)
        g_snprintf(tag + 2 * i, 3, "%02x", response->etag.bytes[i]);
    skipped = (gsize)(download->offset - block_offset(&response->block2));
    part.size = response->size - skipped;
    part.bytes = part.size > 0 ? response->payload + skipped : (const guint8 *)"";
    part.last = !response->block2.more;
    part.total = response->size2;
    download->offset += part.size;
    /* Asked for first, as the callback may free the download. */
    if (!part.last) {
        download->exponent = response->block2.exponent;
        download_ask(download);
    }
    download->func(&part, tag, NULL, download->data);
}

static void download_ask(Lwm2mdDownload *download)
{
    Message request = MESSAGE(METHOD_GET);

    request.path = (const char *const *)download->account.address->path;
    request.query = (const char *const *)download->query;
    request.block2 =
        (Block){TRUE, FALSE, (guint32)(download->offset / BLOCK_SIZE(download->exponent)),
                download->exponent};
    link_request(download->link, &request, LINK_INTRODUCE, download_answered, download);
}

static gboolean download_parse(Lwm2mdDownload *download, const char *uri, GError **error)
{
    gsize end = strcspn(uri, "?");
    g_autofree char *bare = g_strndup(uri, end);

    download->query = g_strsplit(uri[end] == '?' ? uri + end + 1 : "", "&", -1);
    for (char **item = download->query; *item != NULL; item++) {
        char *plain = g_uri_unescape_string(*item, NULL);

        if (plain == NULL)
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the URI's query is malformed");
        g_free(*item);
        *item = plain;
    }
    download->account.address = address_parse(bare, error);
    return download->account.address != NULL;
}

static gboolean download_find_credentials(Lwm2mdDownload *download, const Tree *tree,
                                          GError **error)
{
    g_autoptr(GPtrArray) accounts = accounts_read_usable(tree);
    Account *chosen = NULL;
    gboolean same_host = FALSE;

    for (guint i = 0; i < accounts->len && !same_host; i++) {
        Account *account = accounts->pdata[i];

        if (account->credentials == NULL)
            continue;
        same_host =
            g_ascii_strcasecmp(account->address->host, download->account.address->host) == 0;
        if (chosen == NULL || same_host)
            chosen = account;
    }
    if (chosen == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_UNAUTHORIZED,
                           "there is no secure account whose credentials could be used");
    download->account.credentials = g_steal_pointer(&chosen->credentials);
    /* Another host has to prove its own name. */
    if (!same_host)
        g_clear_pointer(&download->account.credentials->server_name, g_free);
    return TRUE;
}

static void download_refuse(Request *request, const Message *message, gpointer data)
{
    request_reply(request, &MESSAGE(CODE_NOT_FOUND));
}

Lwm2mdDownload *download_new(const Context *context, const char *uri, guint64 offset,
                             Lwm2mdDownloadFunc func, gpointer data, GError **error)
{
    static const LinkHandlers handlers = {.request = download_refuse};
    Lwm2mdDownload *download = g_new(Lwm2mdDownload, 1);

    *download = (Lwm2mdDownload){
        .offset = offset, .exponent = BLOCK_MAX_EXPONENT, .func = func, .data = data};
    if (!download_parse(download, uri, error) ||
        (download->account.address->secure &&
         !download_find_credentials(download, context->tree, error))) {
        lwm2md_download_free(download);
        return NULL;
    }
    download->link = account_new_link(&download->account, &(ServerSettings){0},
                                      &context->settings->network, &handlers, download);
    download_ask(download);
    return download;
}

void lwm2md_download_free(Lwm2mdDownload *download)
{
    if (download == NULL)
        return;
    g_clear_pointer(&download->link, link_free);
    g_clear_pointer(&download->account.address, address_free);
    g_clear_pointer(&download->account.credentials, credentials_free);
    g_strfreev(download->query);
    g_free(download);
}
