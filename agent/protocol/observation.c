/* One observation, from its watcher's samples to its feed in the outbox. */
#include "model/path.h"
#include "model/records.h"
#include "protocol/observations-private.h"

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

void observation_free(gpointer data)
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

void observation_end(Observation *observation, gboolean drop_stored)
{
    Observations *observations = observation->owner;

    if (drop_stored)
        outbox_drop_stored(observations->server->outbox, &observation->feed);
    g_hash_table_remove(observations->all, observation);
    observations_mark_unsaved(observations);
}

void observation_fall_dormant(Observation *observation)
{
    observation_detach(observation);
    observation->standing = DORMANT;
    g_queue_push_tail_link(&observation->family->dormant, &observation->node);
}

static Attributes observation_get_attributes(const Lwm2mdPath *path, gpointer data)
{
    const Observation *observation = data;
    Attributes attributes = observation->asked;

    server_inherit_attributes(observation->owner->server, path, &attributes);
    return attributes;
}

static gboolean observation_filter(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                   gpointer data)
{
    return server_may_see(((const Observation *)data)->owner->server, path, spec);
}

gboolean observation_check_standing(Observation *observation)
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

const WatcherHandlers observation_handlers = {observation_get_attributes, observation_filter,
                                              observation_fire};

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

static char *family_name(const Lwm2mdPath *paths, gsize count, gboolean composite)
{
    GString *name = g_string_new(NULL);

    for (gsize i = 0; i < count; i++)
        g_string_append_printf(name, composite ? "%s," : "%s", PATH_TEXT(&paths[i]));
    return g_string_free(name, FALSE);
}

Family *family_ensure(Observations *observations, const ObserveRequest *request)
{
    g_autofree char *name = family_name(request->paths, request->count, request->composite);
    Family *family = g_hash_table_lookup(observations->families, name);

    if (family == NULL) {
        family = g_new0(Family, 1);
        family->name = g_steal_pointer(&name);
        g_hash_table_insert(observations->families, family->name, family);
    }
    return family;
}

Observation *observation_new(Observations *observations, Family *family, guint number,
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

void observation_activate(Observation *observation, const ObserveRequest *request,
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
