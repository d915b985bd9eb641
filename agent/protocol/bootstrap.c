#include "protocol/bootstrap.h"

#include "protocol/core-objects.h"
#include "protocol/pack.h"
#include "protocol/payload.h"
#include "protocol/provisioning.h"
#include "protocol/retry.h"
#include "protocol/schedule.h"

/* Accounts that have worked get this many times the attempts, or every outage of a server would
 * send its whole fleet to the bootstrap server. */
#define PROVEN_FACTOR 4

typedef enum {
    PHASE_IDLE,
    PHASE_HOLDING_OFF,
    PHASE_REQUESTING,
    PHASE_ACCEPTED, /* the server is to send its next request */
    PHASE_RETRYING,
} Phase;

struct Bootstrap {
    const Context *context;
    Roster *roster;
    State *state;
    void (*changed)(gpointer data);
    gpointer data;

    Account *account; /* NULL if there is none */
    char *name;
    Link *link;
    Exchange *exchange;
    Phase phase;
    gint64 since;
    Lwm2mdRecords *before; /* the core objects, while the server is changing them */
    gboolean interrupted;  /* changes were taken back, and the server does not know */
    gboolean triggered, proven;
    guint rounds; /* bootstraps since the last registration */
    Retry retry;
    Timer step, tidy, purge;
};

static const BootstrapSettings *bootstrap_options(const Bootstrap *bootstrap)
{
    return &bootstrap->context->settings->bootstrap;
}

static const NetworkSettings *bootstrap_network(const Bootstrap *bootstrap)
{
    return &bootstrap->context->settings->network;
}

/* Where the account is now: a bootstrap may have moved it since it was read. */
static guint16 bootstrap_find_instance(const Bootstrap *bootstrap)
{
    return core_find_instance(bootstrap->context->tree, OBJECT_SECURITY, SECURITY_IS_BOOTSTRAP,
                              TRUE);
}

static gint64 bootstrap_get_period(const Bootstrap *bootstrap, guint16 resource)
{
    return SECONDS(core_get_number(
        bootstrap->context->tree,
        LWM2MD_PATH(OBJECT_SECURITY, bootstrap_find_instance(bootstrap), resource), 0));
}

/* `wait` is the time until the next step, or -1 for none. */
static void bootstrap_enter(Bootstrap *bootstrap, Phase phase, gint64 wait)
{
    if (phase != PHASE_REQUESTING)
        g_clear_pointer(&bootstrap->exchange, exchange_cancel);
    if (wait >= 0)
        timer_start(&bootstrap->step, wait);
    else
        timer_stop(&bootstrap->step);
    if (phase == bootstrap->phase)
        return;
    bootstrap->phase = phase;
    bootstrap->since = clock_now();
    bootstrap->changed(bootstrap->data);
}

/* The old accounts get their full turn again before the next attempt. */
static void bootstrap_take_back(Bootstrap *bootstrap)
{
    g_autoptr(Lwm2mdRecords) before = g_steal_pointer(&bootstrap->before);

    if (before == NULL)
        return;
    core_objects_replace(bootstrap->context->tree, before);
    roster_reconcile(bootstrap->roster);
}

static void bootstrap_fail(Bootstrap *bootstrap, const char *cause)
{
    gint64 pause =
        retry_fail(&bootstrap->retry, bootstrap_network(bootstrap), bootstrap->name, cause);

    bootstrap->interrupted = bootstrap_is_unfinished(bootstrap);
    bootstrap_take_back(bootstrap);
    bootstrap->triggered = FALSE;
    bootstrap_enter(bootstrap, PHASE_RETRYING, pause);
}

/* CoAP's EXCHANGE_LIFETIME, with the default timeouts. */
static void bootstrap_await_server(Bootstrap *bootstrap)
{
    bootstrap_enter(bootstrap, PHASE_ACCEPTED, link_get_patience(bootstrap->link) * 247 / 93);
}

static void bootstrap_begin_changes(Bootstrap *bootstrap)
{
    if (bootstrap->before == NULL) {
        g_message("%s: bootstrapping", bootstrap->name);
        bootstrap->before = core_objects_collect(bootstrap->context->tree);
        roster_clear(bootstrap->roster);
    }
    timer_stop(&bootstrap->purge);
    bootstrap_await_server(bootstrap);
}

