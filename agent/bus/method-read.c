#include "bus/callers.h"
#include "bus/methods.h"
#include "model/path.h"
#include "model/read.h"

#define READ_SECURITY_OBJECT 0

/* Why `path` is kept from this caller, or NULL. */
static const char *read_find_objection(const Request *request, const Lwm2mdPath *path,
                                       const Lwm2mdResourceSpec *spec)
{
    if (path->depth >= PATH_OBJECT && path->object == READ_SECURITY_OBJECT)
        return "the Security object is never served";
    if (spec && (spec->flags & LWM2MD_PRIVATE) && request->trust < TRUST_GROUP)
        return "private to root, the agent's user and the group " CALLERS_GROUP;
    return NULL;
}

static gboolean read_is_visible(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                gpointer request)
{
    return read_find_objection(request, path, spec) == NULL;
}

static void read_on_done(const Lwm2mdRecords *records, const GError *error, gpointer request)
{
    if (error)
        request_fail(request, error);
    else
        request_return_records(request, records);
}

void method_read(const MethodContext *context, Request *request, GVariant *arguments)
{
    g_autoptr(GError) error = NULL;
    const char *text;
    Lwm2mdPath path;

    g_variant_get(arguments, "(&s)", &text);
    if (!path_parse(text, &path, &error)) {
        request_fail(request, error);
        return;
    }

    const Lwm2mdResourceSpec *spec = path.depth >= PATH_RESOURCE
                                         ? tree_find_spec(context->tree, path.object, path.resource)
                                         : NULL;
    const char *objection = read_find_objection(request, &path, spec);

    if (objection)
        request_refuse(request, LWM2MD_ERROR_UNAUTHORIZED, "%s: %s", PATH_TEXT(&path), objection);
    else
        read_path(context->tree, &path, read_is_visible, read_on_done, request);
}
