#include "bus/rights.h"

#include "bus/callers.h"
#include "model/path.h"

#define RIGHTS_SECURITY_OBJECT 0

/* Why `path` is kept from the caller, or NULL. */
static const char *rights_find_objection(Trust trust, const Lwm2mdPath *path,
                                         const Lwm2mdResourceSpec *spec)
{
    if (path->depth >= PATH_OBJECT && path->object == RIGHTS_SECURITY_OBJECT)
        return "the Security object is never served";
    if (spec && (spec->flags & LWM2MD_PRIVATE) && trust < TRUST_GROUP)
        return "private to root, the agent's user and the group " CALLERS_GROUP;
    return NULL;
}

gboolean rights_show(Trust trust, const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec)
{
    return rights_find_objection(trust, path, spec) == NULL;
}

gboolean rights_parse_path(const Tree *tree, Trust trust, const char *text, Lwm2mdPath *path,
                           GError **error)
{
    if (!path_parse(text, path, error))
        return FALSE;

    const Lwm2mdResourceSpec *spec =
        path->depth >= PATH_RESOURCE ? tree_find_spec(tree, path->object, path->resource) : NULL;
    const char *objection = rights_find_objection(trust, path, spec);

    return !objection ||
           lwm2md_fail(error, LWM2MD_ERROR_UNAUTHORIZED, "%s: %s", PATH_TEXT(path), objection);
}

gboolean rights_parse_target(const Tree *tree, const Request *request, GVariant *arguments,
                             Lwm2mdPath *path, GError **error)
{
    const char *text;

    g_variant_get_child(arguments, 0, "&s", &text);
    return rights_parse_path(tree, request->trust, text, path, error);
}
