/* Questions to the kernel over netlink, which it answers at once. */
#pragma once

#include <glib.h>
#include <libmnl/libmnl.h>

typedef struct mnl_socket Netlink;

/* Room for any request made here. Attributes are added with the mnl_attr_put functions. */
typedef union {
    struct nlmsghdr header;
    char bytes[256];
} NetlinkRequest;

typedef void (*NetlinkFunc)(const struct nlmsghdr *message, gpointer data);

/* A non-blocking socket of `protocol` that has joined the multicast `groups`. */
Netlink *netlink_open(int protocol, guint groups, GError **error);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Netlink, mnl_socket_close)

/* Starts a request, and returns its zeroed family header of `size` bytes. */
gpointer netlink_request_init(NetlinkRequest *request, guint16 type, guint16 flags, gsize size);

/* Sends a request and gives `func` each message of the answer. On FALSE, errno has the cause. */
gboolean netlink_ask(int protocol, const NetlinkRequest *request, NetlinkFunc func, gpointer data);

/* Gives `func` the messages that wait. On FALSE some were lost, and errno has the cause. */
gboolean netlink_receive(Netlink *netlink, NetlinkFunc func, gpointer data);

/* A message's family header, or NULL if the message is shorter than its `size`. */
gconstpointer netlink_get_header(const struct nlmsghdr *message, gsize size);

/* A run of attributes. Looking into what is absent finds nothing, so look-ups chain. */
typedef struct {
    const char *data;
    gsize size;
} NetlinkBytes;

NetlinkBytes netlink_get_attributes(const struct nlmsghdr *message, gsize header_size);

/* The payload of an attribute; its `data` is NULL if there is none. */
NetlinkBytes netlink_find(NetlinkBytes attributes, guint16 type);

/* An attribute of 1, 2 or 4 bytes, or 0. */
guint32 netlink_find_number(NetlinkBytes attributes, guint16 type);

/* A string attribute, or "". */
const char *netlink_find_string(NetlinkBytes attributes, guint16 type);
