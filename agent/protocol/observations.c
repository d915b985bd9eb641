#include "protocol/observations.h"

#include "model/path.h"
#include "model/records.h"
#include "protocol/core-objects.h"
#include "protocol/sender.h"

/* How long after a Register the server has to observe again before sampling stops. */
#define DORMANT_SECONDS 600

/* The same, in acknowledgement timeouts, where what was stored can leave by Send instead. */
#define DORMANT_TIMEOUTS 10

/* With many observations, the list is written once a second and not after each. */
#define FEW_OBSERVATIONS 100

/* Those with the same paths. Each has a queue of its own, named by the paths and a number. */
typedef struct {
    char *name;
    GQueue dormant; /* of Observation */
    guint members, next_number;
    gboolean first_taken;
} Family;

typedef struct {
    Observations *owner;
    Family *family;
    guint number;
    Feed feed;
    Watcher *watcher;
    Attributes asked;
    GList node;
    enum {
        ACTIVE,
        REJECTED,
        DORMANT
    } standing;
    gint64 passed_over;  /* for how long a registered server has left it dormant */
    gboolean is_empty;   /* its last sample was */
    gboolean has_posted; /* under its present watcher */
    gsize count;
    Lwm2mdPath paths[];
} Observation;

struct Observations {
    Server *server;
    Watchers *watchers;
    GHashTable *all;      /* a set that owns its Observation items */
    GHashTable *by_token; /* the active and the rejected ones */
    GHashTable *families; /* by name */
    GQueue rejected;
    gboolean unsaved, saved_any;
    Timer save, dormancy, recheck;
    gint64 dormancy_start;
};

static void observations_mark_unsaved(Observations *observations)
{
    observations->unsaved = TRUE;
    if (!timer_is_running(&observations->save))
        timer_start(&observations->save,
                    g_hash_table_size(observations->all) < FEW_OBSERVATIONS ? 0 : SECONDS(1));
}

/* Takes it out of whatever its standing has it in. */
static void observation_detach(Observation *observation)
{
    Observations *observations = observation->owner;

    if (observation->standing == DORMANT) {
        g_queue_unlink(&observation->family->dormant, &observation->node);
        return;
    }
    if (observation->standing == REJECTED)
        g_queue_unlink(&observations->rejected, &observation->node);
    g_hash_table_remove(observations->by_token, &observation->feed.origin.token);
    server_note_counts(observations->server);
    outbox_close_feed(observations->server->outbox, &observation->feed);
}

static void observation_free(gpointer data)
{
    Observation *observation = data;
    Family *family = observation->family;

    observation_detach(observation);
    g_clear_pointer(&observation->watcher, watcher_free);
    family->first_taken &= observation->number != 0;
    if (--family->members == 0) {
        g_hash_table_remove(observation->owner->families, family->name);
        g_free(family->name);
        g_free(family);
    }
    g_free(observation->feed.key);
    g_free(observation);
}

static void observation_end(Observation *observation, gboolean drop_stored)
{
    Observations *observations = observation->owner;

    if (drop_stored)
        outbox_drop_stored(observations->server->outbox, &observation->feed);
    g_hash_table_remove(observations->all, observation);
    observations_mark_unsaved(observations);
}

static void observation_fall_dormant(Observation *observation)
{
    observation_detach(observation);
    observation->standing = DORMANT;
    g_queue_push_tail_link(&observation->family->dormant, &observation->node);
}

static Attributes observation_get_attributes(const Lwm2mdPath *path, gpointer data)
{
    const Observation *observation = data;
    const Server *server = observation->owner->server;
    Attributes attributes = observation->asked;

    attribute_table_inherit(server->attributes, path, &attributes);
    attributes_default(&attributes, ATTRIBUTE_PMIN, (double)server->defaults.pmin);
    attributes_default(&attributes, ATTRIBUTE_PMAX, (double)server->defaults.pmax);
    return attributes;
}

static gboolean observation_filter(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                   gpointer data)
{
    return server_may_see(((const Observation *)data)->owner->server, path, spec);
}

/* Ends it with an error if its one path is gone or barred. A server that is away, or has values
 * still to get, is told later. */
