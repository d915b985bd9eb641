/* A new top-level key takes a member of Settings, a reader, and a row in `sections`. */
#include "config/settings.h"

#include "config/access.h"
#include "config/convert.h"
#include "config/document.h"
#include "config/endpoint.h"
#include "config/servers.h"
#include "config/versions.h"

#define INSTALLED_FILE CONFIG_DIR "/lwm2md.yaml"

static gboolean settings_read_endpoint(Settings *settings, const Lwm2mdConfig *node, GError **error)
{
    g_autoptr(GError) mistake = NULL;
    const char *name = NULL;

    if (!lwm2md_config_to_string(node, &name, error))
        return FALSE;
    if (name != NULL && !endpoint_check(name, &mistake))
        return lwm2md_config_fail(node, error, "%s", mistake->message);
    settings->endpoint = g_strdup(name);
    return TRUE;
}

static gboolean settings_read_servers(Settings *settings, const Lwm2mdConfig *node, GError **error)
{
    settings->servers = servers_read(node, error);
    return settings->servers != NULL;
}

static gboolean settings_read_bootstrap(Settings *settings, const Lwm2mdConfig *node,
                                        GError **error)
{
    return servers_read_bootstrap(node, &settings->bootstrap, error);
}

static gboolean settings_read_access(Settings *settings, const Lwm2mdConfig *node, GError **error)
{
    settings->access = access_settings_read(node, error);
    return settings->access != NULL;
}

static gboolean settings_read_store(Settings *settings, const Lwm2mdConfig *node, GError **error)
{
    static const char *const keys[] = {"max-bytes", "flush-interval", NULL};
    StoreSettings *store = &settings->store;

    *store = (StoreSettings){.max_bytes = (gint64)16 * 1024 * 1024, .flush_interval = 30};
    return lwm2md_config_check_keys(node, keys, error) &&
           lwm2md_config_to_int(lwm2md_config_get(node, "max-bytes"), 0, G_MAXINT64,
                                &store->max_bytes, error) &&
           convert_seconds(lwm2md_config_get(node, "flush-interval"), 0, 86400,
                           &store->flush_interval, error);
}

static gboolean settings_read_retry(NetworkSettings *network, const Lwm2mdConfig *node,
                                    GError **error)
{
    const Lwm2mdConfig *min = lwm2md_config_get(node, "retry-min");
    const Lwm2mdConfig *max = lwm2md_config_get(node, "retry-max");

    if (!convert_seconds(min, 0.01, 86400, &network->retry_min, error) ||
        !convert_seconds(max, min != NULL ? network->retry_min : 0.01, 86400, &network->retry_max,
                         error))
        return FALSE;
    /* A default gives way to the bound that the file does set. */
    if (min == NULL)
        network->retry_min = MIN(network->retry_min, network->retry_max);
    network->retry_max = MAX(network->retry_min, network->retry_max);
    return TRUE;
}

static gboolean settings_read_network(Settings *settings, const Lwm2mdConfig *node, GError **error)
{
    static const char *const keys[] = {"ack-timeout", "max-retransmit", "retry-min",
                                       "retry-max",   "max-body",       NULL};
    NetworkSettings *network = &settings->network;

    *network = (NetworkSettings){
        .ack_timeout = 2,
        .max_retransmit = 4,
        .retry_min = 2,
        .retry_max = 600,
        .max_body = (gint64)1024 * 1024,
    };
    return lwm2md_config_check_keys(node, keys, error) &&
           convert_seconds(lwm2md_config_get(node, "ack-timeout"), 1, 300, &network->ack_timeout,
                           error) &&
           lwm2md_config_to_int(lwm2md_config_get(node, "max-retransmit"), 1, 10,
                                &network->max_retransmit, error) &&
           lwm2md_config_to_int(lwm2md_config_get(node, "max-body"), 1024, 16777215,
                                &network->max_body, error) &&
           settings_read_retry(network, node, error);
}

static gboolean settings_read_quarantine(Settings *settings, const Lwm2mdConfig *node,
                                         GError **error)
{
    static const char *const keys[] = {"crashes", "forget-after", NULL};
    QuarantineSettings *quarantine = &settings->quarantine;

    *quarantine = (QuarantineSettings){.crashes = 3, .forget_after = 600};
    return lwm2md_config_check_keys(node, keys, error) &&
           lwm2md_config_to_int(lwm2md_config_get(node, "crashes"), 1, 1000, &quarantine->crashes,
                                error) &&
           convert_seconds(lwm2md_config_get(node, "forget-after"), 0.1, 604800,
                           &quarantine->forget_after, error);
}

