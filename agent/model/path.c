#include "model/path.h"

PathText path_to_text(const Lwm2mdPath *path)
{
    PathText result = {"/"};
    char *out = result.text;

    for (guint level = 0; level < path->depth; level++) {
        guint id = path->ids[level];
        guint scale = 10000;

        *out++ = '/';
        while (scale > 1 && scale > id)
            scale /= 10;
        for (; scale > 0; scale /= 10)
            *out++ = (char)('0' + id / scale % 10);
    }
    return result;
}

gboolean path_parse_id(const char *text, gsize size, guint16 *id)
{
    guint number = 0;

    if (size == 0)
        return FALSE;
    for (gsize i = 0; i < size; i++) {
        if (!g_ascii_isdigit(text[i]))
            return FALSE;
        number = number * 10 + (guint)(text[i] - '0');
        if (number >= LWM2MD_NO_ID)
            return FALSE;
    }
    *id = (guint16)number;
    return TRUE;
}

gboolean path_parse(const char *text, Lwm2mdPath *path, GError **error)
{
    Lwm2mdPath result = {0};
    const char *rest = text + (*text == '/');

    while (*rest != '\0') {
        gsize size = strcspn(rest, "/");
        gboolean implied_instance = size == 0 && result.depth == PATH_OBJECT;

        if (result.depth == PATH_ITEM)
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a path has at most four ids");
        if (!implied_instance && !path_parse_id(rest, size, &result.ids[result.depth])) {
            g_autofree char *shown = g_utf8_make_valid(rest, (gssize)MIN(size, 32));

            return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                               "'%s' in a path is not an id from 0 to 65534", shown);
        }
        result.depth++;
        rest += size + (rest[size] == '/');
    }
    *path = result;
    return TRUE;
}

int path_compare(const Lwm2mdPath *a, const Lwm2mdPath *b)
{
    guint shared = MIN(a->depth, b->depth);

    for (guint level = 0; level < shared; level++) {
        if (a->ids[level] != b->ids[level])
            return a->ids[level] - b->ids[level];
    }
    return a->depth - b->depth;
}

gboolean path_equal(gconstpointer a, gconstpointer b)
{
    return path_compare(a, b) == 0;
}

guint path_hash(gconstpointer path)
{
    const Lwm2mdPath *self = path;
    guint hash = self->depth;

    for (guint level = 0; level < self->depth; level++)
        hash = hash * 65599 + self->ids[level];
    return hash;
}

gboolean path_contains(const Lwm2mdPath *outer, const Lwm2mdPath *inner)
{
    return outer->depth <= inner->depth &&
           memcmp(outer->ids, inner->ids, outer->depth * sizeof outer->ids[0]) == 0;
}

Lwm2mdPath path_prefix(const Lwm2mdPath *path, guint depth)
{
    Lwm2mdPath result = {.depth = (guint8)MIN(depth, path->depth)};

    for (guint level = 0; level < result.depth; level++)
        result.ids[level] = path->ids[level];
    return result;
}

Lwm2mdPath path_child(const Lwm2mdPath *path, guint16 id)
{
    Lwm2mdPath result = *path;

    g_assert(path->depth < PATH_ITEM);
    result.ids[result.depth++] = id;
    return result;
}

static int paths_compare(const void *a, const void *b)
{
    return path_compare(a, b);
}

gsize paths_normalize(Lwm2mdPath *paths, gsize count)
{
    gsize kept = 0;

    if (count < 2)
        return count;
    qsort(paths, count, sizeof(Lwm2mdPath), paths_compare);
    for (gsize i = 0; i < count; i++) {
        if (kept == 0 || !path_contains(&paths[kept - 1], &paths[i]))
            paths[kept++] = paths[i];
    }
    return kept;
}
