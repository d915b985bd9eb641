/* A new key takes a member of ServerSettings, a name in `server_keys` and a line in a reader. */
#include "config/servers.h"

#include "base/address.h"
#include "config/credentials.h"
#include "config/versions.h"
#include "model/definition.h"

#define MAX_SERVER_ID 65534
#define MAX_SECONDS G_MAXUINT32
#define DEFAULT_LIFETIME 86400
#define DEFAULT_BOOTSTRAP_AFTER 5

/* Those that no resource stands for, and that a bootstrap therefore cannot bring. */
#define OPTION_KEYS                                                                                \
    "version", "object-versions", "queue-mode", "queue-delay", "keepalive", "follow-links"

static const char *const server_keys[] = {
    "uri",
    "id",
    "lifetime",
    "default-pmin",
    "default-pmax",
    "disable-timeout",
    "store-notifications",
    "mute-send",
    "registration",
    "local-port",
    OPTION_KEYS,
    CREDENTIALS_KEYS,
    NULL,
};

static const ServerSettings server_defaults = {
    .version = VERSION(1, 1),
    .schedule = {-1, -1, -1, -1, -1, -1, -1, -1},
    .lifetime = DEFAULT_LIFETIME,
    .default_pmin = -1,
    .default_pmax = -1,
    .disable_timeout = -1,
    .store_notifications = TRUE,
};

void servers_clear(ServerSettings *server)
{
    g_clear_pointer(&server->uri, g_free);
    g_clear_pointer(&server->object_versions, g_array_unref);
    g_clear_pointer(&server->credentials, credentials_free);
}

static void servers_free_one(gpointer server)
{
    servers_clear(server);
    g_free(server);
}

const ServerSettings *settings_for_server(const Settings *settings, guint16 id)
{
    for (guint i = 0; i < settings->servers->len; i++) {
        const ServerSettings *server = g_ptr_array_index(settings->servers, i);

        if (server->id == id)
            return server;
    }
    return &settings->bootstrap.accounts;
}

static ServerSettings *servers_add(GPtrArray *servers)
{
    ServerSettings *server = g_memdup2(&server_defaults, sizeof server_defaults);

    g_ptr_array_add(servers, server);
    return server;
}

static gboolean servers_set_uri(ServerSettings *server, const char *uri, GError **error)
{
    g_autoptr(Address) address = NULL;

    server->uri = g_strstrip(g_strdup(uri));
    address = address_parse(server->uri, error);
    server->tcp = address != NULL && address->tcp;
    return address != NULL;
}

static gboolean servers_read_uri(const Lwm2mdConfig *entry, ServerSettings *server, GError **error)
{
    const Lwm2mdConfig *node = lwm2md_config_get(entry, "uri");
    g_autoptr(GError) mistake = NULL;
    const char *uri = NULL;

    if (!lwm2md_config_to_string(node, &uri, error))
        return FALSE;
    if (uri == NULL)
        return lwm2md_config_fail(entry, error, "the key 'uri' is missing");
    if (!servers_set_uri(server, uri, &mistake))
        return lwm2md_config_fail(node, error, "%s", mistake->message);
    return credentials_read(entry, server->uri, &server->credentials, error);
}

static gboolean servers_read_id(const Lwm2mdConfig *entry, ServerSettings *server,
                                GHashTable *taken, GError **error)
{
    const Lwm2mdConfig *node = lwm2md_config_get(entry, "id");
    gint64 id = 0;

    if (!lwm2md_config_to_int(node, 1, MAX_SERVER_ID, &id, error))
        return FALSE;
    server->id = (guint16)id;
    if (id != 0 && !g_hash_table_add(taken, GUINT_TO_POINTER(server->id)))
        return lwm2md_config_fail(node, error, "another server already has the id %u", server->id);
    return TRUE;
}

static gboolean servers_read_seconds(const Lwm2mdConfig *entry, const char *key, gint64 min,
                                     gint64 *out, GError **error)
{
    return lwm2md_config_to_int(lwm2md_config_get(entry, key), min, MAX_SECONDS, out, error);
}

static gboolean servers_read_times(const Lwm2mdConfig *entry, ServerSettings *server,
                                   GError **error)
{
    if (!servers_read_seconds(entry, "lifetime", 1, &server->lifetime, error) ||
        !servers_read_seconds(entry, "default-pmin", 0, &server->default_pmin, error) ||
        !servers_read_seconds(entry, "default-pmax", 0, &server->default_pmax, error) ||
        !servers_read_seconds(entry, "disable-timeout", 0, &server->disable_timeout, error))
        return FALSE;
    if (server->default_pmax > 0 && server->default_pmax < server->default_pmin)
        return lwm2md_config_fail(lwm2md_config_get(entry, "default-pmax"), error,
                                  "expected 0, or no less than default-pmin");
    return TRUE;
}

static gboolean servers_read_flag(const Lwm2mdConfig *entry, const char *key, gboolean *out,
                                  GError **error)
{
    return lwm2md_config_to_boolean(lwm2md_config_get(entry, key), out, error);
}

static gboolean servers_read_options(const Lwm2mdConfig *entry, ServerSettings *server,
                                     GError **error)
{
    return versions_read(entry, server, error) &&
           servers_read_flag(entry, "queue-mode", &server->queue_mode, error) &&
           servers_read_seconds(entry, "queue-delay", 0, &server->queue_delay, error) &&
           servers_read_seconds(entry, "keepalive", 0, &server->keepalive, error) &&
           servers_read_flag(entry, "follow-links", &server->follow_links, error);
}

