#include "protocol/client.h"

#include "model/path.h"
#include "protocol/bootstrap.h"
#include "protocol/core-objects.h"
#include "protocol/download.h"
#include "protocol/outbox.h"
#include "protocol/seed.h"
#include "protocol/sender.h"
#include "protocol/sending.h"
#include "transport/route.h"

#define DEFAULT_DISABLE_TIMEOUT 86400
#define SETTLE_SECONDS 10

struct Client {
    Uplink uplink; /* first, so that its functions can find the client */
    Context context;
    CoreHandlers core;
    State *state;
    Roster *roster;
    Bootstrap *bootstrap; /* NULL unless the client runs */
    RouteWatch *routes;
    Timer announce;
    void (*stopped)(gpointer data);
    gpointer stopped_data;
};

static const char *client_get_endpoint(Uplink *uplink)
{
    return ((const Client *)uplink)->context.settings->endpoint;
}

static GArray *client_list_servers(Uplink *uplink)
{
    const Client *client = (const Client *)uplink;
    const GPtrArray *servers = roster_get_servers(client->roster);
    GArray *list = g_array_new(FALSE, FALSE, sizeof(UplinkServer));
    UplinkServer status;

    for (guint i = 0; i < servers->len; i++) {
        status = server_get_status(servers->pdata[i]);
        g_array_append_val(list, status);
    }
    if (client->bootstrap != NULL && bootstrap_get_status(client->bootstrap, &status))
        g_array_append_val(list, status);
    return list;
}

static const char *client_get_address(Uplink *uplink)
{
    const GPtrArray *servers = roster_get_servers(((const Client *)uplink)->roster);

    for (guint i = 0; i < servers->len; i++) {
        const Server *server = servers->pdata[i];

        if (link_get_peer(server->link) != NULL)
            return link_get_peer(server->link);
    }
    return NULL;
}

static gboolean client_is_replying(Uplink *uplink)
{
    const GPtrArray *servers = roster_get_servers(((const Client *)uplink)->roster);

    for (guint i = 0; i < servers->len; i++) {
        if (link_is_replying(((const Server *)servers->pdata[i])->link))
            return TRUE;
    }
    return FALSE;
}

static void client_announce(gpointer data)
{
    Client *client = data;

    if (client->bootstrap != NULL)
        bootstrap_review(client->bootstrap);
    g_hook_list_invoke(&client->uplink.listeners, FALSE);
    if (client->stopped != NULL && !roster_is_retiring(client->roster))
        client->stopped(client->stopped_data);
}

static void client_on_bootstrap_changed(gpointer data)
{
    timer_start(&((Client *)data)->announce, 0);
}

/* Brings the servers in line with the core objects. */
static void client_connect(Client *client)
{
    roster_reconcile(client->roster);
    client->bootstrap = bootstrap_new(&client->context, client->roster, client->state,
                                      client_on_bootstrap_changed, client);
}

/* Each server whose route has changed, or for `surely` each, tries again soon. */
static void client_hasten(const Client *client, gboolean surely)
{
    const GPtrArray *servers = roster_get_servers(client->roster);

    for (guint i = 0; i < servers->len; i++) {
        const Server *server = servers->pdata[i];

        if (link_follow_route(server->link) || surely)
            registration_hasten(server->registration);
    }
    if (client->bootstrap != NULL)
        bootstrap_hasten(client->bootstrap, surely);
}

static void client_on_network_changed(gpointer client)
{
    client_hasten(client, FALSE);
}

static gboolean client_reset(Uplink *uplink, GError **error)
{
    Client *client = (Client *)uplink;
    gboolean running = client->bootstrap != NULL, done;

    g_clear_pointer(&client->bootstrap, bootstrap_free);
    roster_clear(client->roster);
    backlog_remove_server(client->context.backlog, 0);
    done = store_remove_all(client->context.store, SERVER_DOCUMENT_PREFIX, error) &&
           state_reset(client->state, error);
    if (running)
        client_connect(client);
    return done;
}

