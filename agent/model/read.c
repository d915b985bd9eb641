#include "model/read.h"

#include "model/node.h"
#include "model/path.h"
#include "model/records.h"

typedef struct {
    Tree *tree;
    TreeFilter filter;
    ReadFunc done;
    gpointer data;
    gboolean strict; /* one path, whose absence is an error */
    guint pending;
    GError *failure; /* of the last refresh that failed */
    gsize count;
    Lwm2mdPath paths[];
} Read;

/* TRUE if the filter lets every level of `path`, which is there, through. */
static gboolean read_admits(const Read *read, const Lwm2mdPath *path)
{
    for (guint depth = 1; depth <= path->depth && read->filter != NULL; depth++) {
        Lwm2mdPath level = path_prefix(path, depth);
        const Lwm2mdResourceSpec *spec =
            depth >= PATH_RESOURCE ? tree_find_spec(read->tree, path->object, path->resource)
                                   : NULL;

        if (!read->filter(&level, spec, read->data))
            return FALSE;
    }
    return TRUE;
}

/* Why reading the one path gave no record. An object with no instances is no failure. */
static gboolean read_check_empty(Read *read, GError **error)
{
    const Lwm2mdPath *path = &read->paths[0];
    Lwm2mdPath resource = path_prefix(path, PATH_RESOURCE);
    const Resource *found = tree_find_resource(read->tree, path);

    if (!tree_require(read->tree, &resource, error))
        return FALSE;
    if (!read_admits(read, &resource))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND, "there is no %s", PATH_TEXT(path));
    if (found == NULL)
        return TRUE;
    if (!(found->spec->flags & LWM2MD_READ))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "%s cannot be read", PATH_TEXT(path));
    if (read->failure != NULL) {
        g_propagate_error(error, g_steal_pointer(&read->failure));
        return FALSE;
    }
    return tree_require(read->tree, path, error) &&
           lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND, "%s has no value", PATH_TEXT(path));
}

static void read_refreshed(const GError *failure, gpointer data)
{
    Read *read = data;
    g_autoptr(Lwm2mdRecords) records = NULL;
    g_autoptr(GError) error = NULL;

    if (failure != NULL) {
        g_clear_error(&read->failure);
        read->failure = g_error_copy(failure);
    }
    if (--read->pending > 0)
        return;
    records = lwm2md_records_new();
    for (gsize i = 0; i < read->count; i++)
        tree_collect_readable(read->tree, &read->paths[i], read->filter, read->data, records);
    if (read->strict && lwm2md_records_count(records) == 0 && !read_check_empty(read, &error))
        read->done(NULL, error, read->data);
    else
        read->done(records, NULL, read->data);
    g_clear_error(&read->failure);
    g_free(read);
}

static void read_refresh_below(Read *read, const Lwm2mdPath *target)
{
    Lwm2mdPath scope = path_prefix(target, PATH_RESOURCE), path;

    /* Found anew from its path each time, as a refresh may add and remove resources. */
    for (const Live *live = live_next(read->tree, &scope, NULL); live != NULL;
         live = live_next(read->tree, &scope, &path)) {
        path = *live_get_path(live);
        if (!(tree_find_spec(read->tree, path.object, path.resource)->flags & LWM2MD_READ) ||
            !read_admits(read, &path))
            continue;
        read->pending++;
        live_refresh(read->tree, &path, read_refreshed, read);
    }
}

static void read_start(const Read *request, const Lwm2mdPath *paths, gsize count)
{
    Read *read = g_malloc(sizeof(Read) + count * sizeof(Lwm2mdPath));

    *read = *request;
    read->pending = 1;
    for (gsize i = 0; i < count; i++)
        read->paths[i] = paths[i];
    read->count = paths_normalize(read->paths, count);
    for (gsize i = 0; i < read->count; i++)
        read_refresh_below(read, &read->paths[i]);
    read_refreshed(NULL, read);
}

void read_path(Tree *tree, const Lwm2mdPath *path, TreeFilter filter, ReadFunc done, gpointer data)
{
    read_start(&(Read){tree, filter, done, data, .strict = TRUE}, path, 1);
}

void read_paths(Tree *tree, const Lwm2mdPath *paths, gsize count, TreeFilter filter, ReadFunc done,
                gpointer data)
{
    read_start(&(Read){tree, filter, done, data, .strict = FALSE}, paths, count);
}