static void bootstrap_stamp_servers(const Bootstrap *bootstrap)
{
    Lwm2mdObject *servers = tree_find_object(bootstrap->context->tree, OBJECT_SERVER);

    for (guint16 id = tree_next_instance(servers, 0);
         id != LWM2MD_NO_ID && backlog_clock_is_set(bootstrap->context->backlog);
         id = tree_next_instance(servers, id + 1))
        lwm2md_object_set(servers, id, SERVER_LAST_BOOTSTRAPPED,
                          LWM2MD_TIME(clock_wall() / G_USEC_PER_SEC));
}

/* Otherwise the server would take for installed what is gone, and may revoke the old keys. */
static gboolean bootstrap_check_whole(const Bootstrap *bootstrap, GError **error)
{
    return !bootstrap->interrupted ||
           lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE,
                       "the bootstrap was interrupted, and its first changes are lost");
}

static gboolean bootstrap_finish(Bootstrap *bootstrap, GError **error)
{
    bootstrap_begin_changes(bootstrap);
    bootstrap_stamp_servers(bootstrap);
    if (!bootstrap_check_whole(bootstrap, error) ||
        !provisioning_check(bootstrap->context->tree, error) ||
        !state_save(bootstrap->state, error)) {
        g_autofree char *cause =
            g_strconcat("the new accounts are refused: ", (*error)->message, NULL);

        bootstrap_fail(bootstrap, cause);
        bootstrap->interrupted = FALSE;
        return FALSE;
    }
    g_message("%s: finished", bootstrap->name);
    g_clear_pointer(&bootstrap->before, lwm2md_records_free);
    retry_reset(&bootstrap->retry);
    bootstrap->triggered = bootstrap->proven = FALSE;
    bootstrap->rounds++;
    core_objects_offer(bootstrap->context->tree);
    roster_reconcile(bootstrap->roster);
    bootstrap_enter(bootstrap, PHASE_IDLE, -1);
    /* The link stays for a while, to answer a Finish that is repeated. */
    timer_start(&bootstrap->tidy, link_get_patience(bootstrap->link));
    return TRUE;
}

static void bootstrap_on_request(Request *request, const Message *message, gpointer data)
{
    Bootstrap *bootstrap = data;
    g_autoptr(GError) error = NULL;

    if (provisioning_is_finish(message)) {
        if (bootstrap->phase != PHASE_IDLE || bootstrap->interrupted)
            bootstrap_finish(bootstrap, &error);
        payload_reply(request, CODE_CHANGED, error);
        return;
    }
    if (message->code == METHOD_PUT || message->code == METHOD_DELETE)
        bootstrap_begin_changes(bootstrap);
    else if (bootstrap->phase != PHASE_IDLE)
        bootstrap_await_server(bootstrap);
    provisioning_serve(bootstrap->context->tree, bootstrap_options(bootstrap)->server.version,
                       request, message);
}

static gboolean bootstrap_is_to_listen(const Bootstrap *bootstrap)
{
    return bootstrap->phase == PHASE_HOLDING_OFF || bootstrap_options(bootstrap)->server_initiated;
}

static void bootstrap_on_lost(const GError *error, gpointer data)
{
    Bootstrap *bootstrap = data;

    if (bootstrap->phase == PHASE_ACCEPTED)
        bootstrap_fail(bootstrap, error->message);
    else if (bootstrap_is_to_listen(bootstrap))
        timer_start(&bootstrap->tidy, retry_fail(&bootstrap->retry, bootstrap_network(bootstrap),
                                                 bootstrap->name, error->message));
}

static void bootstrap_close_link(Bootstrap *bootstrap)
{
    bootstrap->exchange = NULL;
    g_clear_pointer(&bootstrap->link, link_free);
}