static void client_send(Uplink *uplink, guint16 server, const Lwm2mdRecords *records,
                        Lwm2mdSendFunc done, gpointer data)
{
    const Client *client = (const Client *)uplink;

    sending_start(&client->context, client->roster, server, records, done, data);
}

static Lwm2mdDownload *client_download(Uplink *uplink, const char *uri, guint64 offset,
                                       Lwm2mdDownloadFunc func, gpointer data, GError **error)
{
    return download_new(&((const Client *)uplink)->context, uri, offset, func, data, error);
}

static void client_probe(Uplink *uplink)
{
    const Client *client = (const Client *)uplink;
    const GPtrArray *servers = roster_get_servers(client->roster);

    client_hasten(client, TRUE);
    for (guint i = 0; i < servers->len; i++)
        registration_update(((const Server *)servers->pdata[i])->registration);
}

static gboolean client_execute(const Lwm2mdPath *path, gpointer data, GError **error)
{
    const Client *client = data;
    const Server *server = roster_find(
        client->roster, core_get_number(client->context.tree,
                                        LWM2MD_PATH(OBJECT_SERVER, path->instance, SERVER_ID), 0));
    gint64 timeout;

    if (path->resource == SERVER_BOOTSTRAP && client->bootstrap != NULL)
        return bootstrap_trigger(client->bootstrap, error);
    if (server == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE, "that server's account is not in use");
    if (path->resource == SERVER_UPDATE) {
        registration_update(server->registration);
        return TRUE;
    }
    timeout = server_get_number(server, SERVER_DISABLE_TIMEOUT, DEFAULT_DISABLE_TIMEOUT);
    g_message("%s: disabled for %" G_GINT64_FORMAT " seconds", server->name, timeout);
    registration_disable(server->registration, SECONDS(timeout));
    return TRUE;
}

static void client_on_tree_changed(TreeEvent event, const Lwm2mdPath *path, gpointer data)
{
    const GPtrArray *servers = roster_get_servers(((const Client *)data)->roster);

    if (event == TREE_CHANGED && path->object != OBJECT_SERVER && path->object != OBJECT_ACCESS)
        return;
    for (guint i = 0; i < servers->len; i++)
        server_review(servers->pdata[i], path);
}

static void client_on_clock_set(gpointer data)
{
    const GPtrArray *servers = roster_get_servers(((const Client *)data)->roster);

    for (guint i = 0; i < servers->len; i++) {
        outbox_clock_was_set(((const Server *)servers->pdata[i])->outbox);
        sender_resume(((const Server *)servers->pdata[i])->sender);
    }
    /* A certificate that was not yet valid may be so now. */
    client_hasten(data, TRUE);
}

static void client_forget_attributes(const Client *client, const TreeChange *change)
{
    const GPtrArray *servers = roster_get_servers(client->roster);

    for (guint i = 0; i < servers->len && change->kind == LWM2MD_EDIT_DELETE; i++)
        attribute_table_forget(((const Server *)servers->pdata[i])->attributes, &change->instance);
}

/* The core objects are stored before the change is answered, or at a bootstrap's Finish. */
static gboolean client_commit_core(Client *client, const Actor *actor, const TreeChange *changes,
                                   gsize count, GError **error)
{
    gboolean bootstrapping = client->bootstrap != NULL && bootstrap_is_running(client->bootstrap);
    g_autoptr(Lwm2mdRecords) before = core_objects_collect(client->context.tree);

    if ((actor->kind == ACTOR_BOOTSTRAP) != bootstrapping)
        return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE, "a bootstrap %s",
                           bootstrapping ? "is under way" : "has ended meanwhile");
    if (!bootstrapping)
        core_objects_offer(client->context.tree);
    for (gsize i = 0; i < count; i++)
        access_follow(client->context.access, actor, &changes[i]);
    if (bootstrapping || state_save(client->state, error))
        return TRUE;
    g_warning("A change is refused: %s", (*error)->message);
    core_objects_replace(client->context.tree, before);
    return FALSE;
}

