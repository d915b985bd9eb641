#include "protocol/watcher.h"

#include "base/clock.h"
#include "model/path.h"
#include "model/read.h"
#include "model/records.h"
#include "model/value.h"

#include <math.h>

#define NEVER G_MAXINT64

struct Watchers {
    Tree *tree;
    const WatcherHandlers *handlers;
    GHashTable *index; /* a path of at most a resource -> a GPtrArray of Watcher */
};

/* Counted, so that a slow read can outlast it. */
struct Watcher {
    Watchers *watchers; /* NULL once freed */
    gpointer data;
    Lwm2mdRecords *known;
    gint64 fired, evaluated, refreshed; /* when each last happened */
    gboolean dirty;                     /* a value may differ from the known one */
    gboolean reading;                   /* live resources are being refreshed */
    gboolean forced;                    /* and pmax has passed */
    gint64 held;                        /* the pmin that a change waits for, or NEVER */
    Timer timer;
    gsize count;
    Lwm2mdPath paths[];
};

/* In microseconds. Of several paths, the shortest of each. */
typedef struct {
    gint64 pmin, pmax, epmin, epmax;
} Periods;

static gint64 watcher_after(gint64 start, gint64 period)
{
    return period == NEVER ? NEVER : start + period;
}

/* A maximum of 0, or one below its minimum, is none. */
static void watcher_narrow(const Attributes *attributes, Attribute min, Attribute max,
                           gint64 *shortest_min, gint64 *shortest_max)
{
    double low = attributes_get(attributes, min, 0), high = attributes_get(attributes, max, 0);

    *shortest_min = MIN(*shortest_min, SECONDS(low));
    if (high > 0 && high >= low)
        *shortest_max = MIN(*shortest_max, SECONDS(high));
}

static Attributes watcher_get_attributes(const Watcher *watcher, gsize index)
{
    return watcher->watchers->handlers->attributes(&watcher->paths[index], watcher->data);
}

static Periods watcher_get_periods(const Watcher *watcher)
{
    Periods periods = {NEVER, NEVER, NEVER, NEVER};

    for (gsize i = 0; i < watcher->count; i++) {
        Attributes attributes = watcher_get_attributes(watcher, i);

        watcher_narrow(&attributes, ATTRIBUTE_PMIN, ATTRIBUTE_PMAX, &periods.pmin, &periods.pmax);
        watcher_narrow(&attributes, ATTRIBUTE_EPMIN, ATTRIBUTE_EPMAX, &periods.epmin,
                       &periods.epmax);
    }
    return periods;
}

static gboolean watcher_number_matters(const Attributes *attributes, double known, double now)
{
    double gt = attributes_get(attributes, ATTRIBUTE_GT, INFINITY);
    double lt = attributes_get(attributes, ATTRIBUTE_LT, -INFINITY);
    double st = attributes_get(attributes, ATTRIBUTE_ST, INFINITY);

    /* The margin makes 0.3 - 0.1 reach a step of 0.2. */
    return (isinf(gt) && isinf(lt) && isinf(st)) || (known > gt) != (now > gt) ||
           (known < lt) != (now < lt) || fabs(now - known) >= st * (1 - 1e-9);
}

static gboolean watcher_value_matters(const Attributes *attributes, Lwm2mdValue *known,
                                      const Lwm2mdValue *now)
{
    if (value_equal(known, now))
        return FALSE;
    if (known->type == now->type && value_type_is_number(now->type))
        return watcher_number_matters(attributes, value_to_double(known), value_to_double(now));
    if (known->type != LWM2MD_TYPE_BOOLEAN || now->type != LWM2MD_TYPE_BOOLEAN ||
        attributes_get(attributes, ATTRIBUTE_EDGE, now->boolean) == now->boolean)
        return TRUE;
    /* The other edge is not told, but the next one starts from it. */
    known->boolean = now->boolean;
    return FALSE;
}

static gboolean watcher_is_within(const Lwm2mdRecords *records, gsize index, const Lwm2mdPath *path)
{
    return index < lwm2md_records_count(records) &&
           path_contains(path, &lwm2md_records_at(records, index)->path);
}

