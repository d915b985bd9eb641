/* Downloads $FETCHER_URI at start, and logs the file's digest. */
#include <lwm2md/download.h>

static Lwm2mdDownload *download;
static GChecksum *digest;

static void fetcher_take(const Lwm2mdPart *part, const char *tag, const GError *error,
                         gpointer data)
{
    if (error != NULL) {
        g_message("the download fails: %s", error->message);
        return;
    }
    g_checksum_update(digest, part->bytes, (gssize)part->size);
    if (part->last)
        g_message("the download has the digest %s", g_checksum_get_string(digest));
}

static gboolean fetcher_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    download = lwm2md_download_new(plugin, g_getenv("FETCHER_URI"), 0, fetcher_take, NULL, error);
    if (download == NULL)
        return FALSE;
    digest = g_checksum_new(G_CHECKSUM_SHA256);
    return TRUE;
}

static void fetcher_stop(Lwm2mdPlugin *plugin)
{
    g_clear_pointer(&download, lwm2md_download_free);
    g_clear_pointer(&digest, g_checksum_free);
}

LWM2MD_PLUGIN(.name = "fetcher", .start = fetcher_start, .stop = fetcher_stop);
