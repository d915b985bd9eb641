#include "protocol/roster.h"

#include "protocol/core-objects.h"
#include "protocol/schedule.h"

/* Time for a De-register and one repeat of it. */
#define RETIRE_TIMEOUTS 2

struct Roster {
    const Context *context;
    void (*changed)(gpointer data);
    gpointer data;
    GPtrArray *servers, *retiring;
    Timer announce, retire_deadline;
};

static void roster_start_due(const Roster *roster)
{
    for (guint i = 0; i < roster->servers->len; i++) {
        const Server *server = roster->servers->pdata[i];

        if (registration_get_state(server->registration) == REGISTRATION_STOPPED &&
            schedule_may_start(server, roster->servers))
            registration_start(server->registration, schedule_get_delay(server));
    }
}

static void roster_announce(gpointer data)
{
    Roster *roster = data;

    for (guint i = roster->retiring->len; i-- > 0;) {
        const Server *server = roster->retiring->pdata[i];

        if (registration_get_state(server->registration) == REGISTRATION_STOPPED ||
            !timer_is_running(&roster->retire_deadline))
            g_ptr_array_remove_index(roster->retiring, i);
    }
    if (roster->retiring->len == 0)
        timer_stop(&roster->retire_deadline);
    roster_start_due(roster);
    roster->changed(roster->data);
}

static void roster_on_server_changed(Server *server, gpointer data)
{
    timer_start(&((Roster *)data)->announce, 0);
}

Roster *roster_new(const Context *context, void (*changed)(gpointer data), gpointer data)
{
    Roster *roster = g_new(Roster, 1);

    *roster = (Roster){context, changed, data,
                       g_ptr_array_new_with_free_func((GDestroyNotify)server_close),
                       g_ptr_array_new_with_free_func((GDestroyNotify)server_close)};
    timer_init(&roster->announce, roster_announce, roster);
    timer_init(&roster->retire_deadline, roster_announce, roster);
    return roster;
}

void roster_free(Roster *roster)
{
    g_ptr_array_unref(roster->servers);
    g_ptr_array_unref(roster->retiring);
    timer_stop(&roster->announce);
    timer_stop(&roster->retire_deadline);
    g_free(roster);
}

static void roster_retire(Roster *roster, guint index)
{
    Server *server = g_ptr_array_steal_index(roster->servers, index);

    g_ptr_array_add(roster->retiring, server);
    timer_start(&roster->retire_deadline,
                SECONDS(RETIRE_TIMEOUTS * server->settings->network.ack_timeout));
    server_retire(server);
}

void roster_clear(Roster *roster)
{
    while (roster->servers->len > 0)
        roster_retire(roster, 0);
    timer_start(&roster->announce, 0);
}

/* FALSE if `server` cannot go on under the accounts and settings as they are now. */
static gboolean roster_keep(const Roster *roster, Server *server, const GPtrArray *accounts)
{
    const Settings *now = roster->context->settings;

    for (guint i = 0; i < accounts->len; i++) {
        const Account *account = accounts->pdata[i];

        if (!account_equal(account, server->account))
            continue;
        server->account->instance = account->instance;
        return settings_equal_for_server(server->settings, now, account->id);
    }
    return FALSE;
}

static void roster_forget(const Roster *roster, guint16 id)
{
    g_autofree char *prefix = server_name_document(id, "");
    g_autoptr(GError) error = NULL;

    if (core_find_instance(roster->context->tree, OBJECT_SERVER, SERVER_ID, id) != LWM2MD_NO_ID)
        return;
    backlog_remove_server(roster->context->backlog, id);
    if (!store_remove_all(roster->context->store, prefix, &error))
        g_warning("%s", error->message);
}

static void roster_forget_strangers(const Roster *roster)
{
    g_autoptr(GArray) ids = backlog_list_servers(roster->context->backlog);
    g_autoptr(GDir) directory = g_dir_open(store_get_directory(roster->context->store), 0, NULL);
    const char *name;

    while (directory != NULL && (name = g_dir_read_name(directory)) != NULL) {
        guint16 id =
            g_str_has_prefix(name, SERVER_DOCUMENT_PREFIX)
                ? (guint16)g_ascii_strtoull(name + strlen(SERVER_DOCUMENT_PREFIX), NULL, 10)
                : 0;

        if (id != 0)
            g_array_append_val(ids, id);
    }
    for (guint i = 0; i < ids->len; i++)
        roster_forget(roster, g_array_index(ids, guint16, i));
}

static int roster_compare(gconstpointer a, gconstpointer b)
{
    return (*(Server *const *)a)->account->instance - (*(Server *const *)b)->account->instance;
}

void roster_reconcile(Roster *roster)
{
    g_autoptr(GPtrArray) accounts = accounts_read_usable(roster->context->tree);

    for (guint i = roster->servers->len; i-- > 0;) {
        if (!roster_keep(roster, roster->servers->pdata[i], accounts))
            roster_retire(roster, i);
    }
    /* With none at all, a bootstrap may be about to bring the same ones back. */
    if (accounts->len > 0)
        roster_forget_strangers(roster);
    while (accounts->len > 0) {
        g_autoptr(Account) account = g_ptr_array_steal_index(accounts, 0);

        if (roster_find(roster, account->id) == NULL)
            g_ptr_array_add(roster->servers, server_new(roster->context, g_steal_pointer(&account),
                                                        roster_on_server_changed, roster));
    }
    g_ptr_array_sort(roster->servers, roster_compare);
    roster_start_due(roster);
    timer_start(&roster->announce, 0);
}

gboolean roster_is_retiring(const Roster *roster)
{
    return roster->retiring->len > 0;
}

const GPtrArray *roster_get_servers(const Roster *roster)
{
    return roster->servers;
}

Server *roster_find(const Roster *roster, gint64 id)
{
    for (guint i = 0; i < roster->servers->len; i++) {
        Server *server = roster->servers->pdata[i];

        if (server->account->id == id)
            return server;
    }
    return NULL;
}