static gboolean client_commit(const Actor *actor, const TreeChange *changes, gsize count,
                              gpointer data, GError **error)
{
    Client *client = data;
    gboolean touches_core = FALSE;

    for (gsize i = 0; i < count && !touches_core; i++)
        touches_core = changes[i].instance.object <= OBJECT_ACCESS ||
                       access_is_affected(client->context.access, actor, &changes[i]);
    if (touches_core && !client_commit_core(client, actor, changes, count, error))
        return FALSE;
    for (gsize i = 0; i < count; i++)
        client_forget_attributes(client, &changes[i]);
    return TRUE;
}

static BacklogLimits client_get_limits(const Settings *settings)
{
    return (BacklogLimits){(guint64)settings->store.max_bytes,
                           SECONDS(settings->store.flush_interval)};
}

Client *client_new(Tree *tree, Store *store, Settings *settings)
{
    Client *client = g_new0(Client, 1);
    BacklogLimits limits = client_get_limits(settings);

    client->uplink =
        (Uplink){client_get_endpoint, client_list_servers, client_get_address, client_is_replying,
                 client_reset,        client_send,         client_download,    client_probe};
    g_hook_list_init(&client->uplink.listeners, sizeof(GHook));
    client->core = (CoreHandlers){client_execute, client};
    core_objects_add(tree, &client->core);
    client->context = (Context){tree, settings_ref(settings), store, backlog_new(store, &limits),
                                access_new(tree)};
    client->state = state_new(tree, store, seed_from_settings(settings));
    client->roster = roster_new(&client->context, client_announce, client);
    timer_init(&client->announce, client_announce, client);
    backlog_watch_clock(client->context.backlog, client_on_clock_set, client);
    tree_add_listener(tree, client_on_tree_changed, client);
    tree_set_commit_hook(tree, client_commit, client);
    return client;
}

void client_free(Client *client)
{
    tree_set_commit_hook(client->context.tree, NULL, NULL);
    tree_remove_listener(client->context.tree, client_on_tree_changed, client);
    g_clear_pointer(&client->bootstrap, bootstrap_free);
    g_clear_pointer(&client->routes, route_watch_free);
    roster_free(client->roster);
    timer_stop(&client->announce);
    state_free(client->state);
    access_free(client->context.access);
    backlog_free(client->context.backlog);
    settings_unref(client->context.settings);
    g_hook_list_clear(&client->uplink.listeners);
    g_free(client);
}

Uplink *client_get_uplink(Client *client)
{
    return &client->uplink;
}

void client_start(Client *client)
{
    const Lwm2mdObject *entries = tree_find_object(client->context.tree, OBJECT_ACCESS);

    client->routes = route_watch_new(client_on_network_changed, client);
    client_connect(client);
    if (tree_next_instance(tree_find_object(client->context.tree, OBJECT_SECURITY), 0) ==
        LWM2MD_NO_ID)
        g_message("No server is configured");
    if (access_is_enforced(client->context.access) &&
        tree_next_instance(entries, 0) == LWM2MD_NO_ID)
        g_warning(
            "With several servers and no 'access:' entries, each reaches only its own account");
}

void client_reconfigure(Client *client, Settings *settings)
{
    g_autoptr(Settings) previous = client->context.settings;
    BacklogLimits limits = client_get_limits(settings);
    gboolean interrupts = client->bootstrap != NULL && bootstrap_is_unfinished(client->bootstrap);

    g_clear_pointer(&client->bootstrap, bootstrap_free);
    client->context.settings = settings_ref(settings);
    client->context.settled = clock_now() + SECONDS(SETTLE_SECONDS);
    backlog_set_limits(client->context.backlog, &limits);
    state_reseed(client->state, seed_from_settings(settings));
    if (client->stopped != NULL)
        return;
    client_connect(client);
    if (interrupts)
        bootstrap_note_interruption(client->bootstrap);
}

void client_stop(Client *client, void (*done)(gpointer data), gpointer data)
{
    client->stopped = done;
    client->stopped_data = data;
    g_clear_pointer(&client->bootstrap, bootstrap_free);
    roster_clear(client->roster);
}
