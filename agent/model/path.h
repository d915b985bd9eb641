/* Comparing, parsing and printing paths. */
#pragma once

#include <lwm2md/value.h>

#define PATH_ROOT (&(const Lwm2mdPath){.depth = 0})

enum {
    PATH_OBJECT = 1,
    PATH_INSTANCE,
    PATH_RESOURCE,
    PATH_ITEM,
};

typedef struct {
    char text[sizeof "/65535/65535/65535/65535"];
} PathText;

/* "/3/0/9", valid to the end of the full expression that it stands in. */
#define PATH_TEXT(path) (path_to_text(path).text)
PathText path_to_text(const Lwm2mdPath *path);

/* Parses "/3/0/9". The first and a last slash may be there or not, and "/3//9" means instance 0.
 * Ids are decimal and below 65535. Fails with LWM2MD_ERROR_INVALID. */
gboolean path_parse(const char *text, Lwm2mdPath *path, GError **error);

/* Parses `size` bytes as one id. */
gboolean path_parse_id(const char *text, gsize size, guint16 *id);

/* Orders by ids, a parent before its children. */
int path_compare(const Lwm2mdPath *a, const Lwm2mdPath *b);
gboolean path_equal(gconstpointer a, gconstpointer b);
guint path_hash(gconstpointer path);

/* TRUE if `inner` is `outer` or below it. */
gboolean path_contains(const Lwm2mdPath *outer, const Lwm2mdPath *inner);

/* `path` cut to at most `depth` ids. */
Lwm2mdPath path_prefix(const Lwm2mdPath *path, guint depth);

/* `path`, which is above a resource instance, with one more id. */
Lwm2mdPath path_child(const Lwm2mdPath *path, guint16 id);

/* Sorts `paths`, and drops each that lies within another. Returns how many are left. */
gsize paths_normalize(Lwm2mdPath *paths, gsize count);