static gboolean settings_read_plugins(Settings *settings, const Lwm2mdConfig *node, GError **error)
{
    settings->plugins = node;
    return lwm2md_config_expect(node, LWM2MD_CONFIG_MAPPING, error);
}

/* Read in this order. A reader is also called for an absent key, to set its defaults. */
static const struct {
    const char *key;
    gboolean (*read)(Settings *settings, const Lwm2mdConfig *node, GError **error);
} sections[] = {
    {"endpoint", settings_read_endpoint},   {"servers", settings_read_servers},
    {"bootstrap", settings_read_bootstrap}, {"access", settings_read_access},
    {"store", settings_read_store},         {"network", settings_read_network},
    {"plugins", settings_read_plugins},     {"quarantine", settings_read_quarantine},
};

static gboolean settings_read_sections(Settings *settings, GError **error)
{
    const char *keys[G_N_ELEMENTS(sections) + 1] = {NULL};

    for (gsize i = 0; i < G_N_ELEMENTS(sections); i++)
        keys[i] = sections[i].key;
    if (!lwm2md_config_check_keys(settings->document, keys, error))
        return FALSE;
    for (gsize i = 0; i < G_N_ELEMENTS(sections); i++) {
        if (!sections[i].read(settings, lwm2md_config_get(settings->document, keys[i]), error))
            return FALSE;
    }
    return TRUE;
}

static gboolean settings_apply_flags(Settings *settings, const SettingsSource *source,
                                     GError **error)
{
    if (source->server != NULL) {
        servers_clear(&settings->bootstrap.server);
        g_ptr_array_unref(settings->servers);
        settings->servers = servers_from_uri(source->server, error);
        if (settings->servers == NULL) {
            g_prefix_error(error, "--server: ");
            return FALSE;
        }
    }
    if (source->endpoint != NULL) {
        if (!endpoint_check(source->endpoint, error)) {
            g_prefix_error(error, "--endpoint: ");
            return FALSE;
        }
        g_free(settings->endpoint);
        settings->endpoint = g_strdup(source->endpoint);
    }
    return TRUE;
}

Settings *settings_load(const SettingsSource *source, GError **error)
{
    g_autoptr(Settings) settings = g_rc_box_new0(Settings);
    gboolean named = source->file != NULL;

    settings->document = document_load(named ? source->file : INSTALLED_FILE, named, error);
    if (settings->document == NULL || !settings_read_sections(settings, error) ||
        !settings_apply_flags(settings, source, error))
        return NULL;
    if (settings->endpoint == NULL)
        settings->endpoint = endpoint_derive();
    return g_steal_pointer(&settings);
}

Settings *settings_ref(Settings *settings)
{
    return g_rc_box_acquire(settings);
}

static void settings_clear(gpointer data)
{
    Settings *settings = data;

    g_free(settings->endpoint);
    g_clear_pointer(&settings->servers, g_ptr_array_unref);
    servers_clear(&settings->bootstrap.server);
    servers_clear(&settings->bootstrap.accounts);
    g_clear_pointer(&settings->access, g_ptr_array_unref);
    g_clear_pointer(&settings->document, node_free);
}

void settings_unref(Settings *settings)
{
    g_rc_box_release_full(settings, settings_clear);
}

static gboolean settings_equal_networks(const NetworkSettings *a, const NetworkSettings *b)
{
    return a->ack_timeout == b->ack_timeout && a->max_retransmit == b->max_retransmit &&
           a->retry_min == b->retry_min && a->retry_max == b->retry_max &&
           a->max_body == b->max_body;
}

gboolean settings_equal_for_server(const Settings *a, const Settings *b, guint16 id)
{
    const ServerSettings *left = settings_for_server(a, id), *right = settings_for_server(b, id);

    return g_str_equal(a->endpoint, b->endpoint) &&
           settings_equal_networks(&a->network, &b->network) && versions_equal(left, right) &&
           left->queue_mode == right->queue_mode && left->keepalive == right->keepalive &&
           left->local_port == right->local_port && left->queue_delay == right->queue_delay &&
           left->follow_links == right->follow_links;
}
