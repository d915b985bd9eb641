#include "protocol/account.h"

#include "base/clock.h"
#include "protocol/core-objects.h"
#include "protocol/security-object.h"

static gboolean account_fill(Account *account, const Tree *tree, GError **error)
{
    guint16 instance = account->instance;
    gint64 id =
        core_get_number(tree, LWM2MD_PATH(OBJECT_SECURITY, instance, SECURITY_SERVER_ID), 0);

    account->id = core_is_bootstrap_account(tree, instance) ? 0 : (guint16)id;
    account->uri =
        g_strdup(core_get_text(tree, LWM2MD_PATH(OBJECT_SECURITY, instance, SECURITY_URI)));
    account->address = address_parse(account->uri, error);
    if (account->address == NULL ||
        !security_object_get(tree, instance, account->address, &account->credentials, error))
        return FALSE;
    if (!core_is_bootstrap_account(tree, instance) &&
        core_find_instance(tree, OBJECT_SERVER, SERVER_ID, id) == LWM2MD_NO_ID)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "no Server instance has the Short Server ID %u", account->id);
    return TRUE;
}

Account *account_read(const Tree *tree, guint16 instance, GError **error)
{
    g_autoptr(Account) account = g_new0(Account, 1);

    account->instance = instance;
    if (account_fill(account, tree, error))
        return g_steal_pointer(&account);
    g_prefix_error(error, "/0/%u: ", instance);
    return NULL;
}

void account_free(Account *account)
{
    g_clear_pointer(&account->address, address_free);
    g_clear_pointer(&account->credentials, credentials_free);
    g_free(account->uri);
    g_free(account);
}

GPtrArray *accounts_read_usable(const Tree *tree)
{
    const Lwm2mdObject *security = tree_find_object(tree, OBJECT_SECURITY);
    GPtrArray *accounts = g_ptr_array_new_with_free_func((GDestroyNotify)account_free);

    for (guint16 id = tree_next_instance(security, 0); id != LWM2MD_NO_ID;
         id = tree_next_instance(security, id + 1)) {
        g_autoptr(GError) error = NULL;
        Account *account =
            core_is_bootstrap_account(tree, id) ? NULL : account_read(tree, id, &error);

        if (account != NULL)
            g_ptr_array_add(accounts, account);
        else if (error != NULL)
            g_warning("An account is left out: %s", error->message);
    }
    return accounts;
}

const char *account_get_security_name(const Account *account)
{
    return credentials_get_mode_name(account->credentials);
}

gboolean account_equal(const Account *a, const Account *b)
{
    return a->id == b->id && g_str_equal(a->uri, b->uri) &&
           credentials_equal(a->credentials, b->credentials);
}

Link *account_new_link(const Account *account, const ServerSettings *server,
                       const NetworkSettings *network, const LinkHandlers *handlers, gpointer data)
{
    LinkOptions options = {
        .address = account->address,
        .credentials = account->credentials,
        .ack_timeout = SECONDS(network->ack_timeout),
        .max_retransmit = (guint)network->max_retransmit,
        .max_body = (gsize)network->max_body,
        .local_port = (guint16)server->local_port,
    };

    return link_new(&options, handlers, data);
}