static gboolean observation_check_standing(Observation *observation)
{
    Observations *observations = observation->owner;
    Server *server = observations->server;
    g_autoptr(GError) error = NULL;

    if (observation->feed.composite ||
        (server_check(server, &observation->paths[0], RIGHT_READ, &error) &&
         tree_require(server->context->tree, &observation->paths[0], &error)))
        return TRUE;
    if (clock_now() < server->context->settled) {
        timer_start_at(&observations->recheck, server->context->settled);
    } else if (observation->standing == ACTIVE && server_is_online(server) &&
               !outbox_is_busy_with(server->outbox, &observation->feed)) {
        outbox_send_farewell(server->outbox, &observation->feed, error);
        observation_end(observation, error->code == LWM2MD_ERROR_UNAUTHORIZED);
    }
    return FALSE;
}

/* Of several paths, the one that asks for the most care decides. */
static void observation_tune_feed(Observation *observation)
{
    Feed *feed = &observation->feed;

    feed->confirmable = FALSE;
    feed->most_stored = 0;
    for (gsize i = 0; i < observation->count; i++) {
        Attributes attributes = observation_get_attributes(&observation->paths[i], observation);
        guint most = (guint)attributes_get(&attributes, ATTRIBUTE_HQMAX, G_MAXUINT);

        feed->confirmable |= attributes_get(&attributes, ATTRIBUTE_CON, TRUE) != 0;
        feed->most_stored = MAX(feed->most_stored, most);
    }
}

static void observation_fire(const Lwm2mdRecords *sample, gpointer data)
{
    Observation *observation = data;

    observation->is_empty = lwm2md_records_count(sample) == 0;
    if (observation->is_empty && !observation_check_standing(observation))
        return;
    /* A resource whose source has failed is still there, with nothing to tell. */
    if (observation->is_empty && observation->feed.target.depth >= PATH_RESOURCE)
        return;
    observation_tune_feed(observation);
    observation->has_posted = TRUE;
    outbox_post(observation->owner->server->outbox, &observation->feed, sample);
}

static void observation_on_rejected(Feed *feed)
{
    observations_reject(((Observation *)feed->data)->owner, &feed->origin.token);
}

static void observation_on_drained(Feed *feed)
{
    Observation *observation = feed->data;

    if (observation->is_empty)
        observation_check_standing(observation);
}

static char *observations_name(const Lwm2mdPath *paths, gsize count, gboolean composite)
{
    GString *name = g_string_new(NULL);

    for (gsize i = 0; i < count; i++)
        g_string_append_printf(name, composite ? "%s," : "%s", PATH_TEXT(&paths[i]));
    return g_string_free(name, FALSE);
}

static Family *observations_get_family(Observations *observations, const ObserveRequest *request)
{
    g_autofree char *name = observations_name(request->paths, request->count, request->composite);
    Family *family = g_hash_table_lookup(observations->families, name);

    if (family == NULL) {
        family = g_new0(Family, 1);
        family->name = g_steal_pointer(&name);
        g_hash_table_insert(observations->families, family->name, family);
    }
    return family;
}

/* Makes a dormant one, with no watcher yet. */
static Observation *observation_new(Observations *observations, Family *family, guint number,
                                    const ObserveRequest *request)
{
    Observation *observation = g_malloc0(sizeof(Observation) + request->count * sizeof(Lwm2mdPath));

    observation->owner = observations;
    observation->family = family;
    observation->number = number;
    observation->feed = (Feed){
        .key = g_strdup_printf("%s#%u", family->name, number),
        .target = request->composite ? *PATH_ROOT : request->paths[0],
        .composite = request->composite,
        .confirmable = TRUE,
        .most_stored = G_MAXUINT,
        .rejected = observation_on_rejected,
        .drained = observation_on_drained,
        .data = observation,
    };
    observation->asked = request->attributes;
    observation->node.data = observation;
    observation->standing = DORMANT;
    observation->count = request->count;
    memcpy(observation->paths, request->paths, request->count * sizeof(Lwm2mdPath));
    family->members++;
    family->first_taken |= number == 0;
    family->next_number = MAX(family->next_number, number + 1);
    g_queue_push_tail_link(&family->dormant, &observation->node);
    g_hash_table_add(observations->all, observation);
    return observation;
}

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

