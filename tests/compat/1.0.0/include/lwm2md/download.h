/* Fetching a file of any size over CoAP, block by block, on the agent's own transport. */
#pragma once

#include <lwm2md/plugin.h>

G_BEGIN_DECLS

typedef struct Lwm2mdDownload Lwm2mdDownload;

/* Called from the loop with each part in turn, or with `error`. The download is over, and must
 * still be freed, after an error or the last part; it may be freed in here at any time. `tag` tells
 * versions of the file apart, and is empty if the server gives none.
 *
 * The error is UNAVAILABLE for what may pass (no answer, 5.xx), NOT_FOUND for 4.04, UNAUTHORIZED if
 * either side does not trust the other, and INVALID for any other refusal. */
typedef void (*Lwm2mdDownloadFunc)(const Lwm2mdPart *part, const char *tag, const GError *error,
                                   gpointer data);

/* Fetches a coap, coaps, coap+tcp or coaps+tcp `uri` from byte `offset` on. For a secure one it
 * uses the credentials of the secure account with the same host, or else of the first secure one,
 * and believes the server by the same rules. Fails with INVALID for a bad URI and UNAUTHORIZED if
 * there is no such account. Free it in `stop` at the latest. */
LWM2MD_API Lwm2mdDownload *lwm2md_download_new(Lwm2mdPlugin *plugin, const char *uri,
                                               guint64 offset, Lwm2mdDownloadFunc func,
                                               gpointer data, GError **error);
LWM2MD_API void lwm2md_download_free(Lwm2mdDownload *download);

G_END_DECLS
