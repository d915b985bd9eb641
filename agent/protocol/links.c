#include "protocol/links.h"

#include "codec/codec.h"
#include "codec/link-format.h"
#include "model/definition.h"
#include "model/path.h"
#include "protocol/core-objects.h"

typedef struct {
    const Tree *tree;
    const Discovery *discovery;
    GString *out;
    View view;
    gboolean for_bootstrap;
} Listing;

static void links_append_version(const Listing *listing, const Lwm2mdObject *object)
{
    guint version = view_get_object_version(&listing->view, object);

    if (view_states_version(&listing->view, object))
        g_string_append_printf(listing->out, ";ver=%u.%u", VERSION_MAJOR(version),
                               VERSION_MINOR(version));
}

static void links_append_account(const Listing *listing, const Lwm2mdPath *path)
{
    Lwm2mdPath id =
        path_child(path, path->object == OBJECT_SERVER ? SERVER_ID : SECURITY_SERVER_ID);
    Lwm2mdPath uri = path_child(path, SECURITY_URI);

    if (path->object == OBJECT_SECURITY && core_is_bootstrap_account(listing->tree, path->instance))
        return;
    if (tree_contains(listing->tree, &id))
        g_string_append_printf(listing->out, ";ssid=%u",
                               (guint)core_get_number(listing->tree, &id, 0));
    if (path->object == OBJECT_SECURITY && listing->view.version > VERSION(1, 0))
        link_format_append_quoted(listing->out, "uri", core_get_text(listing->tree, &uri));
}

static gboolean links_visit_instances(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                      gpointer data)
{
    const Listing *listing = data;
    const Lwm2mdObject *object = tree_find_object(listing->tree, path->object);

    if (core_holds_keys(path->object) && !listing->for_bootstrap)
        return FALSE;
    if (path->depth == PATH_INSTANCE) {
        link_format_append_path(listing->out, path);
        if (listing->for_bootstrap && path->object <= OBJECT_SERVER)
            links_append_account(listing, path);
        return FALSE;
    }
    if (view_states_version(&listing->view, object) ||
        tree_next_instance(object, 0) == LWM2MD_NO_ID) {
        link_format_append_path(listing->out, path);
        links_append_version(listing, object);
    }
    return TRUE;
}

void links_for_bootstrap(const Tree *tree, guint version, const Lwm2mdPath *target, GString *out)
{
    link_format_append_path(out, PATH_ROOT);
    g_string_append_printf(out, ";lwm2m=%u.%u", VERSION_MAJOR(version), VERSION_MINOR(version));
    tree_walk(tree, target, links_visit_instances, &(Listing){tree, NULL, out, {version}, TRUE});
}

/* 1.0 knows only the announcement of JSON, which is optional there. */
static void links_append_formats(guint version, GString *out)
{
    g_autoptr(GString) list = g_string_new(NULL);
    const Codec *codec;

    if (version == VERSION(1, 0)) {
        g_string_append_printf(out, ";ct=%d", FORMAT_JSON);
        return;
    }
    for (gsize i = 0; (codec = codec_at(i)) != NULL; i++) {
        if (codec->since <= version && codec->format > FORMAT_OPAQUE)
            g_string_append_printf(list, " %d", codec->format);
    }
    link_format_append_quoted(out, "ct", list->str + 1);
}

void links_for_registration(const Tree *tree, const View *view, GString *out)
{
    link_format_append_path(out, PATH_ROOT);
    link_format_append_quoted(out, "rt", "oma.lwm2m");
    links_append_formats(view->version, out);
    tree_walk(tree, PATH_ROOT, links_visit_instances, &(Listing){tree, NULL, out, *view});
}

static gboolean links_count_item(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                 gpointer count)
{
    *(guint *)count += path->depth == PATH_ITEM;
    return TRUE;
}

static gboolean links_visit_for_discover(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                         gpointer data)
{
    const Listing *listing = data;
    const Discovery *discovery = listing->discovery;
    guint count = 0;

    if (!discovery->filter(path, spec, discovery->data))
        return FALSE;
    if (path->depth < discovery->target.depth)
        return TRUE;
    link_format_append_path(listing->out, path);
    if (path->depth == PATH_OBJECT)
        links_append_version(listing, tree_find_object(listing->tree, path->object));
    if (path->depth == PATH_RESOURCE && (spec->flags & LWM2MD_MULTIPLE)) {
        tree_walk(listing->tree, path, links_count_item, &count);
        g_string_append_printf(listing->out, ";dim=%u", count);
    }
    discovery->annotate(path, listing->out, discovery->data);
    return path->depth < discovery->depth;
}

void links_for_discover(const Tree *tree, const View *view, const Discovery *discovery,
                        GString *out)
{
    tree_walk(tree, &discovery->target, links_visit_for_discover,
              &(Listing){tree, discovery, out, *view});
}