static gboolean watcher_path_matters(Watcher *watcher, const Lwm2mdPath *path,
                                     const Attributes *attributes, const Lwm2mdRecords *sample)
{
    gsize old = records_lower_bound(watcher->known, path), new = records_lower_bound(sample, path);

    for (; watcher_is_within(watcher->known, old, path) && watcher_is_within(sample, new, path);
         old++, new ++) {
        Lwm2mdRecord *known = (Lwm2mdRecord *)lwm2md_records_at(watcher->known, old);
        const Lwm2mdRecord *now = lwm2md_records_at(sample, new);

        if (!path_equal(&known->path, &now->path) ||
            watcher_value_matters(attributes, &known->value, &now->value))
            return TRUE;
    }
    return watcher_is_within(watcher->known, old, path) || watcher_is_within(sample, new, path);
}

/* The shortest pmin among the paths whose change is worth a notification, or NEVER. */
static gint64 watcher_evaluate(Watcher *watcher, const Lwm2mdRecords *sample)
{
    gint64 pmin = NEVER;

    for (gsize i = 0; i < watcher->count; i++) {
        Attributes attributes = watcher_get_attributes(watcher, i);

        if (watcher_path_matters(watcher, &watcher->paths[i], &attributes, sample))
            pmin = MIN(pmin, SECONDS(attributes_get(&attributes, ATTRIBUTE_PMIN, 0)));
    }
    return pmin;
}

static Lwm2mdRecords *watcher_collect(const Watcher *watcher)
{
    Lwm2mdRecords *sample = lwm2md_records_new();

    for (gsize i = 0; i < watcher->count; i++)
        tree_collect_readable(watcher->watchers->tree, &watcher->paths[i],
                              watcher->watchers->handlers->filter, watcher->data, sample);
    return sample;
}

static void watcher_schedule(Watcher *watcher, const Periods *periods)
{
    gint64 due = watcher_after(watcher->fired, watcher->held);

    if (watcher->dirty)
        due = MIN(due, watcher->evaluated + periods->epmin);
    if (!watcher->reading)
        due = MIN(due, MIN(watcher_after(watcher->fired, periods->pmax),
                           watcher_after(watcher->refreshed, periods->epmax)));
    if (due == NEVER)
        timer_stop(&watcher->timer);
    else
        timer_start_at(&watcher->timer, due);
}

/* Takes `sample`. The watcher may be gone afterwards. */
static void watcher_fire(Watcher *watcher, Lwm2mdRecords *sample, const Periods *periods)
{
    lwm2md_records_free(watcher->known);
    watcher->known = sample;
    watcher->fired = clock_now();
    watcher->held = NEVER;
    watcher->dirty = watcher->forced = FALSE;
    watcher_schedule(watcher, periods);
    watcher->watchers->handlers->fire(sample, watcher->data);
}

static void watcher_clear(gpointer data)
{
    lwm2md_records_free(((Watcher *)data)->known);
}

static gboolean watcher_filter(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                               gpointer data)
{
    const Watcher *watcher = data;

    return watcher->watchers != NULL &&
           watcher->watchers->handlers->filter(path, spec, watcher->data);
}

static void watcher_refreshed(const Lwm2mdRecords *records, const GError *error, gpointer data)
{
    Watcher *watcher = data;

    watcher->reading = FALSE;
    watcher->refreshed = clock_now();
    if (watcher->watchers != NULL && watcher->forced) {
        Periods periods = watcher_get_periods(watcher);

        watcher_fire(watcher, records_copy(records), &periods);
    } else if (watcher->watchers != NULL) {
        timer_start(&watcher->timer, 0);
    }
    g_rc_box_release_full(watcher, watcher_clear);
}

/* A change is told with the values held. Only pmax and epmax ask the sources, as otherwise two
 * observers of a clock would keep each other busy. */
static void watcher_wake(gpointer data)
{
    Watcher *watcher = data;
    Periods periods = watcher_get_periods(watcher);
    g_autoptr(Lwm2mdRecords) sample = NULL;
    gint64 now = clock_now();

    if (watcher->dirty && now >= watcher->evaluated + periods.epmin) {
        /* A change that waits for pmin is not forgotten if the value goes back. */
        if (watcher->held > periods.pmin || watcher->held == NEVER) {
            sample = watcher_collect(watcher);
            watcher->held = MIN(watcher->held, watcher_evaluate(watcher, sample));
        }
        watcher->evaluated = now;
        watcher->dirty = FALSE;
    }
    if (watcher->held != NEVER && (watcher->count == 1 || watcher->held < periods.pmin))
        watcher->held = periods.pmin;
    if (now >= watcher_after(watcher->fired, watcher->held)) {
        watcher_fire(watcher, sample != NULL ? g_steal_pointer(&sample) : watcher_collect(watcher),
                     &periods);
        return;
    }
    watcher->forced |= now >= watcher_after(watcher->fired, periods.pmax);
    if (watcher->reading ||
        (!watcher->forced && now < watcher_after(watcher->refreshed, periods.epmax))) {
        watcher_schedule(watcher, &periods);
        return;
    }
    watcher->reading = TRUE;
    watcher_schedule(watcher, &periods);
    read_paths(watcher->watchers->tree, watcher->paths, watcher->count, watcher_filter,
               watcher_refreshed, g_rc_box_acquire(watcher));
}

