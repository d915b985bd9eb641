#include "bus/subscriptions.h"

#include "base/clock.h"
#include "bus/connection.h"
#include "bus/names.h"
#include "bus/presence.h"
#include "bus/rights.h"
#include "bus/variant.h"
#include "model/path.h"
#include "model/records.h"

#define SUBSCRIPTIONS_MAX_PATHS 256
/* Counted apart for trusted callers, so that others cannot crowd them out. */
#define SUBSCRIPTIONS_MAX_CALLERS 64

/* A bus charges unread signals to their sender, and in the end stops listening to it. So a
 * subscriber is pinged now and then, and gets nothing while it is too far behind. */
#define SUBSCRIBER_PING_BYTES ((gsize)64 << 10)
#define SUBSCRIBER_MAX_UNREAD_BYTES ((gsize)1 << 20)
#define SUBSCRIBER_HEADER_BYTES 200

struct Subscriptions {
    Bus *bus;
    Tree *tree;
    GHashTable *by_name; /* unique name -> Subscriber */
    guint counts[2];     /* of untrusted and of trusted subscribers */
    Timer flush;
};

typedef struct {
    Subscriptions *all;
    char *name;
    Trust trust;
    Presence *presence;
    GHashTable *paths;
    Lwm2mdRecords *news[TREE_REMOVED + 1]; /* the paths of each TreeEvent since the last signal */
    gsize unread, pinged;                  /* bytes sent, and those before the ping under way */
    gboolean missed;
} Subscriber;

static void subscriber_on_pong(GVariant *reply, const GError *error, gpointer data);

static void subscriber_ping_if_due(Subscriber *subscriber)
{
    if (subscriber->pinged > 0 || subscriber->unread < SUBSCRIBER_PING_BYTES)
        return;
    subscriber->pinged = subscriber->unread;
    bus_call(subscriber->all->bus,
             &(CallSpec){subscriber->name, "/", DBUS_INTERFACE_PEER, "Ping", .no_timeout = TRUE,
                         .owner = subscriber, .func = subscriber_on_pong, .data = subscriber});
}

static gboolean subscriber_emit(const Subscriber *subscriber, const char *name, GVariant *arguments)
{
    return bus_emit(subscriber->all->bus, subscriber->name, SERVICE_NAME, name, arguments);
}

static void subscriber_on_pong(GVariant *reply, const GError *error, gpointer data)
{
    Subscriber *subscriber = data;

    subscriber->unread -= subscriber->pinged;
    subscriber->pinged = 0;
    if (subscriber->missed)
        subscriber_emit(subscriber, "Missed", g_variant_new("()"));
    subscriber->missed = FALSE;
    subscriber_ping_if_due(subscriber);
}

/* TRUE if `path` is at or below a subscription. */
static gboolean subscriber_covers(const Subscriber *subscriber, const Lwm2mdPath *path)
{
    for (guint depth = 0; depth <= path->depth; depth++) {
        Lwm2mdPath above = path_prefix(path, depth);

        if (g_hash_table_contains(subscriber->paths, &above))
            return TRUE;
    }
    return FALSE;
}

static void subscriber_remember(Subscriber *subscriber, TreeEvent event, const Lwm2mdPath *path)
{
    if (!subscriber->news[event])
        subscriber->news[event] = lwm2md_records_new();
    lwm2md_records_add(subscriber->news[event], path, NULL);
    if (!timer_is_running(&subscriber->all->flush))
        timer_start(&subscriber->all->flush, 0);
}

static void subscriber_note(Subscriber *subscriber, TreeEvent event, const Lwm2mdPath *path)
{
    GHashTableIter iter;
    gpointer subscribed;

    if (subscriber_covers(subscriber, path)) {
        subscriber_remember(subscriber, event, path);
        return;
    }
    g_hash_table_iter_init(&iter, subscriber->paths);
    while (g_hash_table_iter_next(&iter, &subscribed, NULL)) {
        if (path_contains(path, subscribed))
            subscriber_remember(subscriber, event, event == TREE_CHANGED ? subscribed : path);
    }
}