/* Follows the bootstrap account, which a bootstrap may itself have changed. */
static void bootstrap_read_account(Bootstrap *bootstrap)
{
    const Tree *tree = bootstrap->context->tree;
    guint16 instance = bootstrap_find_instance(bootstrap);
    g_autoptr(GError) error = NULL;
    g_autoptr(Account) account =
        instance != LWM2MD_NO_ID ? account_read(tree, instance, &error) : NULL;

    if (error != NULL)
        g_warning("The bootstrap account is left out: %s", error->message);
    if (account != NULL && bootstrap->account != NULL &&
        account_equal(account, bootstrap->account)) {
        bootstrap->account->instance = instance;
        return;
    }
    bootstrap_close_link(bootstrap);
    g_clear_pointer(&bootstrap->account, account_free);
    g_free(bootstrap->name);
    bootstrap->name =
        account != NULL ? g_strdup_printf("Bootstrap server (%s)", account->uri) : NULL;
    bootstrap->account = g_steal_pointer(&account);
    bootstrap->changed(bootstrap->data);
}

static gboolean bootstrap_open_link(Bootstrap *bootstrap)
{
    static const LinkHandlers handlers = {.request = bootstrap_on_request,
                                          .lost = bootstrap_on_lost};

    timer_stop(&bootstrap->tidy);
    bootstrap_read_account(bootstrap);
    if (bootstrap->account != NULL && bootstrap->link == NULL)
        bootstrap->link =
            account_new_link(bootstrap->account, &bootstrap_options(bootstrap)->server,
                             bootstrap_network(bootstrap), &handlers, bootstrap);
    return bootstrap->link != NULL;
}

static void bootstrap_tidy(gpointer data)
{
    Bootstrap *bootstrap = data;

    if (bootstrap->phase != PHASE_IDLE && bootstrap->phase != PHASE_HOLDING_OFF)
        return;
    if (!bootstrap_is_to_listen(bootstrap)) {
        bootstrap_close_link(bootstrap);
        bootstrap_read_account(bootstrap);
    } else if (bootstrap_open_link(bootstrap)) {
        link_listen(bootstrap->link);
    }
}

static void bootstrap_answered(const Message *response, const GError *error, gpointer data)
{
    Bootstrap *bootstrap = data;
    g_autofree char *reply = response != NULL ? message_describe_reply(response) : NULL;
    g_autofree char *cause = g_strconcat("Bootstrap-Request refused with ", reply, NULL);

    bootstrap->exchange = NULL;
    if (response == NULL)
        bootstrap_fail(bootstrap, error->message);
    else if (CODE_CLASS(response->code) != 2)
        bootstrap_fail(bootstrap, cause);
    else
        bootstrap_await_server(bootstrap);
}

static void bootstrap_request(Bootstrap *bootstrap)
{
    g_autofree char *endpoint = g_strconcat("ep=", bootstrap->context->settings->endpoint, NULL);
    g_auto(GStrv) path = address_path_to(bootstrap->account->address, "bs");
    const char *query[] = {endpoint, NULL};
    Message request = MESSAGE(METHOD_POST);

    request.path = (const char *const *)path;
    request.query = query;
    bootstrap->exchange =
        link_request(bootstrap->link, &request, LINK_INTRODUCE, bootstrap_answered, bootstrap);
    bootstrap_enter(bootstrap, PHASE_REQUESTING, -1);
}

static void bootstrap_pack_answered(const Message *response, const GError *error, gpointer data)
{
    Bootstrap *bootstrap = data;
    g_autoptr(GError) refusal = NULL;

    bootstrap->exchange = NULL;
    if (error != NULL && error->code < LINK_ERROR_RESET) {
        bootstrap_fail(bootstrap, error->message);
        return;
    }
    if (response != NULL && response->code == CODE_CONTENT) {
        bootstrap_begin_changes(bootstrap);
        if (pack_install(bootstrap->context->tree, bootstrap->account, response, &refusal)) {
            bootstrap_finish(bootstrap, &refusal);
            return;
        }
        g_warning("%s: the Bootstrap-Pack is refused: %s", bootstrap->name, refusal->message);
        bootstrap_take_back(bootstrap);
        bootstrap->triggered = TRUE;
    }
    bootstrap_request(bootstrap);
}

