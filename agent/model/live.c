/* Resources whose source has no change event: refreshing them, and polling while observed. */
#include "base/clock.h"
#include "model/node.h"
#include "model/path.h"
#include "model/task.h"

typedef struct {
    LiveFunc done;
    gpointer data;
} Waiter;

/* Counted: its resource holds it, and so does each refresh. */
struct Live {
    Lwm2mdPath path;
    Lwm2mdObject *object; /* NULL once the resource is gone */
    guint poll_seconds;
    Timer poll;
    gboolean refreshing;
    Waiter first;   /* who asked for the refresh under way */
    GSList *joined; /* of Waiter */
};

static gboolean live_is_watched(const Live *live)
{
    for (guint depth = 0; depth <= PATH_RESOURCE; depth++) {
        Lwm2mdPath above = path_prefix(&live->path, depth);

        if (g_hash_table_contains(live->object->tree->watches, &above))
            return TRUE;
    }
    return FALSE;
}

static void live_schedule(Live *live)
{
    gint64 period = SECONDS(live->poll_seconds);

    if (period == 0 || !live_is_watched(live))
        timer_stop(&live->poll);
    /* On a common grid, so that resources with one period share their wake-up and notification. */
    else if (!timer_is_running(&live->poll))
        timer_start_at(&live->poll, (clock_now() / period + 1) * period);
}

static void live_poll(gpointer data)
{
    Live *live = data;

    live_schedule(live);
    if (!live->refreshing)
        live_refresh(live->object->tree, &live->path, NULL, NULL);
}

Live *live_new(Lwm2mdObject *object, const Lwm2mdPath *path)
{
    Live *live = g_rc_box_new0(Live);

    live->path = *path;
    live->object = object;
    timer_init(&live->poll, live_poll, live);
    g_tree_insert(object->tree->lives, &live->path, live);
    return live;
}

void live_set_period(Live *live, guint poll_seconds)
{
    if (live->poll_seconds != poll_seconds)
        timer_stop(&live->poll);
    live->poll_seconds = poll_seconds;
    live_schedule(live);
}

void live_release(Live *live)
{
    timer_stop(&live->poll);
    g_tree_remove(live->object->tree->lives, &live->path);
    live->object = NULL;
    g_rc_box_release(live);
}

const Lwm2mdPath *live_get_path(const Live *live)
{
    return &live->path;
}

static void live_refreshed(const GError *error, gpointer data)
{
    Live *live = data;
    Waiter first = live->first;
    GSList *joined = g_slist_reverse(g_steal_pointer(&live->joined));

    live->refreshing = FALSE;
    /* A value that could not be confirmed is no longer real. */
    if (error != NULL && live->object != NULL) {
        g_debug("%s: %s", PATH_TEXT(&live->path), error->message);
        object_clear_value(live->object, &live->path);
    }
    if (first.done != NULL)
        first.done(error, first.data);
    for (const GSList *link = joined; link != NULL; link = link->next) {
        const Waiter *waiter = link->data;

        waiter->done(error, waiter->data);
    }
    g_slist_free_full(joined, g_free);
}

void live_refresh(Tree *tree, const Lwm2mdPath *path, LiveFunc done, gpointer data)
{
    Live *live = g_tree_lookup(tree->lives, path);
    Waiter waiter = {done, data};
    Lwm2mdTask *task;

    if (live == NULL || live->object->ops.refresh == NULL) {
        if (done != NULL)
            done(NULL, data);
    } else if (live->refreshing) {
        if (done != NULL)
            live->joined = g_slist_prepend(live->joined, g_memdup2(&waiter, sizeof waiter));
    } else {
        live->refreshing = TRUE;
        live->first = waiter;
        task = task_new(live_refreshed, g_rc_box_acquire(live), g_rc_box_release);
        live->object->ops.refresh(live->object->data, &live->path, task);
        task_await(task);
    }
}

const Live *live_next(const Tree *tree, const Lwm2mdPath *scope, const Lwm2mdPath *after)
{
    GTreeNode *node = after != NULL ? g_tree_upper_bound(tree->lives, after)
                                    : g_tree_lower_bound(tree->lives, scope);

    return node != NULL && path_contains(scope, g_tree_node_key(node)) ? g_tree_node_value(node)
                                                                       : NULL;
}

static void live_count_watch(Tree *tree, const Lwm2mdPath *path, int change)
{
    Lwm2mdPath scope = path_prefix(path, PATH_RESOURCE);
    int before = GPOINTER_TO_INT(g_hash_table_lookup(tree->watches, &scope));

    if (before + change > 0)
        g_hash_table_insert(tree->watches, g_memdup2(&scope, sizeof scope),
                            GINT_TO_POINTER(before + change));
    else
        g_hash_table_remove(tree->watches, &scope);
    if (before > 0 && before + change > 0)
        return;
    for (const Live *live = live_next(tree, &scope, NULL); live != NULL;
         live = live_next(tree, &scope, &live->path))
        live_schedule((Live *)live);
}

void tree_watch(Tree *tree, const Lwm2mdPath *path)
{
    live_count_watch(tree, path, 1);
}

void tree_unwatch(Tree *tree, const Lwm2mdPath *path)
{
    live_count_watch(tree, path, -1);
}