/* Takes the distinct paths that had `event`, in order. */
static GArray *subscriber_take_news(Subscriber *subscriber, TreeEvent event)
{
    g_autoptr(Lwm2mdRecords) news = g_steal_pointer(&subscriber->news[event]);
    GArray *paths = g_array_new(FALSE, FALSE, sizeof(Lwm2mdPath));

    if (news)
        records_sort(news);
    for (gsize i = 0; news && i < lwm2md_records_count(news); i++) {
        const Lwm2mdPath *path = &lwm2md_records_at(news, i)->path;

        if (i == 0 || !path_equal(path, &lwm2md_records_at(news, i - 1)->path))
            g_array_append_vals(paths, path, 1);
    }
    return paths;
}

static GVariant *subscriber_take_changes(Subscriber *subscriber)
{
    const Tree *tree = subscriber->all->tree;
    g_autoptr(GArray) changed = subscriber_take_news(subscriber, TREE_CHANGED);
    g_autoptr(GArray) came = subscriber_take_news(subscriber, TREE_ADDED);
    g_autoptr(GArray) went = subscriber_take_news(subscriber, TREE_REMOVED);
    g_autoptr(Lwm2mdRecords) values = lwm2md_records_new();
    GVariantBuilder added = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_STRING_ARRAY);
    GVariantBuilder removed = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_STRING_ARRAY);

    for (guint i = 0; i < changed->len; i++) {
        const Lwm2mdPath *path = &g_array_index(changed, Lwm2mdPath, i);
        const Lwm2mdResourceSpec *spec = tree_find_spec(tree, path->object, path->resource);
        gsize before = lwm2md_records_count(values);

        /* Asked again, as another app may have taken the object's id since. */
        if (spec && rights_show(subscriber->trust, path, spec))
            tree_collect_readable(tree, path, NULL, NULL, values);
        if (lwm2md_records_count(values) == before ||
            lwm2md_records_at(values, before)->value.type == LWM2MD_TYPE_NONE)
            g_array_append_vals(went, path, 1);
    }
    for (guint i = 0; i < came->len; i++) {
        if (tree_contains(tree, &g_array_index(came, Lwm2mdPath, i)))
            g_variant_builder_add(&added, "s", PATH_TEXT(&g_array_index(came, Lwm2mdPath, i)));
    }
    for (guint i = 0; i < went->len; i++)
        g_variant_builder_add(&removed, "s", PATH_TEXT(&g_array_index(went, Lwm2mdPath, i)));
    return g_variant_ref_sink(
        g_variant_new("(@a{sv}asas)", variant_from_records(values), &added, &removed));
}

static void subscriber_flush(gpointer name, gpointer data, gpointer unused)
{
    Subscriber *subscriber = data;

    if (!subscriber->news[TREE_CHANGED] && !subscriber->news[TREE_ADDED] &&
        !subscriber->news[TREE_REMOVED])
        return;

    g_autoptr(GVariant) changes = subscriber_take_changes(subscriber);

    if (subscriber->unread > SUBSCRIBER_MAX_UNREAD_BYTES)
        subscriber->missed = TRUE;
    else if (subscriber_emit(subscriber, "Changed", changes))
        subscriber->unread += g_variant_get_size(changes) + SUBSCRIBER_HEADER_BYTES;
    else
        subscriber_emit(subscriber, "Missed", g_variant_new("()"));
    subscriber_ping_if_due(subscriber);
}

static void subscriber_free(gpointer data)
{
    Subscriber *subscriber = data;
    GHashTableIter iter;
    gpointer path;

    g_hash_table_iter_init(&iter, subscriber->paths);
    while (g_hash_table_iter_next(&iter, &path, NULL))
        tree_unwatch(subscriber->all->tree, path);
    g_hash_table_unref(subscriber->paths);
    for (gsize i = 0; i < G_N_ELEMENTS(subscriber->news); i++)
        g_clear_pointer(&subscriber->news[i], lwm2md_records_free);
    subscriber->all->counts[subscriber->trust >= TRUST_GROUP]--;
    bus_cancel_calls(subscriber->all->bus, subscriber);
    presence_free(subscriber->presence);
    g_free(subscriber->name);
    g_free(subscriber);
}

static void subscriber_end(gpointer data)
{
    const Subscriber *subscriber = data;

    g_hash_table_remove(subscriber->all->by_name, subscriber->name);
}

