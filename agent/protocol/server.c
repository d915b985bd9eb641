#include "protocol/server.h"

#include "protocol/core-objects.h"
#include "protocol/links.h"

#define DEFAULT_LIFETIME 86400

guint16 server_get_instance(const Server *server)
{
    return core_find_instance(server->context->tree, OBJECT_SERVER, SERVER_ID, server->account->id);
}

gint64 server_get_number(const Server *server, guint16 resource, gint64 fallback)
{
    return core_get_number(server->context->tree,
                           LWM2MD_PATH(OBJECT_SERVER, server_get_instance(server), resource),
                           fallback);
}

guint server_get_version(const Server *server)
{
    return server->registration != NULL ? registration_get_version(server->registration)
                                        : server->options->version;
}

static void server_describe(guint version, Terms *terms, gpointer data)
{
    const Server *server = data;
    const Tree *tree = server->context->tree;
    const char *binding = core_get_text(
        tree, LWM2MD_PATH(OBJECT_SERVER, server_get_instance(server), SERVER_BINDING));

    terms->lifetime = server_get_number(server, SERVER_LIFETIME, DEFAULT_LIFETIME);
    terms->queue_mode = strchr(binding, 'Q') != NULL;
    links_for_registration(tree, terms->links);
}

static void server_renewing(gpointer data)
{
}

static void server_changed(gpointer data)
{
    Server *server = data;

    server->handlers->changed(server, server->data);
}

static void server_on_request(Request *request, const Message *message, gpointer data)
{
    Server *server = data;

    server->handlers->request(server, request, message);
}

static void server_on_lost(const GError *error, gpointer data)
{
    const Server *server = data;

    registration_lost(server->registration, error);
}

Server *server_new(const Context *context, Account *account, const ServerHandlers *handlers,
                   gpointer data)
{
    static const LinkHandlers link_handlers = {.request = server_on_request,
                                               .lost = server_on_lost};
    static const RegistrationHandlers registration_handlers = {server_describe, server_renewing,
                                                               server_changed};
    Server *server = g_rc_box_new(Server);
    Settings *settings = settings_ref(context->settings);

    *server = (Server){context,
                       handlers,
                       data,
                       account,
                       settings,
                       settings_for_server(settings, account->id),
                       g_strdup_printf("Server %u (%s)", account->id, account->uri)};
    server->link = account_new_link(account, &settings->network, &link_handlers, server);
    server->registration =
        registration_new(server->link,
                         &(RegistrationOptions){server->name, settings->endpoint, account->address,
                                                server->options->version, &settings->network},
                         &registration_handlers, server);
    return server;
}

void server_close(Server *server)
{
    g_clear_pointer(&server->registration, registration_free);
    g_clear_pointer(&server->link, link_free);
    server_unref(server);
}

Server *server_ref(Server *server)
{
    return g_rc_box_acquire(server);
}

static void server_clear(gpointer data)
{
    Server *server = data;

    account_free(server->account);
    settings_unref(server->settings);
    g_free(server->name);
}

void server_unref(Server *server)
{
    g_rc_box_release_full(server, server_clear);
}
