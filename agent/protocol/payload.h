/* Between requests and replies, and the model's paths, records and errors. */
#pragma once

#include "codec/codec.h"
#include "model/tree.h"
#include "transport/link.h"

/* Fails with NOT_FOUND for a path that LwM2M cannot have. */
gboolean payload_parse_path(const Tree *tree, const Message *message, Lwm2mdPath *path,
                            GError **error);

/* The codec for a payload in `format`, or NULL with INVALID or UNSUPPORTED_FORMAT. */
const Codec *payload_find_codec(int format, guint version, GError **error);

/* The records of a Write to `target`, or of a Create in it, by a server that speaks `version`. NULL
 * with INVALID or UNSUPPORTED_FORMAT. */
Lwm2mdRecords *payload_decode(Tree *tree, guint version, const Message *message,
                              const Lwm2mdPath *target, gboolean creating, GError **error);

/* `records`, read at `target`, in a format that codec_negotiate() has chosen. NULL on failure. */
GString *payload_encode(int format, const Lwm2mdPath *target, const Lwm2mdRecords *records,
                        GError **error);

/* A 2.05 that borrows `body`. */
Message payload_content(int format, const GString *body);

/* The reply that stands for `error`, and borrows its text. */
Message payload_failure(const GError *error);

/* Answers with `error`, or if that is NULL with `code`. */
void payload_reply(Request *request, guint8 code, const GError *error);
