#include "bus/providers.h"

#include "bus/presence.h"
#include "bus/provided.h"
#include "bus/values.h"
#include "model/path.h"
#include "model/records.h"

#define PROVIDERS_MAX_APPS 128
#define APP_MAX_OBJECTS 64
#define APP_MAX_MIB 16
#define APP_MAX_BYTES ((gsize)APP_MAX_MIB << 20)

struct Providers {
    Bus *bus;
    Tree *tree;
    GHashTable *by_name; /* unique name -> App */
};

typedef struct {
    Providers *all;
    char *name;
    Presence *presence;
    Handler *handler;
    GHashTable *objects; /* id -> Provided */
    gsize weight;        /* what it held when last weighed, and all that it has sent since */
} App;

static void app_free(gpointer data)
{
    App *app = data;

    handler_free(app->handler);
    g_hash_table_unref(app->objects);
    presence_free(app->presence);
    g_free(app->name);
    g_free(app);
}

static void app_on_gone(gpointer data)
{
    const App *app = data;

    if (g_hash_table_size(app->objects) > 0)
        g_message("The app %s has left, and its objects with it", app->name);
    g_hash_table_remove(app->all->by_name, app->name);
}

static App *providers_find(const Providers *all, const Request *request)
{
    return g_hash_table_lookup(all->by_name, request_get_sender(request));
}

static App *providers_add(Providers *all, const char *name)
{
    App *app = g_new(App, 1);

    *app = (App){all, g_strdup(name), presence_new(all->bus, name, app_on_gone, app),
                 handler_new(all->bus, name),
                 g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)provided_free)};
    g_hash_table_insert(all->by_name, app->name, app);
    return app;
}

/* `app` may be NULL. */
static Provided *app_require(const App *app, const Lwm2mdPath *path, GError **error)
{
    Provided *provided = app && path->depth >= PATH_OBJECT
                             ? g_hash_table_lookup(app->objects, GUINT_TO_POINTER(path->object))
                             : NULL;

    if (!provided)
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_UNAUTHORIZED,
                    "%s is in no object that this connection provides", PATH_TEXT(path));
    return provided;
}

/* The weight of what `records` (or NULL) would take the place of. */
static gsize app_weigh_replaced(const App *app, const Lwm2mdRecords *records)
{
    g_autoptr(Lwm2mdRecords) held = lwm2md_records_new();

    for (gsize i = 0; records && i < lwm2md_records_count(records); i++) {
        const Lwm2mdPath *path = &lwm2md_records_at(records, i)->path;
        Lwm2mdPath resource = path_prefix(path, PATH_RESOURCE);

        if (path->depth < PATH_RESOURCE)
            continue;
        tree_collect(app->all->tree, &resource, NULL, NULL, held);
        i = records_run_end(records, i, PATH_RESOURCE) - 1;
    }
    return provided_weigh(held);
}

/* Weighing takes a walk through all the app's values, so it waits until the limit is in doubt. */
static gboolean app_spend(App *app, gsize weight, const Lwm2mdRecords *records, GError **error)
{
    GHashTableIter iter;
    gpointer provided;

    if (app->weight + weight > APP_MAX_BYTES) {
        app->weight = 0;
        g_hash_table_iter_init(&iter, app->objects);
        while (g_hash_table_iter_next(&iter, NULL, &provided))
            app->weight += provided_get_weight(provided);
        if (app->weight + weight > APP_MAX_BYTES + app_weigh_replaced(app, records))
            return lwm2md_fail(error, LWM2MD_ERROR_TOO_LARGE,
                               "an app's definitions and values take at most %d MiB", APP_MAX_MIB);
    }
    app->weight += weight;
    return TRUE;
}

