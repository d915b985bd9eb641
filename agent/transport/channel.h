/* A TCP connection, with TLS if there are credentials: bytes both ways, and never a wait. */
#pragma once

#include "transport/link.h"
#include "transport/resolver.h"

typedef struct Channel Channel;

/* Starts to connect. `local_port` is a wish, or 0. Every error here is a LINK_ERROR. */
Channel *channel_open(const LinkOptions *options, const Endpoint *remote, guint16 local_port,
                      GError **error);
void channel_free(Channel *channel);

int channel_get_fd(const Channel *channel);

/* What to poll for before channel_establish() or channel_flush() can get further. */
GIOCondition channel_get_needs(const Channel *channel);

/* Goes on connecting and shaking hands, when the descriptor is ready. FALSE if that has failed. */
gboolean channel_establish(Channel *channel, GError **error);
gboolean channel_is_established(const Channel *channel);

/* What a channel that is not established waits for, as the cause of a failure. */
const char *channel_explain_delay(const Channel *channel);

/* Appends some of what has arrived, if anything has. FALSE once the connection has ended. */
gboolean channel_read(Channel *channel, GByteArray *input, GError **error);

/* Where to append bytes, which leave with channel_flush(). Valid until then. */
GByteArray *channel_get_output(Channel *channel);

/* Hands the kernel what it will take; TRUE if that was anything. A failure is left for
 * channel_read() to report, after the peer's last words. */
gboolean channel_flush(Channel *channel);

/* TRUE while there are bytes that the kernel has not taken. */
gboolean channel_is_congested(const Channel *channel);
