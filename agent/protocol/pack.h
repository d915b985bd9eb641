/* Bootstrap-Pack (LwM2M 1.2): all accounts in the answer to one request. */
#pragma once

#include "protocol/account.h"

/* Asks the bootstrap server of `account` for the pack. */
Exchange *pack_request(Link *link, const Account *account, const char *endpoint, ExchangeFunc done,
                       gpointer data);

/* Makes the pack's instances the only ones of each object that it names, if its accounts pass the
 * checks of Finish. The bootstrap account stays unless the pack has another, and so do instances
 * that cannot be deleted. On failure the core objects are half changed. */
gboolean pack_install(Tree *tree, const Account *account, const Message *pack, GError **error);