gboolean method_provide(const MethodContext *context, Request *request, GVariant *arguments,
                        GError **error)
{
    Providers *all = context->providers;
    g_autofree char *owner = g_strconcat("the app ", request_get_sender(request), NULL);
    g_autoptr(GVariant) options = NULL;
    App *app = providers_find(all, request);
    Provided *provided;
    const char *xml;

    g_variant_get(arguments, "(&s@a{sv})", &xml, &options);
    if (!app && g_hash_table_size(all->by_name) == PROVIDERS_MAX_APPS)
        return lwm2md_fail(error, LWM2MD_ERROR_UNAVAILABLE, "%d apps provide objects already",
                           PROVIDERS_MAX_APPS);
    if (!app)
        app = providers_add(all, request_get_sender(request));
    if (g_hash_table_size(app->objects) == APP_MAX_OBJECTS)
        return lwm2md_fail(error, LWM2MD_ERROR_TOO_LARGE, "an app provides at most %d objects",
                           APP_MAX_OBJECTS);
    if (!app_spend(app, strlen(xml), NULL, error))
        return FALSE;
    provided = provided_new(all->tree, owner, app->handler, xml, options, error);
    if (!provided)
        return FALSE;
    g_hash_table_insert(app->objects, GUINT_TO_POINTER(provided_get_id(provided)), provided);
    g_message("The app %s provides object %u", app->name, provided_get_id(provided));
    request_return(request,
                   g_variant_new("(s)", PATH_TEXT(LWM2MD_PATH(provided_get_id(provided)))));
    return TRUE;
}

/* The records with their resources' own types, or NULL. */
static Lwm2mdRecords *app_check(const App *app, const Lwm2mdRecords *records, GError **error)
{
    g_autoptr(Lwm2mdRecords) checked = lwm2md_records_new();

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdPath *path = &lwm2md_records_at(records, i)->path;
        const Provided *provided = app_require(app, path, error);

        if (!provided)
            return NULL;
        if (!provided_check(provided, records, i, checked, error)) {
            g_prefix_error(error, "%s: ", PATH_TEXT(path));
            return NULL;
        }
    }
    return g_steal_pointer(&checked);
}

gboolean method_push(const MethodContext *context, Request *request, GVariant *arguments,
                     GError **error)
{
    App *app = providers_find(context->providers, request);
    g_autoptr(GVariant) values = g_variant_get_child_value(arguments, 0);
    g_autoptr(Lwm2mdRecords) given = values_parse(values, PATH_ROOT, error);
    g_autoptr(Lwm2mdRecords) records = given ? app_check(app, given, error) : NULL;

    if (!records)
        return FALSE;
    values_complete_lists(context->tree, records);
    if (app && !app_spend(app, provided_weigh(records), records, error))
        return FALSE;
    for (gsize i = 0; i < lwm2md_records_count(records);
         i = records_run_end(records, i, PATH_INSTANCE)) {
        Lwm2mdPath instance = path_prefix(&lwm2md_records_at(records, i)->path, PATH_INSTANCE);

        if (!tree_contains(context->tree, &instance))
            provided_add_instance(app_require(app, &instance, NULL), instance.instance);
    }
    tree_restore(context->tree, records);
    request_return(request, g_variant_new("()"));
    return TRUE;
}

gboolean method_withdraw(const MethodContext *context, Request *request, GVariant *arguments,
                         GError **error)
{
    App *app = providers_find(context->providers, request);
    Provided *provided;
    const char *text;
    Lwm2mdPath path;

    g_variant_get(arguments, "(&s)", &text);
    provided = path_parse(text, &path, error) ? app_require(app, &path, error) : NULL;
    if (!provided || !tree_require(context->tree, &path, error))
        return FALSE;
    if (path.depth == PATH_ITEM)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "to remove the item %s, push its list without it", PATH_TEXT(&path));
    if (path.depth == PATH_OBJECT)
        g_hash_table_remove(app->objects, GUINT_TO_POINTER(path.object));
    else
        provided_remove(provided, &path);
    request_return(request, g_variant_new("()"));
    return TRUE;
}

Providers *providers_new(Bus *bus, Tree *tree)
{
    Providers *all = g_new(Providers, 1);

    *all = (Providers){bus, tree, g_hash_table_new_full(g_str_hash, g_str_equal, NULL, app_free)};
    return all;
}

void providers_free(Providers *providers)
{
    g_hash_table_unref(providers->by_name);
    g_free(providers);
}
