#include "netlink.h"

#include <errno.h>
#include <lwm2md/error.h>

/* The largest datagram that the kernel makes of a dump. */
#define DATAGRAM_SIZE 32768

typedef struct {
    NetlinkFunc func;
    gpointer data;
} Receiver;

Netlink *netlink_open(int protocol, guint groups, GError **error)
{
    g_autoptr(Netlink) netlink = mnl_socket_open2(protocol, SOCK_CLOEXEC | SOCK_NONBLOCK);

    if (!netlink || mnl_socket_bind(netlink, groups, MNL_SOCKET_AUTOPID) < 0) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_UNAVAILABLE,
                    "cannot open a netlink socket: %s", g_strerror(errno));
        return NULL;
    }
    return g_steal_pointer(&netlink);
}

gpointer netlink_request_init(NetlinkRequest *request, guint16 type, guint16 flags, gsize size)
{
    *request = (NetlinkRequest){.bytes = {0}};
    struct nlmsghdr *header = mnl_nlmsg_put_header(request->bytes);

    header->nlmsg_type = type;
    header->nlmsg_flags = NLM_F_REQUEST | flags;
    return mnl_nlmsg_put_extra_header(header, size);
}

static int netlink_deliver(const struct nlmsghdr *message, void *data)
{
    const Receiver *receiver = data;

    receiver->func(message, receiver->data);
    return MNL_CB_OK;
}

gboolean netlink_receive(Netlink *netlink, NetlinkFunc func, gpointer data)
{
    /* On the stack, only the pages that the kernel fills become resident. */
    _Alignas(struct nlmsghdr) char buffer[DATAGRAM_SIZE];
    Receiver receiver = {func, data};

    for (;;) {
        ssize_t size = mnl_socket_recvfrom(netlink, buffer, sizeof buffer);
        if (size < 0)
            return errno == EAGAIN;

        int result = mnl_cb_run(buffer, size, 0, 0, netlink_deliver, &receiver);
        if (result != MNL_CB_OK)
            return result == MNL_CB_STOP;
    }
}

gboolean netlink_ask(int protocol, const NetlinkRequest *request, NetlinkFunc func, gpointer data)
{
    /* A socket of its own, so that the rest of a failed answer cannot reach the next question. */
    g_autoptr(Netlink) netlink = netlink_open(protocol, 0, NULL);

    return netlink && mnl_socket_sendto(netlink, request, request->header.nlmsg_len) >= 0 &&
           netlink_receive(netlink, func, data);
}

gconstpointer netlink_get_header(const struct nlmsghdr *message, gsize size)
{
    return message->nlmsg_len >= mnl_nlmsg_size(size) ? mnl_nlmsg_get_payload(message) : NULL;
}

NetlinkBytes netlink_get_attributes(const struct nlmsghdr *message, gsize header_size)
{
    gsize offset = mnl_nlmsg_size(MNL_ALIGN(header_size));

    if (message->nlmsg_len < offset)
        return (NetlinkBytes){0};
    return (NetlinkBytes){(const char *)message + offset, message->nlmsg_len - offset};
}

NetlinkBytes netlink_find(NetlinkBytes attributes, guint16 type)
{
    for (gsize offset = 0; offset < attributes.size;) {
        const struct nlattr *attribute = (gconstpointer)(attributes.data + offset);

        if (!mnl_attr_ok(attribute, (int)(attributes.size - offset)))
            break;
        if (mnl_attr_get_type(attribute) == type)
            return (NetlinkBytes){mnl_attr_get_payload(attribute),
                                  mnl_attr_get_payload_len(attribute)};
        offset += MNL_ALIGN(attribute->nla_len);
    }
    return (NetlinkBytes){0};
}

guint32 netlink_find_number(NetlinkBytes attributes, guint16 type)
{
    NetlinkBytes payload = netlink_find(attributes, type);

    switch (payload.size) {
    case sizeof(guint8):
        return *(const guint8 *)payload.data;
    case sizeof(guint16):
        return *(const guint16 *)payload.data;
    case sizeof(guint32):
        return *(const guint32 *)payload.data;
    default:
        return 0;
    }
}

const char *netlink_find_string(NetlinkBytes attributes, guint16 type)
{
    NetlinkBytes payload = netlink_find(attributes, type);

    return payload.size > 0 && payload.data[payload.size - 1] == '\0' ? payload.data : "";
}
