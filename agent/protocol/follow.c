#include "protocol/follow.h"

#include "model/path.h"
#include "model/records.h"

typedef struct {
    Tree *tree;
    Lwm2mdPath target;
    TreeFilter filter;
    ReadFunc done;
    gpointer data;
    Lwm2mdRecords *found; /* also the queue: the links from `next` on are still to be followed */
    gsize next;
    GHashTable *seen;
    gboolean running, waiting;
} Follower;

static void follow_run(Follower *follower);

static gboolean follow_filter(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec, gpointer data)
{
    const Follower *follower = data;

    return !path_contains(&follower->target, path) && follower->filter(path, spec, follower->data);
}

static void follow_arrived(const Lwm2mdRecords *records, const GError *error, gpointer data)
{
    Follower *follower = data;

    if (records != NULL)
        records_append(follower->found, records);
    follower->waiting = FALSE;
    if (!follower->running)
        follow_run(follower);
}

/* A loop, so that the stack does not grow with a long chain. */
static void follow_run(Follower *follower)
{
    follower->running = TRUE;
    while (!follower->waiting && follower->next < lwm2md_records_count(follower->found)) {
        Lwm2mdValue value = lwm2md_records_at(follower->found, follower->next++)->value;

        if (value.type != LWM2MD_TYPE_OBJLNK ||
            !g_hash_table_add(follower->seen, GUINT_TO_POINTER((guint)value.link.object << 16 |
                                                               value.link.instance)))
            continue;
        follower->waiting = TRUE;
        read_paths(follower->tree, LWM2MD_PATH(value.link.object, value.link.instance), 1,
                   follow_filter, follow_arrived, follower);
    }
    follower->running = FALSE;
    if (follower->waiting)
        return;
    follower->done(follower->found, NULL, follower->data);
    lwm2md_records_free(follower->found);
    g_hash_table_unref(follower->seen);
    g_free(follower);
}

void follow_links(Tree *tree, const Lwm2mdPath *target, const Lwm2mdRecords *records,
                  TreeFilter filter, ReadFunc done, gpointer data)
{
    Follower *follower = g_new(Follower, 1);

    *follower = (Follower){
        tree, *target, filter, done, data, lwm2md_records_new(), 0, g_hash_table_new(NULL, NULL)};
    records_append(follower->found, records);
    follow_run(follower);
}
