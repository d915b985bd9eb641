/* Flags, wiring and signals. */
#include "base/log.h"
#include "base/notify.h"
#include "base/poller.h"
#include "base/signals.h"
#include "bus/service.h"
#include "config/credentials.h"
#include "host/host.h"
#include "protocol/client.h"

#include <malloc.h>
#include <signal.h>

#define EXIT_USAGE 2

typedef struct {
    char *config, *server, *endpoint, *state_dir;
    char **plugin_dirs;
    gboolean session, check, verbose, version;
} Flags;

typedef struct {
    const Flags *flags;
    GMainLoop *loop;
    Client *client;
    Host *host;
    Service *service;
    gboolean stopping, reload_refused;
} Agent;

static void flags_clear(Flags *flags)
{
    g_free(flags->config);
    g_free(flags->server);
    g_free(flags->endpoint);
    g_free(flags->state_dir);
    g_strfreev(flags->plugin_dirs);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Flags, flags_clear)

static gboolean flags_parse(Flags *flags, int argc, char **argv, GError **error)
{
    /* Text is taken as file names are, byte for byte, since no locale is set. */
    const GOptionEntry entries[] = {
        {"config", 0, 0, G_OPTION_ARG_FILENAME, &flags->config,
         "Read this file instead of " CONFIG_DIR "/lwm2md.yaml", "FILE"},
        {"server", 0, 0, G_OPTION_ARG_FILENAME, &flags->server,
         "Use this server instead of the configured ones", "URI"},
        {"endpoint", 0, 0, G_OPTION_ARG_FILENAME, &flags->endpoint, "Register under this name",
         "NAME"},
        {"state-dir", 0, 0, G_OPTION_ARG_FILENAME, &flags->state_dir,
         "Keep state here instead of in " STATE_DIR, "DIR"},
        {"plugin-dir", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &flags->plugin_dirs,
         "Load plugins from here first; may be repeated", "DIR"},
        {"session", 0, 0, G_OPTION_ARG_NONE, &flags->session,
         "Offer the D-Bus service on the session bus"},
        {"check", 0, 0, G_OPTION_ARG_NONE, &flags->check, "Check the configuration, and exit"},
        {"verbose", 0, 0, G_OPTION_ARG_NONE, &flags->verbose, "Log each request"},
        {"version", 0, 0, G_OPTION_ARG_NONE, &flags->version, "Print the version, and exit"},
        {NULL},
    };
    g_autoptr(GOptionContext) parser = g_option_context_new("- the LwM2M agent");

    g_option_context_add_main_entries(parser, entries, NULL);
    if (!g_option_context_parse(parser, &argc, &argv, error))
        return FALSE;
    return argc <= 1 || lwm2md_fail(error, LWM2MD_ERROR_INVALID, "Unexpected argument %s", argv[1]);
}

static Settings *flags_load_settings(const Flags *flags, GError **error)
{
    return settings_load(&(SettingsSource){flags->config, flags->server, flags->endpoint}, error);
}

static const char *flags_get_state_dir(const Flags *flags)
{
    return flags->state_dir != NULL ? flags->state_dir : STATE_DIR;
}

/* Fails if a plugin refuses its section. */
static Host *flags_load_plugins(const Flags *flags, Settings *settings, GError **error)
{
    g_autoptr(Host) host =
        host_new(&(HostPaths){flags->plugin_dirs, flags_get_state_dir(flags)}, settings);

    return host_check(host, flags->check, error) ? g_steal_pointer(&host) : NULL;
}

static void agent_report_status(gpointer data)
{
    const Agent *agent = data;
    Uplink *uplink = client_get_uplink(agent->client);
    g_autoptr(GArray) servers = uplink->list_servers(uplink);
    g_autoptr(GString) text = g_string_new(servers->len == 0 ? "No server is configured" : NULL);

    for (guint i = 0; i < servers->len; i++) {
        const UplinkServer *server = &g_array_index(servers, UplinkServer, i);

        g_string_append_printf(text, "%s%s: %s", i > 0 ? "; " : "", server->uri, server->state);
    }
    if (agent->reload_refused)
        g_string_prepend(text, "The last reload was refused. ");
    notify_status(text->str);
}

/* Nothing that runs is touched until all of the new configuration has passed. */
static gboolean agent_try_reload(const Agent *agent)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Settings) settings = flags_load_settings(agent->flags, &error);
    Host *successor = settings != NULL ? flags_load_plugins(agent->flags, settings, &error) : NULL;

    if (successor == NULL) {
        service_set_reload_error(agent->service, error->message);
        g_warning("The configuration is not reloaded, and the old one stays: %s", error->message);
        return FALSE;
    }
    client_reconfigure(agent->client, settings);
    host_take_over(agent->host, successor);
    service_set_reload_error(agent->service, NULL);
    g_message("The configuration is reloaded");
    return TRUE;
}

