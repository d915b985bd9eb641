/* Turning a file, as tools write it and editors save it, into what the Security object holds. */
#pragma once

#include <glib.h>

/* Takes either case, after 0x or not, with the bytes apart or together. Replaces `*out`. */
gboolean key_file_parse_hex(const char *text, GBytes **out);

/* Each replaces `*out`, or fails with LWM2MD_ERROR_INVALID. */
typedef gboolean (*KeyFileFunc)(GBytes *content, GBytes **out, GError **error);

gboolean key_file_to_psk(GBytes *content, GBytes **out, GError **error);

/* These take PEM, DER, or DER in hexadecimal, and give DER. PEM of other kinds is passed over. */
gboolean key_file_to_private_key(GBytes *content, GBytes **out, GError **error);
gboolean key_file_to_public_keys(GBytes *content, GBytes **out, GError **error);
gboolean key_file_to_certificates(GBytes *content, GBytes **out, GError **error);
