#include "protocol/registration.h"

#include "base/clock.h"
#include "codec/codec.h"
#include "model/definition.h"
#include "protocol/retry.h"

/* Lets the changes that come together, as when a plugin starts, share one Update. */
#define REVIEW_DELAY SECONDS(0.05)

/* Terms, as far as is needed to tell what has changed. */
typedef struct {
    gint64 lifetime;
    gboolean queue_mode;
    char *links_digest;
    gint64 sent;
} Told;

struct Registration {
    Link *link;
    RegistrationOptions options;
    const RegistrationHandlers *handlers;
    gpointer data;
    RegistrationState state;
    gint64 since;
    guint version;
    char **location; /* NULL unless the server is taken to know us */
    Told agreed, offered;
    Exchange *exchange, *ping;
    gint64 recovered; /* when an Update last ended a silence, or 0 */
    gboolean update_wanted;
    Retry retry;
    Timer attempt, review, idle;
};

static void registration_enter(Registration *registration, RegistrationState state)
{
    if (registration->state != state)
        registration->since = clock_now();
    registration->state = state;
    registration->handlers->changed(registration->data);
}

static void registration_forget(Registration *registration)
{
    g_clear_pointer(&registration->location, g_strfreev);
    registration->recovered = 0;
}

static void registration_fail(Registration *registration, const char *cause)
{
    gint64 usual = retry_fail(&registration->retry, registration->options.network,
                              registration->options.name, cause);
    gint64 chosen = registration->handlers->pause(registration->retry.failures, registration->data);

    timer_stop(&registration->idle);
    timer_start(&registration->attempt, chosen >= 0 ? chosen : usual);
    registration_enter(registration, REGISTRATION_RETRYING);
}

static void registration_pinged(const Message *response, const GError *error, gpointer data)
{
    Registration *registration = data;

    registration->ping = NULL;
    if (error != NULL)
        registration_lost(registration, error);
    else
        timer_start(&registration->idle, 0);
}

/* After a silence, queue mode falls asleep; otherwise a ping keeps a NAT's mapping open. */
static void registration_watch_idleness(gpointer data)
{
    Registration *registration = data;
    gint64 silence = registration->agreed.queue_mode ? link_get_patience(registration->link)
                                                     : registration->options.keepalive;
    gint64 due = link_get_last_traffic(registration->link) + silence;

    if (silence == 0 || registration->state != REGISTRATION_ONLINE ||
        registration->exchange != NULL || registration->ping != NULL)
        return;
    if (due > clock_now())
        timer_start_at(&registration->idle, due);
    else if (registration->agreed.queue_mode)
        registration_enter(registration, REGISTRATION_ASLEEP);
    else
        registration->ping = link_ping(registration->link, registration_pinged, registration);
}

static void registration_succeed(Registration *registration)
{
    gint64 lifetime = SECONDS(registration->offered.lifetime);

    g_free(registration->agreed.links_digest);
    registration->agreed = registration->offered;
    registration->offered.links_digest = NULL;
    retry_reset(&registration->retry);
    if (lifetime > 0)
        timer_start_at(&registration->attempt,
                       registration->agreed.sent +
                           retry_update_interval(lifetime, link_get_patience(registration->link)));
    timer_start(&registration->review, 0);
    registration_enter(registration, REGISTRATION_ONLINE);
    registration_watch_idleness(registration);
}

static void registration_refused(Registration *registration, const char *what,
                                 const Message *response)
{
    g_autofree char *reply = message_describe_reply(response);
    g_autofree char *cause = g_strdup_printf("%s refused with %s", what, reply);

    registration_fail(registration, cause);
}

/* LwM2M 1.0 has no TCP. */
static guint registration_get_lowest_version(const Registration *registration)
{
    return registration->options.address->tcp ? VERSION(1, 1) : VERSION(1, 0);
}

static void registration_registered(const Message *response, const GError *error, gpointer data)
{
    Registration *registration = data;

    registration->exchange = NULL;
    if (error == NULL && response->code == CODE_PRECONDITION_FAILED &&
        registration->version > registration_get_lowest_version(registration)) {
        registration->version--;
        timer_start(&registration->attempt, 0);
        return;
    }
    if (error != NULL) {
        registration_fail(registration, error->message);
    } else if (response->code != CODE_CREATED) {
        registration->version = registration->options.version;
        registration_refused(registration, "Register", response);
    } else if (response->location[0] == NULL) {
        registration_fail(registration, "the answer to Register names no location");
    } else {
        registration->location = g_strdupv((char **)response->location);
        g_message("%s: registered as %s with LwM2M %u.%u", registration->options.name,
                  registration->options.endpoint, VERSION_MAJOR(registration->version),
                  VERSION_MINOR(registration->version));
        registration_succeed(registration);
    }
}

