#include "transport/channel.h"

#include "transport/security.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

/* The largest TLS record, so that nothing decrypted stays behind where poll() cannot see it. */
#define CHUNK_SIZE 16384

typedef enum {
    STAGE_CONNECTING,
    STAGE_HANDSHAKE,
    STAGE_ESTABLISHED
} Stage;

struct Channel {
    int fd;
    Stage stage;
    Security *security;   /* NULL for plain text */
    gnutls_session_t tls; /* the security's, from the handshake on */
    GByteArray *output;   /* NULL while nothing waits */
    gsize sent;           /* of the output */
    gboolean mid_record;  /* GnuTLS holds a record that has left only in part */
};

static gboolean channel_fail(GError **error, int number)
{
    if (number == ECONNREFUSED)
        g_set_error(error, LINK_ERROR, LINK_ERROR_UNREACHABLE, "nothing listens at that port");
    else if (number == ETIMEDOUT)
        g_set_error(error, LINK_ERROR, LINK_ERROR_NO_ANSWER, "no answer");
    else if (number == 0 || number == ECONNRESET || number == EPIPE)
        g_set_error(error, LINK_ERROR, LINK_ERROR_UNREACHABLE,
                    "the server has closed the connection");
    else
        g_set_error(error, LINK_ERROR, LINK_ERROR_UNREACHABLE, "the connection fails: %s",
                    g_strerror(number));
    return FALSE;
}

static gboolean channel_bind(int fd, sa_family_t family, guint16 port)
{
    Endpoint local = {.v6 = {.sin6_family = family}};

    if (family == AF_INET)
        local.v4.sin_port = g_htons(port);
    else
        local.v6.sin6_port = g_htons(port);
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    return bind(fd, &local.any, endpoint_size(&local)) == 0;
}

