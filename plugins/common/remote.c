#include "remote.h"

struct RemoteList {
    Lwm2mdPlugin *plugin;
    const char *service;
    GPtrArray *members;
    RemoteChangedFunc changed;
    gpointer data;
};

struct Remote {
    RemoteList *list;
    char *path;
    GHashTable *proxies; /* by interface */
};

static Remote *remote_new(RemoteList *list, const char *path)
{
    Remote *remote = g_new(Remote, 1);

    remote->list = list;
    remote->path = g_strdup(path);
    remote->proxies =
        g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)lwm2md_proxy_free);
    return remote;
}

static void remote_free(gpointer data)
{
    Remote *remote = data;

    g_hash_table_unref(remote->proxies);
    g_free(remote->path);
    g_free(remote);
}

RemoteList *remote_list_new(Lwm2mdPlugin *plugin, const char *service, RemoteChangedFunc changed,
                            gpointer data)
{
    RemoteList *list = g_new(RemoteList, 1);

    *list =
        (RemoteList){plugin, service, g_ptr_array_new_with_free_func(remote_free), changed, data};
    return list;
}

void remote_list_free(RemoteList *list)
{
    g_ptr_array_unref(list->members);
    g_free(list);
}

static gboolean remote_is_among(const Remote *remote, const char *const *paths, gsize count)
{
    for (gsize i = 0; i < count; i++) {
        if (g_str_equal(remote->path, paths[i]))
            return TRUE;
    }
    return FALSE;
}

void remote_list_set(RemoteList *list, const char *const *paths, gsize count)
{
    for (guint i = list->members->len; i-- > 0;) {
        if (!remote_is_among(remote_list_at(list, i), paths, count))
            g_ptr_array_remove_index(list->members, i);
    }
    for (gsize i = 0; i < count; i++) {
        if (!remote_list_find(list, paths[i]))
            g_ptr_array_add(list->members, remote_new(list, paths[i]));
    }
}

gsize remote_list_count(const RemoteList *list)
{
    return list->members->len;
}

Remote *remote_list_at(const RemoteList *list, gsize index)
{
    return g_ptr_array_index(list->members, index);
}

Remote *remote_list_find(const RemoteList *list, const char *path)
{
    for (guint i = 0; i < list->members->len; i++) {
        if (g_strcmp0(remote_list_at(list, i)->path, path) == 0)
            return remote_list_at(list, i);
    }
    return NULL;
}

const char *remote_get_path(const Remote *remote)
{
    return remote->path;
}

static void remote_on_changed(Lwm2mdProxy *proxy, gpointer data)
{
    RemoteList *list = data;

    list->changed(list->data);
}

Lwm2mdProxy *remote_get_proxy(Remote *remote, const char *interface)
{
    RemoteList *list = remote->list;
    Lwm2mdProxy *proxy = g_hash_table_lookup(remote->proxies, interface);

    if (!proxy) {
        proxy = lwm2md_proxy_new(list->plugin, list->service, remote->path, interface, 0,
                                 remote_on_changed, list);
        g_hash_table_insert(remote->proxies, (gpointer)interface, proxy);
    }
    return proxy;
}

GVariant *remote_get(Remote *remote, const char *interface, const char *property, const char *type)
{
    return remote ? lwm2md_proxy_get(remote_get_proxy(remote, interface), property, type) : NULL;
}

const char *remote_get_string(Remote *remote, const char *interface, const char *property)
{
    GVariant *value = remote_get(remote, interface, property, "s");
    if (!value)
        value = remote_get(remote, interface, property, "o");

    const char *text = value ? g_variant_get_string(value, NULL) : "";
    return *text ? text : NULL;
}

gint64 remote_get_number(Remote *remote, const char *interface, const char *property)
{
    GVariant *value = remote_get(remote, interface, property, NULL);
    if (!value)
        return 0;

    switch (g_variant_classify(value)) {
    case G_VARIANT_CLASS_BOOLEAN:
        return g_variant_get_boolean(value);
    case G_VARIANT_CLASS_INT32:
        return g_variant_get_int32(value);
    case G_VARIANT_CLASS_UINT32:
        return g_variant_get_uint32(value);
    default:
        return 0;
    }
}
