/* Block-wise transfer (RFC 7959) of the server's requests and of their replies. */
#pragma once

#include "transport/link.h"

typedef struct Blocks Blocks;

Blocks *blocks_new(gsize max_body);
void blocks_free(Blocks *blocks);

/* What tells the transfers of `request` from those of others. */
Origin blocks_identify(const Message *request);

/* Takes one block of a request's body. Returns TRUE if `request` is now to be handled: it is the
 * whole, which `*body` then holds for the caller to free, or a block that is `streamed`. Otherwise
 * `reply` is what to answer, which lasts until the next call. */
gboolean blocks_join_request(Blocks *blocks, const Origin *origin, gboolean streamed,
                             Message *request, GByteArray **body, Message *reply);

/* Forgets a streamed body that has been refused. */
void blocks_abandon_request(Blocks *blocks, const Origin *origin);

/* Cuts `reply` down to the block `wanted` (NULL or absent: the first) where that is needed, and
 * keeps the rest for blocks_continue_reply(). */
void blocks_cut_reply(Blocks *blocks, const Origin *origin, const Block *wanted, Message *reply);

/* Makes `reply`, which lasts until the next call, a later block of one that was cut. FALSE if that
 * is no longer kept. */
gboolean blocks_continue_reply(Blocks *blocks, const Origin *origin, const Block *wanted,
                               Message *reply);