/* Returns the descriptor, or a negative error number. */
static int channel_connect(const Endpoint *remote, guint16 port)
{
    int fd = socket(remote->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int number;

    if (fd < 0)
        return -errno;
    if ((port == 0 || channel_bind(fd, remote->any.sa_family, port)) &&
        (connect(fd, &remote->any, endpoint_size(remote)) == 0 || errno == EINPROGRESS))
        return fd;
    number = errno;
    close(fd);
    return -number;
}

Channel *channel_open(const LinkOptions *options, const Endpoint *remote, guint16 local_port,
                      GError **error)
{
    Security *security = options->credentials != NULL ? security_new(options, error) : NULL;
    int patience = (int)MIN(link_options_get_patience(options) / 1000, G_MAXINT);
    Channel *channel;

    if (options->credentials != NULL && security == NULL)
        return NULL;
    channel = g_new(Channel, 1);
    *channel = (Channel){.fd = channel_connect(remote, local_port), .security = security};
    if (channel->fd < 0 && local_port != 0)
        channel->fd = channel_connect(remote, 0);
    if (channel->fd < 0) {
        channel_fail(error, -channel->fd);
        channel_free(channel);
        return NULL;
    }
    setsockopt(channel->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    /* Otherwise the kernel repeats what nobody acknowledges for a quarter of an hour. */
    setsockopt(channel->fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &patience, sizeof patience);
    return channel;
}

void channel_free(Channel *channel)
{
    if (channel->tls != NULL && channel->stage == STAGE_ESTABLISHED && !channel->mid_record)
        gnutls_bye(channel->tls, GNUTLS_SHUT_WR);
    g_clear_pointer(&channel->security, security_free);
    g_clear_pointer(&channel->output, g_byte_array_unref);
    if (channel->fd >= 0)
        close(channel->fd);
    g_free(channel);
}

int channel_get_fd(const Channel *channel)
{
    return channel->fd;
}

GIOCondition channel_get_needs(const Channel *channel)
{
    if (channel->stage == STAGE_HANDSHAKE)
        return gnutls_record_get_direction(channel->tls) == 1 ? G_IO_OUT : G_IO_IN;
    return channel->stage == STAGE_CONNECTING || channel_is_congested(channel) ? G_IO_OUT : G_IO_IN;
}

static gboolean channel_finish_connecting(Channel *channel, GError **error)
{
    int number = 0;

    getsockopt(channel->fd, SOL_SOCKET, SO_ERROR, &number, &(socklen_t){sizeof number});
    if (number != 0)
        return channel_fail(error, number);
    if (channel->security == NULL) {
        channel->stage = STAGE_ESTABLISHED;
        return TRUE;
    }
    channel->tls = security_attach(channel->security, channel->fd, error);
    if (channel->tls == NULL)
        return FALSE;
    channel->stage = STAGE_HANDSHAKE;
    return TRUE;
}

gboolean channel_establish(Channel *channel, GError **error)
{
    if (channel->stage == STAGE_CONNECTING && !channel_finish_connecting(channel, error))
        return FALSE;
    if (channel->stage != STAGE_HANDSHAKE)
        return TRUE;
    security_continue(channel->security);
    if (security_has_failed(channel->security)) {
        g_propagate_error(error, security_explain(channel->security));
        return FALSE;
    }
    if (security_is_established(channel->security))
        channel->stage = STAGE_ESTABLISHED;
    return TRUE;
}

gboolean channel_is_established(const Channel *channel)
{
    return channel->stage == STAGE_ESTABLISHED;
}

const char *channel_explain_delay(const Channel *channel)
{
    return channel->stage == STAGE_CONNECTING
               ? "no answer"
               : "the server takes the connection, but does not finish the handshake";
}

static gboolean channel_check_record(gssize result, GError **error)
{
    if (result > 0 || (result < 0 && !gnutls_error_is_fatal((int)result)))
        return TRUE;
    if (result == GNUTLS_E_PULL_ERROR)
        return channel_fail(error, errno);
    if (result == 0 || result == GNUTLS_E_PREMATURE_TERMINATION ||
        result == GNUTLS_E_INVALID_SESSION)
        return channel_fail(error, 0);
    g_set_error(error, LINK_ERROR, LINK_ERROR_UNREACHABLE, "the secure session fails: %s",
                gnutls_strerror((int)result));
    return FALSE;
}

gboolean channel_read(Channel *channel, GByteArray *input, GError **error)
{
    guint8 chunk[CHUNK_SIZE];
    gssize size = channel->tls != NULL ? gnutls_record_recv(channel->tls, chunk, sizeof chunk)
                                       : recv(channel->fd, chunk, sizeof chunk, 0);

    if (size > 0)
        g_byte_array_append(input, chunk, (guint)size);
    if (channel->tls != NULL)
        return channel_check_record(size, error);
    if (size > 0 || (size < 0 && (errno == EAGAIN || errno == EINTR)))
        return TRUE;
    return channel_fail(error, size == 0 ? 0 : errno);
}

GByteArray *channel_get_output(Channel *channel)
{
    if (channel->output == NULL)
        channel->output = g_byte_array_new();
    return channel->output;
}

/* Returns how many bytes have left, 0 if there is no room, or -1. */
static gssize channel_write(Channel *channel, const guint8 *bytes, gsize size)
{
    gssize result;

    if (channel->tls == NULL) {
        result = send(channel->fd, bytes, size, MSG_NOSIGNAL);
        return result < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : result;
    }
    result = channel->mid_record ? gnutls_record_send(channel->tls, NULL, 0)
                                 : gnutls_record_send(channel->tls, bytes, size);
    channel->mid_record = result == GNUTLS_E_AGAIN || result == GNUTLS_E_INTERRUPTED;
    return channel->mid_record ? 0 : MAX(result, -1);
}

gboolean channel_flush(Channel *channel)
{
    gsize before = channel->sent;
    gssize size = 1;

    if (channel->output == NULL)
        return FALSE;
    while (size > 0 && channel->sent < channel->output->len) {
        size = channel_write(channel, channel->output->data + channel->sent,
                             channel->output->len - channel->sent);
        channel->sent += (gsize)MAX(size, 0);
    }
    if (size == 0)
        return channel->sent > before;
    if (size < 0)
        shutdown(channel->fd, SHUT_RDWR);
    g_clear_pointer(&channel->output, g_byte_array_unref);
    channel->sent = 0;
    return TRUE;
}

gboolean channel_is_congested(const Channel *channel)
{
    return channel->output != NULL;
}
