/* How to reach one server, as an instance of the Security object says. */
#pragma once

#include "protocol/context.h"
#include "transport/link.h"

typedef struct {
    guint16 instance; /* of the Security object */
    guint16 id;       /* Short Server ID, or 0 for the bootstrap server */
    char *uri;
    Address *address;
    Credentials *credentials; /* NULL for no security */
} Account;

/* Fails with LWM2MD_ERROR_INVALID, naming the instance and what it lacks. */
Account *account_read(const Tree *tree, guint16 instance, GError **error);
void account_free(Account *account);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Account, account_free)

/* Returns an array that owns the management accounts. One that cannot be used is logged. */
GPtrArray *accounts_read_usable(const Tree *tree);

/* "none", "psk", "rpk" or "x509". */
const char *account_get_security_name(const Account *account);

/* TRUE if a link made for one serves for the other. */
gboolean account_equal(const Account *a, const Account *b);

/* The account must outlive the link. */
Link *account_new_link(const Account *account, const ServerSettings *server,
                       const NetworkSettings *network, const LinkHandlers *handlers, gpointer data);
