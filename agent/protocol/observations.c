/* The set of a server's observations, and how it follows the registration. */
#include "model/path.h"
#include "protocol/observations-private.h"
#include "protocol/sender.h"

/* How long after a Register the server has to observe again before sampling stops. */
#define DORMANT_SECONDS 600

/* The same, in acknowledgement timeouts, where what was stored can leave by Send instead. */
#define DORMANT_TIMEOUTS 10

static gboolean observation_is_dormant(gpointer observation, gpointer value, gpointer unused)
{
    return ((const Observation *)observation)->standing == DORMANT;
}

/* What they have stored stays, for a later Observe or for Send. */
static void observations_drop_dormant(gpointer data)
{
    Observations *observations = data;

    if (g_hash_table_foreach_remove(observations->all, observation_is_dormant, NULL) > 0)
        observations_mark_unsaved(observations);
}

static gint64 observations_get_dormancy(const Observations *observations)
{
    const Server *server = observations->server;

    return sender_check(server->sender, NULL)
               ? SECONDS(DORMANT_TIMEOUTS * server->settings->network.ack_timeout)
               : SECONDS(DORMANT_SECONDS);
}

static gboolean observation_pass_over(gpointer key, gpointer value, gpointer unused)
{
    Observation *observation = key;
    const Observations *observations = observation->owner;

    if (observation->standing != DORMANT)
        return FALSE;
    observation->passed_over += clock_now() - observations->dormancy_start;
    return observation->passed_over >= observations->dormancy.due - observations->dormancy_start;
}

/* The time so far counts, or a server that often needs a new Register would let none expire. */
static void observations_interrupt_dormancy(Observations *observations)
{
    if (timer_is_running(&observations->dormancy) &&
        g_hash_table_foreach_remove(observations->all, observation_pass_over, NULL) > 0)
        observations_mark_unsaved(observations);
    timer_stop(&observations->dormancy);
}

static void observations_end_dormancy(gpointer data)
{
    Observations *observations = data;
    const Server *server = observations->server;
    g_auto(GStrv) keys = backlog_list_keys(server->context->backlog, server->account->id);
    g_autoptr(GHashTable) in_use = g_hash_table_new(g_str_hash, g_str_equal);
    GHashTableIter iter;
    gpointer live;

    observations_drop_dormant(observations);
    g_hash_table_iter_init(&iter, observations->all);
    while (g_hash_table_iter_next(&iter, &live, NULL))
        g_hash_table_add(in_use, ((const Observation *)live)->feed.key);
    for (char **key = keys; *key != NULL && sender_check(server->sender, NULL); key++) {
        if (!g_hash_table_contains(in_use, *key))
            sender_adopt(server->sender, *key);
    }
}

gboolean observations_add(Observations *observations, const ObserveRequest *request,
                          const Lwm2mdRecords *first, GError **error)
{
    Observation *replaced = g_hash_table_lookup(observations->by_token, &request->origin.token);
    Observation *observation;
    Family *family;

    if (replaced == NULL && observations_count(observations) >= MAX_OBSERVATIONS)
        return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE, "a server may have %d observations",
                           MAX_OBSERVATIONS);
    if (g_hash_table_size(observations->all) >= 2 * MAX_OBSERVATIONS)
        observations_drop_dormant(observations);
    family = family_ensure(observations, request);
    if (replaced != NULL && replaced->family != family)
        observation_end(g_steal_pointer(&replaced), TRUE);
    observation = replaced != NULL ? replaced : g_queue_peek_head(&family->dormant);
    if (observation == NULL || !attributes_equal(&observation->asked, &request->attributes))
        observations_mark_unsaved(observations);
    if (observation == NULL)
        observation = observation_new(observations, family,
                                      family->first_taken ? family->next_number : 0, request);
    observation_activate(observation, request, first);
    return TRUE;
}

void observations_cancel(Observations *observations, const Token *token)
{
    Observation *observation = g_hash_table_lookup(observations->by_token, token);

    if (observation != NULL)
        observation_end(observation, TRUE);
}

void observations_reject(Observations *observations, const Token *token)
{
    Observation *observation = g_hash_table_lookup(observations->by_token, token);

    if (observation == NULL || observation->standing != ACTIVE)
        return;
    observation->standing = REJECTED;
    g_queue_push_tail_link(&observations->rejected, &observation->node);
    outbox_close_feed(observations->server->outbox, &observation->feed);
    registration_update(observations->server->registration);
}

void observations_suspend(Observations *observations)
{
    g_autoptr(GList) live = g_hash_table_get_values(observations->by_token);

    observations_interrupt_dormancy(observations);
    for (const GList *link = live; link != NULL; link = link->next)
        observation_fall_dormant(link->data);
    if (!observations->server->defaults.storing)
        observations_drop_dormant(observations);
}

static void observations_recheck(gpointer data)
{
    Observations *observations = data;
    g_autoptr(GList) live = g_hash_table_get_values(observations->by_token);

    for (const GList *link = live; link != NULL; link = link->next) {
        if (((const Observation *)link->data)->is_empty)
            observation_check_standing(link->data);
    }
}

void observations_follow_registration(Observations *observations)
{
    const Server *server = observations->server;
    RegistrationState state = registration_get_state(server->registration);

    if (state == REGISTRATION_RETRYING)
        observations_interrupt_dormancy(observations);
    if (state != REGISTRATION_ONLINE)
        return;
    while (observations->rejected.length > 0)
        observation_end(g_queue_peek_head(&observations->rejected), TRUE);
    if ((g_hash_table_size(observations->all) > observations_count(observations) ||
         backlog_count_server(server->context->backlog, server->account->id) > 0) &&
        !timer_is_running(&observations->dormancy)) {
        observations->dormancy_start = clock_now();
        timer_start(&observations->dormancy, observations_get_dormancy(observations));
    }
    timer_start(&observations->recheck, 0);
}

void observations_reconsider(Observations *observations, const Lwm2mdPath *path)
{
    watchers_reconsider(observations->watchers, path);
    if (path->depth > 0)
        return;
    if (!observations->server->defaults.storing)
        observations_drop_dormant(observations);
    if (observations->saved_any != observations->server->defaults.storing)
        observations_mark_unsaved(observations);
}

guint observations_count(const Observations *observations)
{
    return g_hash_table_size(observations->by_token);
}

Observations *observations_new(Server *server)
{
    Observations *observations = g_new0(Observations, 1);

    observations->server = server;
    observations->watchers = watchers_new(server->context->tree, &observation_handlers);
    observations->all = g_hash_table_new_full(NULL, NULL, observation_free, NULL);
    observations->by_token = g_hash_table_new(token_hash, token_equal);
    observations->families = g_hash_table_new(g_str_hash, g_str_equal);
    timer_init(&observations->save, observations_save, observations);
    timer_init(&observations->dormancy, observations_end_dormancy, observations);
    timer_init(&observations->recheck, observations_recheck, observations);
    observations_load(observations);
    return observations;
}

void observations_free(Observations *observations)
{
    if (observations->unsaved)
        observations_save(observations);
    timer_stop(&observations->save);
    timer_stop(&observations->dormancy);
    timer_stop(&observations->recheck);
    g_hash_table_unref(observations->all);
    g_hash_table_unref(observations->by_token);
    g_hash_table_unref(observations->families);
    watchers_free(observations->watchers);
    g_free(observations);
}