static void watchers_touch(const GPtrArray *bucket)
{
    for (guint i = 0; bucket != NULL && i < bucket->len; i++) {
        Watcher *watcher = bucket->pdata[i];

        watcher->dirty = TRUE;
        timer_start(&watcher->timer, 0);
    }
}

static void watchers_touch_above(const Watchers *watchers, const Lwm2mdPath *path)
{
    for (guint depth = 0; depth <= MIN(path->depth, PATH_RESOURCE); depth++) {
        Lwm2mdPath above = path_prefix(path, depth);

        watchers_touch(g_hash_table_lookup(watchers->index, &above));
    }
}

void watchers_reconsider(Watchers *watchers, const Lwm2mdPath *path)
{
    GHashTableIter iter;
    gpointer below, bucket;

    watchers_touch_above(watchers, path);
    g_hash_table_iter_init(&iter, watchers->index);
    while (path->depth < PATH_RESOURCE && g_hash_table_iter_next(&iter, &below, &bucket)) {
        if (path_contains(path, below))
            watchers_touch(bucket);
    }
}

static void watchers_on_tree_changed(TreeEvent event, const Lwm2mdPath *path, gpointer watchers)
{
    /* What is added is empty, and each of its resources is announced in turn. */
    if (event == TREE_REMOVED)
        watchers_reconsider(watchers, path);
    else
        watchers_touch_above(watchers, path);
}

Watchers *watchers_new(Tree *tree, const WatcherHandlers *handlers)
{
    Watchers *watchers = g_new(Watchers, 1);

    *watchers = (Watchers){
        tree, handlers,
        g_hash_table_new_full(path_hash, path_equal, g_free, (GDestroyNotify)g_ptr_array_unref)};
    tree_add_listener(tree, watchers_on_tree_changed, watchers);
    return watchers;
}

void watchers_free(Watchers *watchers)
{
    tree_remove_listener(watchers->tree, watchers_on_tree_changed, watchers);
    g_hash_table_unref(watchers->index);
    g_free(watchers);
}

Watcher *watcher_new(Watchers *watchers, const Lwm2mdPath *paths, gsize count,
                     const Lwm2mdRecords *known, gpointer data)
{
    Watcher *watcher = g_rc_box_alloc0(sizeof(Watcher) + count * sizeof(Lwm2mdPath));
    Periods periods;

    watcher->watchers = watchers;
    watcher->data = data;
    watcher->fired = watcher->evaluated = watcher->refreshed = clock_now();
    watcher->held = NEVER;
    watcher->count = count;
    timer_init(&watcher->timer, watcher_wake, watcher);
    for (gsize i = 0; i < count; i++) {
        Lwm2mdPath key = path_prefix(&paths[i], PATH_RESOURCE);

        watcher->paths[i] = paths[i];
        if (!g_hash_table_contains(watchers->index, &key))
            g_hash_table_insert(watchers->index, g_memdup2(&key, sizeof key), g_ptr_array_new());
        g_ptr_array_add(g_hash_table_lookup(watchers->index, &key), watcher);
        tree_watch(watchers->tree, &paths[i]);
    }
    watcher->known = known != NULL ? records_copy(known) : watcher_collect(watcher);
    periods = watcher_get_periods(watcher);
    watcher_schedule(watcher, &periods);
    return watcher;
}

void watcher_free(Watcher *watcher)
{
    Watchers *watchers = g_steal_pointer(&watcher->watchers);

    for (gsize i = 0; i < watcher->count; i++) {
        Lwm2mdPath key = path_prefix(&watcher->paths[i], PATH_RESOURCE);
        GPtrArray *bucket = g_hash_table_lookup(watchers->index, &key);

        g_ptr_array_remove_fast(bucket, watcher);
        if (bucket->len == 0)
            g_hash_table_remove(watchers->index, &key);
        tree_unwatch(watchers->tree, &watcher->paths[i]);
    }
    timer_stop(&watcher->timer);
    g_rc_box_release_full(watcher, watcher_clear);
}

const Lwm2mdRecords *watcher_get_known(const Watcher *watcher)
{
    return watcher->known;
}
