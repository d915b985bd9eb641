/* Fetching a file over CoAP for a plugin, on a link of its own. */
#pragma once

#include "protocol/context.h"

#include <lwm2md/download.h>

/* As lwm2md_download_new(). The result does not refer to `context`. */
Lwm2mdDownload *download_new(const Context *context, const char *uri, guint64 offset,
                             Lwm2mdDownloadFunc func, gpointer data, GError **error);