static void agent_reload(Agent *agent)
{
    notify_reloading();
    agent->reload_refused = !agent_try_reload(agent);
    agent_report_status(agent);
    notify_ready();
}

static void agent_mask_reloads(int how)
{
    sigset_t hangup;

    sigemptyset(&hangup);
    sigaddset(&hangup, SIGHUP);
    pthread_sigmask(how, &hangup, NULL);
}

static void agent_on_signal(int number, gpointer data)
{
    Agent *agent = data;

    if (number == SIGHUP && !agent->stopping)
        agent_reload(agent);
    if (number != SIGTERM && number != SIGINT)
        return;
    notify_stopping();
    if (agent->stopping)
        g_main_loop_quit(agent->loop);
    else
        client_stop(agent->client, (void (*)(gpointer))g_main_loop_quit, agent->loop);
    agent->stopping = TRUE;
}

/* Takes `host`, whose plugins must stop while all that they use is still there. */
static gboolean agent_run(const Flags *flags, Settings *settings, Store *store, Host *host,
                          GError **error)
{
    static const int signals[] = {SIGTERM, SIGINT, SIGHUP, SIGPIPE, SIGXFSZ, 0};
    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, FALSE);
    g_autoptr(Tree) tree = tree_new();
    g_autoptr(Client) client = client_new(tree, store, settings);
    g_autoptr(Bus) system = bus_new(BUS_SYSTEM);
    g_autoptr(Bus) session = flags->session ? bus_new(BUS_SESSION) : NULL;
    g_autoptr(Service) service =
        service_new(session != NULL ? session : system, tree, client_get_uplink(client));
    g_autoptr(Host) plugins = host;
    Agent agent = {flags, loop, client, host, service};

    if (!signals_watch(signals, agent_on_signal, &agent, error))
        return FALSE;
    agent_mask_reloads(SIG_UNBLOCK);
    host_start(plugins, &(HostServices){tree, system, client_get_uplink(client), store, service});
    client_start(client);
    uplink_add_listener(client_get_uplink(client), agent_report_status, &agent);
    agent_report_status(&agent);
    notify_ready();
    g_main_loop_run(loop);
    uplink_remove_listener(client_get_uplink(client), agent_report_status, &agent);
    /* The tasks that plugins and apps finish as they stop report from the loop. */
    g_clear_pointer(&plugins, host_free);
    g_clear_pointer(&service, service_free);
    while (g_main_context_iteration(NULL, FALSE))
        continue;
    return TRUE;
}

static gboolean agent_check(const Flags *flags, Settings *settings, GError **error)
{
    g_autoptr(Host) host = flags_load_plugins(flags, settings, error);

    if (host != NULL)
        g_print("The configuration is valid.\n");
    return host != NULL;
}

static gboolean agent_main(const Flags *flags, GError **error)
{
    g_autoptr(Settings) settings = flags_load_settings(flags, error);
    g_autoptr(Store) store = NULL;
    Host *host;

    if (settings == NULL || (flags->check && !credentials_check_tokens(settings, error)))
        return FALSE;
    if (flags->check)
        return agent_check(flags, settings, error);
    if (!poller_install())
        g_debug("The loop keeps to poll() with this GLib");
    /* Before any plugin's code runs, so that its crash can be put on record. */
    store = store_open(flags_get_state_dir(flags), error);
    if (store == NULL)
        return FALSE;
    host_guard_against_crashes();
    host = flags_load_plugins(flags, settings, error);
    return host != NULL && agent_run(flags, settings, store, host, error);
}

/* Unlike SIG_IGN, a handler is not passed on to the programs that plugins run. */
static void agent_ignore_signal(int number)
{
}

int main(int argc, char **argv)
{
    g_auto(Flags) flags = {0};
    g_autoptr(GError) error = NULL;
    gboolean parsed = flags_parse(&flags, argc, argv, &error);

#ifdef M_ARENA_MAX
    /* The resolver's short-lived threads need no heaps of their own. */
    mallopt(M_ARENA_MAX, 1);
#endif
    /* The log may be a closed pipe from its first line on. */
    signal(SIGPIPE, agent_ignore_signal);
    /* A reload that is asked for during the start waits for the loop. */
    agent_mask_reloads(SIG_BLOCK);
    log_init(flags.verbose);
    notify_init();
    if (parsed && flags.version)
        g_print("lwm2md " PACKAGE_VERSION "\n");
    else if (!parsed || !agent_main(&flags, &error))
        log_error(error->message);
    if (error == NULL)
        return EXIT_SUCCESS;
    return parsed ? EXIT_FAILURE : EXIT_USAGE;
}