static Subscriber *subscriptions_admit(Subscriptions *all, const Request *request, GError **error)
{
    const char *name = request_get_sender(request);
    Subscriber *subscriber = g_hash_table_lookup(all->by_name, name);
    guint *count = &all->counts[request->trust >= TRUST_GROUP];

    if (subscriber)
        return subscriber;
    if (*count == SUBSCRIPTIONS_MAX_CALLERS) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_UNAVAILABLE,
                    "%d programs have subscriptions already", SUBSCRIPTIONS_MAX_CALLERS);
        return NULL;
    }
    ++*count;
    subscriber = g_new(Subscriber, 1);
    *subscriber = (Subscriber){all, g_strdup(name), request->trust,
                               presence_new(all->bus, name, subscriber_end, subscriber),
                               g_hash_table_new_full(path_hash, path_equal, g_free, NULL)};
    g_hash_table_insert(all->by_name, subscriber->name, subscriber);
    return subscriber;
}

gboolean method_subscribe(const MethodContext *context, Request *request, GVariant *arguments,
                          GError **error)
{
    Subscriber *subscriber;
    const char *text;
    Lwm2mdPath path;

    g_variant_get(arguments, "(&s)", &text);
    if (!rights_parse_path(context->tree, request->trust, text, &path, error))
        return FALSE;
    subscriber = subscriptions_admit(context->subscriptions, request, error);
    if (!subscriber)
        return FALSE;
    if (!g_hash_table_contains(subscriber->paths, &path)) {
        if (g_hash_table_size(subscriber->paths) == SUBSCRIPTIONS_MAX_PATHS)
            return lwm2md_fail(error, LWM2MD_ERROR_TOO_LARGE,
                               "a program subscribes to at most %d paths", SUBSCRIPTIONS_MAX_PATHS);
        g_hash_table_add(subscriber->paths, g_memdup2(&path, sizeof path));
        tree_watch(context->tree, &path);
    }
    request_return(request, g_variant_new("()"));
    return TRUE;
}

gboolean method_unsubscribe(const MethodContext *context, Request *request, GVariant *arguments,
                            GError **error)
{
    Subscriber *subscriber =
        g_hash_table_lookup(context->subscriptions->by_name, request_get_sender(request));
    const char *text;
    Lwm2mdPath path;

    g_variant_get(arguments, "(&s)", &text);
    if (!path_parse(text, &path, error))
        return FALSE;
    if (!subscriber || !g_hash_table_remove(subscriber->paths, &path))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND, "the caller has no subscription to %s",
                           PATH_TEXT(&path));
    tree_unwatch(context->tree, &path);
    /* One that is behind is remembered, or it could start afresh without having read anything. */
    if (g_hash_table_size(subscriber->paths) == 0 && subscriber->pinged == 0)
        subscriber_end(subscriber);
    request_return(request, g_variant_new("()"));
    return TRUE;
}

static void subscriptions_on_tree(TreeEvent event, const Lwm2mdPath *path, gpointer data)
{
    const Subscriptions *all = data;
    const Lwm2mdResourceSpec *spec = path->depth >= PATH_RESOURCE
                                         ? tree_find_spec(all->tree, path->object, path->resource)
                                         : NULL;
    GHashTableIter iter;
    gpointer subscriber;

    if (spec && !(spec->flags & LWM2MD_READ))
        return;
    g_hash_table_iter_init(&iter, all->by_name);
    while (g_hash_table_iter_next(&iter, NULL, &subscriber)) {
        if (rights_show(((Subscriber *)subscriber)->trust, path, spec))
            subscriber_note(subscriber, event, path);
    }
}

static void subscriptions_flush(gpointer data)
{
    g_hash_table_foreach(((Subscriptions *)data)->by_name, subscriber_flush, NULL);
}

Subscriptions *subscriptions_new(Bus *bus, Tree *tree)
{
    Subscriptions *all = g_new(Subscriptions, 1);

    *all = (Subscriptions){bus, tree,
                           g_hash_table_new_full(g_str_hash, g_str_equal, NULL, subscriber_free)};
    timer_init(&all->flush, subscriptions_flush, all);
    tree_add_listener(tree, subscriptions_on_tree, all);
    return all;
}

void subscriptions_free(Subscriptions *subscriptions)
{
    tree_remove_listener(subscriptions->tree, subscriptions_on_tree, subscriptions);
    timer_stop(&subscriptions->flush);
    g_hash_table_unref(subscriptions->by_name);
    g_free(subscriptions);
}
