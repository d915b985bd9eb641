/* How the plugin and lwm2md-fetch talk.
 *
 * The request is on standard input, where no process listing shows it, as a serialised GVariant.
 * Standard output has one HelperHead and then the file's bytes. The exit status is 0 or a Result,
 * with the reason on standard error. */
#pragma once

#include "result.h"

#define HELPER_NAME "lwm2md-fetch"

/* The URI, the offset, the tag or "", the CA file or "", and the seconds that a stall may last. */
#define HELPER_REQUEST_TYPE "(stsayx)"
#define HELPER_REQUEST_FORMAT "(sts^ayx)"

typedef struct {
    guint64 offset; /* of the bytes that follow: the one asked for, or 0 */
    guint64 total;  /* or 0 if it is not known */
    char tag[256];
} HelperHead;