static void bootstrap_ask(Bootstrap *bootstrap)
{
    bootstrap->interrupted = FALSE;
    if (bootstrap_options(bootstrap)->server.version < VERSION(1, 2)) {
        bootstrap_request(bootstrap);
        return;
    }
    bootstrap->exchange =
        pack_request(bootstrap->link, bootstrap->account, bootstrap->context->settings->endpoint,
                     bootstrap_pack_answered, bootstrap);
    bootstrap_enter(bootstrap, PHASE_REQUESTING, -1);
}

/* A server's own Bootstrap on Registration Failure decides for it. Otherwise all must fail. */
static gboolean bootstrap_is_needed(const Bootstrap *bootstrap)
{
    const GPtrArray *servers = roster_get_servers(bootstrap->roster);
    gint64 usual =
        bootstrap_options(bootstrap)->after_failures * (bootstrap->proven ? PROVEN_FACTOR : 1);
    gboolean all_failed = TRUE;

    for (guint i = 0; i < servers->len; i++) {
        const Server *server = servers->pdata[i];
        gint64 wish = server_get_number(server, SERVER_BOOTSTRAP_ON_FAILURE, -1);
        gboolean failed = schedule_has_failed(server, usual);

        if (failed && wish == TRUE)
            return TRUE;
        /* One that waits for its turn behind a failed one will not get it. */
        all_failed &= (failed && wish != FALSE) ||
                      registration_get_state(server->registration) == REGISTRATION_STOPPED;
    }
    return all_failed || bootstrap->triggered;
}

static void bootstrap_rest(Bootstrap *bootstrap)
{
    bootstrap_enter(bootstrap, PHASE_IDLE, -1);
    timer_start(&bootstrap->tidy, 0);
}

static void bootstrap_step(gpointer data)
{
    Bootstrap *bootstrap = data;

    if (bootstrap->phase == PHASE_ACCEPTED)
        bootstrap_fail(bootstrap, "the server fell silent before Bootstrap-Finish");
    else if (bootstrap_is_needed(bootstrap) && bootstrap_open_link(bootstrap))
        bootstrap_ask(bootstrap);
    else
        bootstrap_rest(bootstrap);
}

static void bootstrap_purge(gpointer data)
{
    Bootstrap *bootstrap = data;
    g_autoptr(GError) error = NULL;

    g_message("%s: its account has timed out, and is removed", bootstrap->name);
    lwm2md_object_remove_instance(tree_find_object(bootstrap->context->tree, OBJECT_SECURITY),
                                  bootstrap_find_instance(bootstrap));
    if (!state_save(bootstrap->state, &error))
        g_warning("%s", error->message);
    bootstrap_read_account(bootstrap);
    bootstrap_enter(bootstrap, PHASE_IDLE, -1);
}

static void bootstrap_note_registration(Bootstrap *bootstrap)
{
    const GPtrArray *servers = roster_get_servers(bootstrap->roster);
    gint64 timeout = bootstrap_get_period(bootstrap, SECURITY_ACCOUNT_TIMEOUT);

    for (guint i = 0; i < servers->len; i++) {
        const Server *server = servers->pdata[i];

        if (server->has_registered) {
            bootstrap->proven = TRUE;
            bootstrap->rounds = 0;
        }
        /* Counted from here, so that the way back stays until the new accounts have worked. */
        if (server_is_online(server) && timeout > 0 && !timer_is_running(&bootstrap->purge))
            timer_start(&bootstrap->purge, timeout);
    }
}

void bootstrap_review(Bootstrap *bootstrap)
{
    gboolean needed;
    gint64 wait;

    if (bootstrap->account == NULL || bootstrap->phase == PHASE_ACCEPTED)
        return;
    bootstrap_note_registration(bootstrap);
    needed = bootstrap_is_needed(bootstrap);
    if (!needed && bootstrap->phase != PHASE_IDLE && bootstrap->phase != PHASE_RETRYING)
        bootstrap_rest(bootstrap);
    if (!needed || bootstrap->phase != PHASE_IDLE)
        return;
    wait = bootstrap->triggered ? 0 : bootstrap_get_period(bootstrap, SECURITY_HOLD_OFF);
    if (bootstrap->rounds > 0 && !bootstrap->triggered) {
        g_message("%s: its accounts have led to no registration; asking again", bootstrap->name);
        wait = MAX(wait, retry_pause(bootstrap_network(bootstrap), bootstrap->rounds - 1));
    }
    bootstrap_enter(bootstrap, PHASE_HOLDING_OFF, wait);
    if (wait == 0)
        return;
    g_message("%s: waiting for it to begin, or for the hold-off to pass", bootstrap->name);
    timer_start(&bootstrap->tidy, 0);
}

