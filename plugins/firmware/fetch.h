/* One attempt to download a file, by either protocol. */
#pragma once

#include "update.h"

typedef struct {
    Lwm2mdPlugin *plugin;
    const Options *options;
    const char *uri;
    guint64 offset;
    const char *tag; /* of the bytes before `offset`, or NULL */

    /* As for lwm2md_download_new(), but errors are FIRMWARE_ERRORs that never quote the URI, and
     * the first part may start at 0 in place of `offset`. */
    Lwm2mdDownloadFunc func;
    gpointer data;
} FetchRequest;

typedef struct {
    gpointer (*start)(const FetchRequest *request, GError **error);

    /* Says how many bytes wait for the disk, so that the download can pause and go on. */
    void (*throttle)(gpointer fetch, gsize backlog);
    GDestroyNotify free;
} Fetcher;

extern const Fetcher fetcher_coap, fetcher_http;