static void registration_updated(const Message *response, const GError *error, gpointer data)
{
    Registration *registration = data;

    registration->exchange = NULL;
    if (error == NULL && CODE_CLASS(response->code) == 2) {
        if (registration->retry.failures > 0) {
            g_message("%s: reachable again", registration->options.name);
            registration->recovered = registration->retry.failures == 1 ? clock_now() : 0;
        }
        registration_succeed(registration);
    } else if (error == NULL && CODE_CLASS(response->code) == 5) {
        registration_refused(registration, "Update", response);
    } else if (error == NULL || error->code >= LINK_ERROR_MOVED) {
        g_autofree char *cause =
            error != NULL ? g_strdup(error->message) : message_describe_reply(response);

        g_message("%s: registering anew after Update: %s", registration->options.name, cause);
        registration_forget(registration);
        timer_start(&registration->attempt, 0);
        registration_enter(registration, REGISTRATION_CONNECTING);
    } else {
        registration_fail(registration, error->message);
    }
}

/* Returns the links, and makes the current terms the offered ones. */
static GString *registration_offer(Registration *registration)
{
    Terms terms = {.links = g_string_new(NULL)};

    registration->handlers->describe(registration->version, &terms, registration->data);
    g_free(registration->offered.links_digest);
    registration->offered = (Told){
        terms.lifetime, terms.queue_mode,
        g_compute_checksum_for_string(G_CHECKSUM_SHA1, terms.links->str, (gssize)terms.links->len),
        clock_now()};
    return terms.links;
}

static void registration_add_binding(const Registration *registration, GPtrArray *query)
{
    gboolean queued = registration->offered.queue_mode;
    gboolean in_binding = registration->version == VERSION(1, 0);

    g_ptr_array_add(query, g_strconcat(registration->options.address->tcp ? "b=T" : "b=U",
                                       queued && in_binding ? "Q" : "", NULL));
    if (queued && !in_binding)
        g_ptr_array_add(query, g_strdup("Q"));
}

static void registration_add_lifetime(const Registration *registration, GPtrArray *query)
{
    g_ptr_array_add(query, g_strdup_printf("lt=%" G_GINT64_FORMAT, registration->offered.lifetime));
}

static void registration_post(Registration *registration, char **path, GPtrArray *query,
                              const GString *links, guint flags, ExchangeFunc done)
{
    Message request = MESSAGE(METHOD_POST);

    g_ptr_array_add(query, NULL);
    request.path = (const char *const *)path;
    request.query = (const char *const *)query->pdata;
    if (links != NULL) {
        request.format = FORMAT_LINK;
        request.payload = (const guint8 *)links->str;
        request.size = links->len;
    }
    timer_stop(&registration->attempt);
    registration->update_wanted = FALSE;
    registration->exchange = link_request(registration->link, &request, flags, done, registration);
    if (registration->state != REGISTRATION_ONLINE || (flags & LINK_INTRODUCE))
        registration_enter(registration, REGISTRATION_CONNECTING);
}

static void registration_register(Registration *registration)
{
    g_autoptr(GPtrArray) query = g_ptr_array_new_with_free_func(g_free);
    g_auto(GStrv) path = address_path_to(registration->options.address, "rd");
    g_autoptr(GString) links = registration_offer(registration);

    registration_forget(registration);
    registration->handlers->renewing(registration->data);
    g_ptr_array_add(query, g_strconcat("ep=", registration->options.endpoint, NULL));
    registration_add_lifetime(registration, query);
    g_ptr_array_add(query, g_strdup_printf("lwm2m=%u.%u", VERSION_MAJOR(registration->version),
                                           VERSION_MINOR(registration->version)));
    registration_add_binding(registration, query);
    registration_post(registration, path, query, links, LINK_INTRODUCE, registration_registered);
}

/* Sends an Update with what has changed; with nothing, only if `always`. */
static void registration_send_update(Registration *registration, gboolean always)
{
    const Told *agreed = &registration->agreed, *offered = &registration->offered;
    g_autoptr(GPtrArray) query = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GString) links = registration_offer(registration);
    gboolean new_links = !g_str_equal(agreed->links_digest, offered->links_digest);

    /* From 1.1 on, only a Register can say whether queue mode is used. */
    if (agreed->queue_mode != offered->queue_mode && registration->version > VERSION(1, 0)) {
        registration_register(registration);
        return;
    }
    if (agreed->lifetime != offered->lifetime)
        registration_add_lifetime(registration, query);
    if (agreed->queue_mode != offered->queue_mode)
        registration_add_binding(registration, query);
    if (always || new_links || query->len > 0)
        registration_post(registration, registration->location, query, new_links ? links : NULL, 0,
                          registration_updated);
}

static void registration_attempt(gpointer data)
{
    Registration *registration = data;
    const Told *agreed = &registration->agreed;

    g_clear_pointer(&registration->exchange, exchange_cancel);
    if (registration->location == NULL ||
        (agreed->lifetime > 0 && clock_now() > agreed->sent + SECONDS(agreed->lifetime)))
        registration_register(registration);
    else
        registration_send_update(registration, TRUE);
}