gboolean bootstrap_trigger(Bootstrap *bootstrap, GError **error)
{
    if (bootstrap->account == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "there is no bootstrap account");
    if (bootstrap->phase == PHASE_REQUESTING || bootstrap->phase == PHASE_ACCEPTED)
        return TRUE;
    bootstrap->triggered = TRUE;
    bootstrap_enter(bootstrap, PHASE_HOLDING_OFF, 0);
    return TRUE;
}

void bootstrap_hasten(Bootstrap *bootstrap, gboolean surely)
{
    gboolean moved = bootstrap->link != NULL && link_follow_route(bootstrap->link);

    if (!moved && !surely)
        return;
    retry_restart(&bootstrap->retry);
    if (bootstrap->phase == PHASE_RETRYING)
        timer_start(&bootstrap->step, retry_scatter(bootstrap_network(bootstrap)));
    else if (bootstrap_is_to_listen(bootstrap))
        timer_start(&bootstrap->tidy, retry_scatter(bootstrap_network(bootstrap)));
}

gboolean bootstrap_is_running(const Bootstrap *bootstrap)
{
    return bootstrap->before != NULL;
}

gboolean bootstrap_is_unfinished(const Bootstrap *bootstrap)
{
    return bootstrap_is_running(bootstrap) || bootstrap->interrupted;
}

void bootstrap_note_interruption(Bootstrap *bootstrap)
{
    bootstrap->interrupted = TRUE;
}

gboolean bootstrap_get_status(const Bootstrap *bootstrap, UplinkServer *status)
{
    static const char *const names[] = {
        [PHASE_IDLE] = "idle",
        [PHASE_HOLDING_OFF] = "waiting",
        [PHASE_REQUESTING] = "connecting",
        [PHASE_ACCEPTED] = "bootstrapping",
        [PHASE_RETRYING] = "retrying",
    };
    gboolean waits = bootstrap->phase == PHASE_HOLDING_OFF || bootstrap->phase == PHASE_RETRYING;

    if (bootstrap->account == NULL)
        return FALSE;
    *status = (UplinkServer){
        .uri = bootstrap->account->uri,
        .security = account_get_security_name(bootstrap->account),
        .state = names[bootstrap->phase],
        .version = bootstrap_options(bootstrap)->server.version,
        .address = bootstrap->link != NULL ? link_get_peer(bootstrap->link) : NULL,
        .last_error = bootstrap->retry.last_error,
        .since = bootstrap->since,
        .next_attempt = waits ? bootstrap->step.due : 0,
    };
    return TRUE;
}

Bootstrap *bootstrap_new(const Context *context, Roster *roster, State *state,
                         void (*changed)(gpointer data), gpointer data)
{
    Bootstrap *bootstrap = g_new(Bootstrap, 1);

    *bootstrap = (Bootstrap){context, roster, state, changed, data, .since = clock_now()};
    timer_init(&bootstrap->step, bootstrap_step, bootstrap);
    timer_init(&bootstrap->tidy, bootstrap_tidy, bootstrap);
    timer_init(&bootstrap->purge, bootstrap_purge, bootstrap);
    bootstrap_tidy(bootstrap);
    return bootstrap;
}

void bootstrap_free(Bootstrap *bootstrap)
{
    if (bootstrap->before != NULL)
        core_objects_replace(bootstrap->context->tree, bootstrap->before);
    lwm2md_records_free(bootstrap->before);
    bootstrap_close_link(bootstrap);
    timer_stop(&bootstrap->step);
    timer_stop(&bootstrap->tidy);
    timer_stop(&bootstrap->purge);
    retry_reset(&bootstrap->retry);
    g_clear_pointer(&bootstrap->account, account_free);
    g_free(bootstrap->name);
    g_free(bootstrap);
}
