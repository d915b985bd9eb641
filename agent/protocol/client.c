#include "protocol/client.h"

#include "model/path.h"
#include "protocol/core-objects.h"
#include "protocol/operation.h"
#include "protocol/seed.h"

#define DEFAULT_DISABLE_TIMEOUT 86400

/* Time for a De-register and one repeat of it. */
#define STOP_TIMEOUTS 2

struct Client {
    Uplink uplink; /* first, so that its functions can find the client */
    Context context;
    CoreHandlers core;
    GPtrArray *servers;
    Timer announce, stop_deadline;
    void (*stopped)(gpointer data);
    gpointer stopped_data;
};

static const char *client_get_address(Uplink *uplink)
{
    const Client *client = (const Client *)uplink;

    for (guint i = 0; i < client->servers->len; i++) {
        const Server *server = client->servers->pdata[i];

        if (link_get_peer(server->link) != NULL)
            return link_get_peer(server->link);
    }
    return NULL;
}

static gboolean client_is_replying(Uplink *uplink)
{
    const Client *client = (const Client *)uplink;

    for (guint i = 0; i < client->servers->len; i++) {
        if (link_is_replying(((const Server *)client->servers->pdata[i])->link))
            return TRUE;
    }
    return FALSE;
}

static void client_finish_stop(gpointer data)
{
    Client *client = data;

    g_ptr_array_set_size(client->servers, 0);
    client->stopped(client->stopped_data);
}

static void client_announce(gpointer data)
{
    Client *client = data;
    gboolean all_stopped = TRUE;

    g_hook_list_invoke(&client->uplink.listeners, FALSE);
    for (guint i = 0; i < client->servers->len; i++) {
        const Server *server = client->servers->pdata[i];

        all_stopped &= registration_get_state(server->registration) == REGISTRATION_STOPPED;
    }
    if (all_stopped && timer_is_running(&client->stop_deadline))
        timer_start(&client->stop_deadline, 0);
}

static void client_on_server_changed(Server *server, gpointer data)
{
    Client *client = data;

    timer_start(&client->announce, 0);
}

static gboolean client_execute(const Lwm2mdPath *path, gpointer data, GError **error)
{
    const Client *client = data;

    for (guint i = 0; i < client->servers->len && client->stopped == NULL; i++) {
        const Server *server = client->servers->pdata[i];
        gint64 timeout = server_get_number(server, SERVER_DISABLE_TIMEOUT, DEFAULT_DISABLE_TIMEOUT);

        if (server_get_instance(server) != path->instance)
            continue;
        if (path->resource == SERVER_UPDATE) {
            registration_update(server->registration);
        } else {
            g_message("%s: disabled for %" G_GINT64_FORMAT " seconds", server->name, timeout);
            registration_disable(server->registration, SECONDS(timeout));
        }
        return TRUE;
    }
    return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE, "that server's account is not in use");
}

static void client_on_tree_changed(TreeEvent event, const Lwm2mdPath *path, gpointer data)
{
    const Client *client = data;

    if (event == TREE_CHANGED && path->object != OBJECT_SERVER)
        return;
    for (guint i = 0; i < client->servers->len; i++)
        registration_review(((const Server *)client->servers->pdata[i])->registration);
}

Client *client_new(Tree *tree, Settings *settings)
{
    Client *client = g_new0(Client, 1);
    g_autoptr(Lwm2mdRecords) seed = seed_from_settings(settings);

    client->uplink = (Uplink){client_get_address, client_is_replying};
    g_hook_list_init(&client->uplink.listeners, sizeof(GHook));
    client->context = (Context){tree, settings_ref(settings)};
    client->core = (CoreHandlers){client_execute, client};
    client->servers = g_ptr_array_new_with_free_func((GDestroyNotify)server_close);
    timer_init(&client->announce, client_announce, client);
    timer_init(&client->stop_deadline, client_finish_stop, client);
    core_objects_add(tree, &client->core);
    tree_restore(tree, seed);
    core_objects_offer(tree);
    tree_add_listener(tree, client_on_tree_changed, client);
    return client;
}

void client_free(Client *client)
{
    tree_remove_listener(client->context.tree, client_on_tree_changed, client);
    g_ptr_array_unref(client->servers);
    timer_stop(&client->announce);
    timer_stop(&client->stop_deadline);
    g_hook_list_clear(&client->uplink.listeners);
    settings_unref(client->context.settings);
    g_free(client);
}

Uplink *client_get_uplink(Client *client)
{
    return &client->uplink;
}

void client_start(Client *client)
{
    static const ServerHandlers handlers = {operation_dispatch, client_on_server_changed};
    const Lwm2mdObject *security = tree_find_object(client->context.tree, OBJECT_SECURITY);

    for (guint16 id = tree_next_instance(security, 0); id != LWM2MD_NO_ID;
         id = tree_next_instance(security, id + 1)) {
        g_autoptr(GError) error = NULL;
        Account *account = account_read(client->context.tree, id, &error);
        Server *server;

        if (account == NULL) {
            g_warning("An account is left out: %s", error->message);
            continue;
        }
        server = server_new(&client->context, account, &handlers, client);
        g_ptr_array_add(client->servers, server);
        registration_start(server->registration);
    }
    if (client->servers->len == 0)
        g_message("No server is configured");
}

void client_stop(Client *client, void (*done)(gpointer data), gpointer data)
{
    client->stopped = done;
    client->stopped_data = data;
    timer_start(&client->stop_deadline,
                SECONDS(STOP_TIMEOUTS * client->context.settings->network.ack_timeout));
    timer_start(&client->announce, 0);
    for (guint i = 0; i < client->servers->len; i++)
        registration_stop(((const Server *)client->servers->pdata[i])->registration);
}