static void observation_activate(Observation *observation, const ObserveRequest *request,
                                 const Lwm2mdRecords *first)
{
    Observations *observations = observation->owner;
    Outbox *outbox = observations->server->outbox;
    /* What an earlier run stored may end with any value. */
    gboolean is_news =
        !observation->has_posted || !records_equal(first, watcher_get_known(observation->watcher));

    observation_detach(observation);
    observation->standing = ACTIVE;
    observation->passed_over = 0;
    observation->is_empty = lwm2md_records_count(first) == 0;
    observation->asked = request->attributes;
    observation->feed.origin = request->origin;
    observation->feed.format = request->format;
    g_hash_table_insert(observations->by_token, &observation->feed.origin.token, observation);
    server_note_counts(observations->server);
    g_clear_pointer(&observation->watcher, watcher_free);
    observation->watcher = watcher_new(observations->watchers, observation->paths,
                                       observation->count, first, observation);
    /* Its new watcher starts from `first`, which is not known to end the queue. */
    observation->has_posted = FALSE;
    outbox_open_feed(outbox, &observation->feed, is_news ? first : NULL);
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
    family = observations_get_family(observations, request);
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

static GVariant *observations_pack(const Observations *observations)
{
    GVariantBuilder list;
    GHashTableIter iter;
    gpointer item;

    g_variant_builder_init(&list, G_VARIANT_TYPE("a(suas)"));
    g_hash_table_iter_init(&iter, observations->all);
    while (g_hash_table_iter_next(&iter, &item, NULL)) {
        const Observation *observation = item;
        g_auto(GStrv) query = attributes_to_query(&observation->asked);

        g_variant_builder_add(&list, "(su^as)", observation->family->name, observation->number,
                              query);
    }
    return g_variant_new_parsed("{'observations': %v}", g_variant_builder_end(&list));
}

static void observations_save(gpointer data)
{
    Observations *observations = data;
    const Server *server = observations->server;
    g_autofree char *name = server_name_document(server->account->id, "observations");
    gboolean any = server->defaults.storing && g_hash_table_size(observations->all) > 0;
    g_autoptr(GError) error = NULL;

    if (any)
        store_save(server->context->store, name, observations_pack(observations), &error);
    else if (observations->saved_any)
        store_remove(server->context->store, name, &error);
    if (error != NULL && any != observations->saved_any)
        g_warning("%s: sampling will not go on after a restart: %s", server->name, error->message);
    observations->saved_any = any;
    observations->unsaved = error != NULL;
}

static void observations_restore(Observations *observations, const char *name, guint number,
                                 const char *const *query)
{
    g_auto(GStrv) texts = g_strsplit(name, ",", -1);
    g_autofree Lwm2mdPath *paths = g_new(Lwm2mdPath, g_strv_length(texts) + 1);
    ObserveRequest request = {.paths = paths, .composite = strchr(name, ',') != NULL};
    Observation *observation;

    for (char **text = texts; *text != NULL; text++)
        request.count += **text != '\0' && path_parse(*text, &paths[request.count], NULL);
    if (request.count == 0 || !attributes_apply(&request.attributes, query, G_MAXUINT, NULL))
        return;
    observation = observation_new(observations, observations_get_family(observations, &request),
                                  number, &request);
    observation->watcher =
        watcher_new(observations->watchers, observation->paths, request.count, NULL, observation);
}

static void observations_load(Observations *observations)
{
    const Server *server = observations->server;
    g_autofree char *name = server_name_document(server->account->id, "observations");
    g_autoptr(GVariant) document = store_load(server->context->store, name);
    g_autoptr(GVariantIter) list = NULL;
    const char *paths, **query;
    guint32 number;

    observations->saved_any = document != NULL;
    if (document == NULL || !server->defaults.storing ||
        !g_variant_lookup(document, "observations", "a(suas)", &list))
        return;
    while (g_variant_iter_loop(list, "(&su^a&s)", &paths, &number, &query))
        observations_restore(observations, paths, number, query);
}

Observations *observations_new(Server *server)
{
    static const WatcherHandlers handlers = {observation_get_attributes, observation_filter,
                                             observation_fire};
    Observations *observations = g_new0(Observations, 1);

    observations->server = server;
    observations->watchers = watchers_new(server->context->tree, &handlers);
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