static gboolean servers_read_schedule(const Lwm2mdConfig *node, gint64 *values, GError **error)
{
    static const char *const keys[SCHEDULE_KEY_COUNT + 1] = {
        "priority",    "initial-delay", "failure-block",  "bootstrap-on-failure",
        "retry-count", "retry-timer",   "sequence-delay", "sequence-count",
    };

    if (!lwm2md_config_check_keys(node, keys, error))
        return FALSE;
    for (int i = 0; i < SCHEDULE_KEY_COUNT; i++) {
        gboolean is_flag = i == SCHEDULE_FAILURE_BLOCK || i == SCHEDULE_BOOTSTRAP_ON_FAILURE;
        gboolean flag = -1;

        if (is_flag ? !servers_read_flag(node, keys[i], &flag, error)
                    : !servers_read_seconds(node, keys[i], 0, &values[i], error))
            return FALSE;
        if (is_flag)
            values[i] = flag;
    }
    return TRUE;
}

static gboolean servers_read_accounts(const Lwm2mdConfig *node, BootstrapSettings *bootstrap,
                                      GError **error)
{
    static const char *const keys[] = {OPTION_KEYS, NULL};

    bootstrap->accounts.version = bootstrap->server.version;
    return lwm2md_config_check_keys(node, keys, error) &&
           servers_read_options(node, &bootstrap->accounts, error);
}

static gboolean servers_check_version(const Lwm2mdConfig *entry, const ServerSettings *server,
                                      GError **error)
{
    return !server->tcp || server->version > VERSION(1, 0) ||
           lwm2md_config_fail(lwm2md_config_get(entry, "version"), error,
                              "LwM2M 1.0 has no TCP; use 1.1 or later, or a coap or coaps URI");
}

/* What a management server's entry shares with the bootstrap server's. */
static gboolean servers_read_connection(const Lwm2mdConfig *entry, ServerSettings *server,
                                        GError **error)
{
    return servers_read_uri(entry, server, error) && servers_read_options(entry, server, error) &&
           servers_check_version(entry, server, error) &&
           lwm2md_config_to_int(lwm2md_config_get(entry, "local-port"), 0, G_MAXUINT16,
                                &server->local_port, error);
}

gboolean servers_read_bootstrap(const Lwm2mdConfig *node, BootstrapSettings *bootstrap,
                                GError **error)
{
    static const char *const keys[] = {"uri",      "version",        "local-port",
                                       "hold-off", "after-failures", "server-initiated",
                                       "accounts", CREDENTIALS_KEYS, NULL};

    *bootstrap = (BootstrapSettings){server_defaults, server_defaults,
                                     .after_failures = DEFAULT_BOOTSTRAP_AFTER};
    return node == NULL ||
           (lwm2md_config_check_keys(node, keys, error) &&
            servers_read_connection(node, &bootstrap->server, error) &&
            servers_read_accounts(lwm2md_config_get(node, "accounts"), bootstrap, error) &&
            servers_read_seconds(node, "hold-off", 0, &bootstrap->hold_off, error) &&
            lwm2md_config_to_int(lwm2md_config_get(node, "after-failures"), 0, G_MAXUINT16,
                                 &bootstrap->after_failures, error) &&
            lwm2md_config_to_boolean(lwm2md_config_get(node, "server-initiated"),
                                     &bootstrap->server_initiated, error));
}

static gboolean servers_read_one(const Lwm2mdConfig *entry, ServerSettings *server,
                                 GHashTable *taken_ids, GError **error)
{
    return lwm2md_config_check_keys(entry, server_keys, error) &&
           servers_read_connection(entry, server, error) &&
           servers_read_id(entry, server, taken_ids, error) &&
           servers_read_times(entry, server, error) &&
           servers_read_flag(entry, "store-notifications", &server->store_notifications, error) &&
           servers_read_flag(entry, "mute-send", &server->mute_send, error) &&
           servers_read_schedule(lwm2md_config_get(entry, "registration"), server->schedule, error);
}

static void servers_assign_ids(GPtrArray *servers, GHashTable *taken)
{
    guint16 next = 1;

    for (guint i = 0; i < servers->len; i++) {
        ServerSettings *server = g_ptr_array_index(servers, i);

        while (g_hash_table_contains(taken, GUINT_TO_POINTER(next)))
            next++;
        if (server->id == 0)
            server->id = next++;
    }
}

GPtrArray *servers_read(const Lwm2mdConfig *list, GError **error)
{
    g_autoptr(GPtrArray) servers = g_ptr_array_new_with_free_func(servers_free_one);
    g_autoptr(GHashTable) taken_ids = g_hash_table_new(NULL, NULL);

    if (list != NULL && lwm2md_config_get_kind(list) != LWM2MD_CONFIG_LIST) {
        lwm2md_config_fail(list, error, "expected a list; start each server with '- uri:'");
        return NULL;
    }
    if (lwm2md_config_count(list) > MAX_SERVER_ID) {
        lwm2md_config_fail(list, error, "more than the limit of %d servers", MAX_SERVER_ID);
        return NULL;
    }
    for (gsize i = 0; i < lwm2md_config_count(list); i++) {
        if (!servers_read_one(lwm2md_config_at(list, i), servers_add(servers), taken_ids, error))
            return NULL;
    }
    servers_assign_ids(servers, taken_ids);
    return g_steal_pointer(&servers);
}

GPtrArray *servers_from_uri(const char *uri, GError **error)
{
    g_autoptr(GPtrArray) servers = g_ptr_array_new_with_free_func(servers_free_one);
    ServerSettings *server = servers_add(servers);

    server->id = 1;
    if (!servers_set_uri(server, uri, error))
        return NULL;
    if (g_ascii_strncasecmp(server->uri, "coaps", strlen("coaps")) == 0) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID,
                    "a coaps URI needs credentials, which only a configuration file can give");
        return NULL;
    }
    return g_steal_pointer(&servers);
}
