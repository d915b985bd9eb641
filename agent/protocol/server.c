#include "protocol/server.h"

#include "model/path.h"
#include "protocol/core-objects.h"
#include "protocol/links.h"
#include "protocol/observations.h"
#include "protocol/operation.h"
#include "protocol/payload.h"
#include "protocol/schedule.h"
#include "protocol/sender.h"

static guint16 server_get_instance(const Server *server)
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

View server_get_view(const Server *server)
{
    return (View){server_get_version(server), server->options->object_versions};
}

GString *server_encode(const Server *server, int format, const Lwm2mdPath *target,
                       const Lwm2mdRecords *records, GError **error)
{
    View view = server_get_view(server);
    g_autoptr(Lwm2mdRecords) translated = view_translate(&view, records);

    return payload_encode(format, target, translated != NULL ? translated : records, error);
}

void server_inherit_attributes(const Server *server, const Lwm2mdPath *path, Attributes *attributes)
{
    attribute_table_inherit(server->attributes, path, attributes);
    if (server->defaults.pmin > 0)
        attributes_default(attributes, ATTRIBUTE_PMIN, (double)server->defaults.pmin);
    if (server->defaults.pmax > 0)
        attributes_default(attributes, ATTRIBUTE_PMAX, (double)server->defaults.pmax);
}

gboolean server_require(const Server *server, const Lwm2mdPath *path, GError **error)
{
    const Lwm2mdResourceSpec *spec =
        path->depth >= PATH_RESOURCE
            ? tree_find_spec(server->context->tree, path->object, path->resource)
            : NULL;

    return spec == NULL || server_may_see(server, path, spec) ||
           lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND,
                       "this version of object %u has no resource %u", path->object,
                       path->resource);
}

gboolean server_is_online(const Server *server)
{
    return registration_get_state(server->registration) == REGISTRATION_ONLINE;
}

UplinkServer server_get_status(const Server *server)
{
    UplinkServer status = {
        .id = server->account->id,
        .uri = server->account->uri,
        .security = account_get_security_name(server->account),
        .address = link_get_peer(server->link),
        .observations = observations_count(server->observations),
        .stored = backlog_count_server(server->context->backlog, server->account->id),
    };

    registration_describe(server->registration, &status);
    return status;
}

static void server_announce_counts(gpointer data)
{
    Server *server = data;

    server->changed(server, server->data);
}

void server_note_counts(Server *server)
{
    if (!timer_is_running(&server->counts))
        timer_start(&server->counts, SECONDS(1));
}

gboolean server_check(const Server *server, const Lwm2mdPath *path, Right right, GError **error)
{
    return access_check(server->context->access, server->account->id, path, right, error);
}

gboolean server_may_read(const Server *server, const Lwm2mdPath *path)
{
    return server_check(server, path, RIGHT_READ, NULL) && server_require(server, path, NULL);
}

gboolean server_may_see(const Server *server, const Lwm2mdPath *path,
                        const Lwm2mdResourceSpec *spec)
{
    View view = server_get_view(server);

    return spec != NULL
               ? view_has_resource(&view, server->context->tree, path->object, spec)
               : access_allows(server->context->access, server->account->id, path, RIGHT_READ);
}

char *server_name_document(guint16 id, const char *subject)
{
    return g_strdup_printf(SERVER_DOCUMENT_PREFIX "%u-%s", id, subject);
}

static void server_describe(guint version, Terms *terms, gpointer data)
{
    const Server *server = data;
    const Tree *tree = server->context->tree;
    const char *binding = core_get_text(
        tree, LWM2MD_PATH(OBJECT_SERVER, server_get_instance(server), SERVER_BINDING));

    terms->lifetime = server_get_number(server, SERVER_LIFETIME, server->options->lifetime);
    /* From 1.1 on a server's binding says nothing about it. */
    terms->queue_mode =
        strchr(binding, 'Q') != NULL || (version > VERSION(1, 0) && server->options->queue_mode);
    links_for_registration(tree, &(View){version, server->options->object_versions}, terms->links);
}