static void registration_run_review(gpointer data)
{
    Registration *registration = data;

    /* In any other case an attempt is to come or under way, and its success comes back here. */
    if (registration->exchange == NULL &&
        (registration->state == REGISTRATION_ONLINE || registration->state == REGISTRATION_ASLEEP))
        registration_send_update(registration, registration->update_wanted);
}

static void registration_deregistered(const Message *response, const GError *error, gpointer data)
{
    Registration *registration = data;

    registration->exchange = NULL;
    if (error == NULL && CODE_CLASS(response->code) == 2)
        g_message("%s: de-registered", registration->options.name);
    if (registration->state != REGISTRATION_DISABLED)
        registration_enter(registration, REGISTRATION_STOPPED);
}

static void registration_halt(Registration *registration)
{
    g_clear_pointer(&registration->exchange, exchange_cancel);
    g_clear_pointer(&registration->ping, exchange_cancel);
    timer_stop(&registration->attempt);
    timer_stop(&registration->review);
    timer_stop(&registration->idle);
    retry_reset(&registration->retry);
}

static void registration_deregister(Registration *registration)
{
    Message request = MESSAGE(METHOD_DELETE);
    gboolean reachable = registration->retry.failures == 0;

    registration_halt(registration);
    request.path = (const char *const *)registration->location;
    if (registration->location != NULL && reachable)
        registration->exchange =
            link_request(registration->link, &request, 0, registration_deregistered, registration);
    registration_forget(registration);
    registration->handlers->renewing(registration->data);
}

Registration *registration_new(Link *link, const RegistrationOptions *options,
                               const RegistrationHandlers *handlers, gpointer data)
{
    Registration *registration = g_new(Registration, 1);

    *registration = (Registration){link, *options, handlers, data};
    registration->options.version =
        MAX(options->version, registration_get_lowest_version(registration));
    registration->version = registration->options.version;
    timer_init(&registration->attempt, registration_attempt, registration);
    timer_init(&registration->review, registration_run_review, registration);
    timer_init(&registration->idle, registration_watch_idleness, registration);
    return registration;
}

void registration_free(Registration *registration)
{
    registration_halt(registration);
    registration_forget(registration);
    g_free(registration->agreed.links_digest);
    g_free(registration->offered.links_digest);
    g_free(registration);
}

void registration_start(Registration *registration, gint64 delay)
{
    timer_start(&registration->attempt, delay);
    registration_enter(registration, REGISTRATION_CONNECTING);
}

void registration_stop(Registration *registration)
{
    registration_deregister(registration);
    registration_enter(registration, registration->exchange != NULL ? REGISTRATION_CONNECTING
                                                                    : REGISTRATION_STOPPED);
}

void registration_disable(Registration *registration, gint64 interval)
{
    registration_deregister(registration);
    timer_start(&registration->attempt, interval);
    registration_enter(registration, REGISTRATION_DISABLED);
}

void registration_review(Registration *registration)
{
    if (!timer_is_running(&registration->review))
        timer_start(&registration->review, REVIEW_DELAY);
}

void registration_update(Registration *registration)
{
    registration->update_wanted = TRUE;
    timer_start(&registration->review, 0);
}

void registration_lost(Registration *registration, const GError *error)
{
    if (registration->state != REGISTRATION_ONLINE)
        return;
    g_clear_pointer(&registration->exchange, exchange_cancel);
    /* A server that takes Updates but nothing else has tied its observations to an old address. */
    if (error->code == LINK_ERROR_NO_ANSWER && registration->recovered != 0 &&
        clock_now() - registration->recovered < 2 * link_get_patience(registration->link))
        registration_forget(registration);
    registration_fail(registration, error->message);
}

void registration_hasten(Registration *registration)
{
    retry_restart(&registration->retry);
    if (registration->state == REGISTRATION_RETRYING)
        timer_start_at(&registration->attempt,
                       MIN(registration->attempt.due,
                           clock_now() + retry_scatter(registration->options.network)));
}

guint registration_get_failures(const Registration *registration)
{
    return registration->retry.failures;
}

RegistrationState registration_get_state(const Registration *registration)
{
    return registration->state;
}

guint registration_get_version(const Registration *registration)
{
    return registration->version;
}

void registration_describe(const Registration *registration, UplinkServer *status)
{
    static const char *const names[] = {
        [REGISTRATION_STOPPED] = "waiting",   [REGISTRATION_CONNECTING] = "connecting",
        [REGISTRATION_ONLINE] = "registered", [REGISTRATION_RETRYING] = "retrying",
        [REGISTRATION_ASLEEP] = "asleep",     [REGISTRATION_DISABLED] = "disabled",
    };

    status->state = names[registration->state];
    status->version = registration->version;
    status->last_error = registration->retry.last_error;
    status->since = registration->since;
    status->reached = registration->agreed.sent;
    status->next_attempt = timer_is_running(&registration->attempt) ? registration->attempt.due : 0;
}