static void server_renewing(gpointer data)
{
    const Server *server = data;

    if (server->observations != NULL)
        observations_suspend(server->observations);
}

static void server_changed(gpointer data)
{
    Server *server = data;

    if (server->observations != NULL) {
        observations_follow_registration(server->observations);
        outbox_resume(server->outbox);
        sender_follow_registration(server->sender);
    }
    server->has_registered |= server_is_online(server);
    server->changed(server, server->data);
}

static gint64 server_pause(guint failures, gpointer server)
{
    return schedule_get_pause(server, failures);
}

static void server_on_request(Request *request, const Message *message, gpointer data)
{
    Server *server = data;

    if (server->observations == NULL ||
        registration_get_state(server->registration) == REGISTRATION_DISABLED)
        request_reply(request, &MESSAGE(CODE_UNAVAILABLE));
    else
        operation_dispatch(server, request, message);
}

static gboolean server_streams(const Message *message, gpointer server)
{
    return operation_is_streamed(server, message);
}

static void server_on_lost(const GError *error, gpointer data)
{
    const Server *server = data;

    registration_lost(server->registration, error);
}

static void server_on_rejected(const Token *token, gpointer data)
{
    const Server *server = data;

    if (server->observations != NULL)
        observations_reject(server->observations, token);
}

static void server_read_defaults(Server *server)
{
    server->defaults.pmin = server_get_number(server, SERVER_DEFAULT_PMIN, 0);
    server->defaults.pmax = server_get_number(server, SERVER_DEFAULT_PMAX, 0);
    server->defaults.storing = server_get_number(server, SERVER_STORING, TRUE) != 0;
}

static void server_run_review(gpointer data)
{
    Server *server = data;

    server_read_defaults(server);
    observations_reconsider(server->observations, PATH_ROOT);
    sender_resume(server->sender);
}

void server_review(Server *server, const Lwm2mdPath *path)
{
    registration_review(server->registration);
    if (path->object == OBJECT_SERVER || path->object == OBJECT_ACCESS)
        timer_start(&server->review, 0);
}

Server *server_new(const Context *context, Account *account, ServerChangedFunc changed,
                   gpointer data)
{
    static const LinkHandlers link_handlers = {.request = server_on_request,
                                               .streams = server_streams,
                                               .lost = server_on_lost,
                                               .rejected = server_on_rejected};
    static const RegistrationHandlers registration_handlers = {server_describe, server_renewing,
                                                               server_changed, server_pause};
    g_autofree char *attributes = server_name_document(account->id, "attributes");
    Server *server = g_rc_box_new(Server);
    Settings *settings = settings_ref(context->settings);

    *server = (Server){context,
                       changed,
                       data,
                       account,
                       settings,
                       settings_for_server(settings, account->id),
                       g_strdup_printf("Server %u (%s)", account->id, account->uri)};
    server_read_defaults(server);
    timer_init(&server->review, server_run_review, server);
    timer_init(&server->counts, server_announce_counts, server);
    server->link =
        account_new_link(account, server->options, &settings->network, &link_handlers, server);
    server->registration =
        registration_new(server->link,
                         &(RegistrationOptions){server->name, settings->endpoint, account->address,
                                                server->options->version, &settings->network,
                                                SECONDS(server->options->keepalive)},
                         &registration_handlers, server);
    server->attributes = attribute_table_new(context->store, attributes);
    server->outbox = outbox_new(server);
    server->sender = sender_new(server);
    server->observations = observations_new(server);
    return server;
}

static void server_stop_reporting(Server *server)
{
    timer_stop(&server->review);
    g_clear_pointer(&server->observations, observations_free);
    g_clear_pointer(&server->outbox, outbox_free);
    g_clear_pointer(&server->sender, sender_free);
    g_clear_pointer(&server->attributes, attribute_table_free);
    timer_stop(&server->counts);
}

void server_retire(Server *server)
{
    server_stop_reporting(server);
    registration_stop(server->registration);
}

void server_close(Server *server)
{
    server_stop_reporting(server);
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
