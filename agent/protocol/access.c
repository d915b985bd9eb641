#include "protocol/access.h"

#include "model/path.h"
#include "protocol/core-objects.h"

#define ALL_RIGHTS (RIGHT_READ | RIGHT_WRITE | RIGHT_EXECUTE | RIGHT_DELETE)
#define DEFAULT_ENTRY 0

struct Access {
    Tree *tree;
    gboolean stale; /* what follows must be worked out anew */
    gboolean enforced;
    GHashTable *entries; /* object and instance -> the id of their entry, plus one */
};

static gpointer access_key(gint64 object, gint64 instance)
{
    return GUINT_TO_POINTER((guint)object << 16 | (guint)instance);
}

static gint64 access_get(const Access *access, guint16 entry, guint16 resource)
{
    return core_get_number(access->tree, LWM2MD_PATH(OBJECT_ACCESS, entry, resource), LWM2MD_NO_ID);
}

static void access_refresh(Access *access)
{
    const Lwm2mdObject *servers = tree_find_object(access->tree, OBJECT_SERVER);
    const Lwm2mdObject *entries = tree_find_object(access->tree, OBJECT_ACCESS);

    access->stale = FALSE;
    access->enforced =
        tree_next_instance(servers, tree_next_instance(servers, 0) + 1) != LWM2MD_NO_ID;
    g_hash_table_remove_all(access->entries);
    for (guint16 id = tree_next_instance(entries, 0); id != LWM2MD_NO_ID;
         id = tree_next_instance(entries, id + 1))
        g_hash_table_insert(access->entries,
                            access_key(access_get(access, id, ACCESS_OBJECT),
                                       access_get(access, id, ACCESS_INSTANCE)),
                            GUINT_TO_POINTER(id + 1));
}

static void access_on_tree_changed(TreeEvent event, const Lwm2mdPath *path, gpointer data)
{
    Access *access = data;

    access->stale |= path->object == OBJECT_SERVER || path->object == OBJECT_ACCESS;
}

Access *access_new(Tree *tree)
{
    Access *access = g_new(Access, 1);

    *access = (Access){tree, TRUE, FALSE, g_hash_table_new(NULL, NULL)};
    tree_add_listener(tree, access_on_tree_changed, access);
    return access;
}

void access_free(Access *access)
{
    tree_remove_listener(access->tree, access_on_tree_changed, access);
    g_hash_table_unref(access->entries);
    g_free(access);
}

gboolean access_is_enforced(Access *access)
{
    if (access->stale)
        access_refresh(access);
    return access->enforced;
}

/* LWM2MD_NO_ID if there is none. */
static guint16 access_find(Access *access, guint16 object, guint16 instance)
{
    if (access->stale)
        access_refresh(access);
    return (guint16)(GPOINTER_TO_UINT(
                         g_hash_table_lookup(access->entries, access_key(object, instance))) -
                     1);
}

/* A server's own rights come first, even the owner's; then ownership, then the default. */
static gint64 access_rights_in(const Access *access, guint16 entry, guint16 server)
{
    gint64 fallback =
        access_get(access, entry, ACCESS_OWNER) == server
            ? ALL_RIGHTS
            : core_get_number(access->tree,
                              LWM2MD_PATH(OBJECT_ACCESS, entry, ACCESS_LIST, DEFAULT_ENTRY), 0);

    return core_get_number(access->tree, LWM2MD_PATH(OBJECT_ACCESS, entry, ACCESS_LIST, server),
                           fallback);
}

static gint64 access_rights_on(Access *access, guint16 server, const Lwm2mdPath *path)
{
    guint16 entry = access_find(access, path->object, path->instance);

    if (path->object == OBJECT_ACCESS)
        return access_get(access, path->instance, ACCESS_OWNER) == server ? ALL_RIGHTS : RIGHT_READ;
    if (entry == LWM2MD_NO_ID && path->object == OBJECT_SERVER &&
        core_get_number(access->tree, LWM2MD_PATH(OBJECT_SERVER, path->instance, SERVER_ID), 0) ==
            server)
        return ALL_RIGHTS;
    /* Plugins and apps add instances that nobody could have made an entry for. */
    if (entry == LWM2MD_NO_ID)
        entry = access_find(access, path->object, LWM2MD_NO_ID);
    return access_rights_in(access, entry, server);
}

gboolean access_allows(Access *access, guint16 server, const Lwm2mdPath *path, Right right)
{
    if (path->depth > 0 && core_holds_keys(path->object))
        return FALSE;
    if (!access_is_enforced(access))
        return TRUE;
    if (right == RIGHT_CREATE)
        return (access_rights_in(access, access_find(access, path->object, LWM2MD_NO_ID), server) &
                right) != 0;
    return path->depth < PATH_INSTANCE || (access_rights_on(access, server, path) & right) != 0;
}

gboolean access_check(Access *access, guint16 server, const Lwm2mdPath *path, Right right,
                      GError **error)
{
    static const char *const verbs[] = {"read", "write", "execute in", "delete", "create in"};
    Lwm2mdPath instance = path_prefix(path, PATH_INSTANCE);

    if (access_allows(access, server, path, right) ||
        (!core_holds_keys(path->object) && !tree_contains(access->tree, &instance)))
        return TRUE;
    return lwm2md_fail(error, LWM2MD_ERROR_UNAUTHORIZED, "server %u may not %s %s", server,
                       verbs[g_bit_nth_lsf(right, -1)], PATH_TEXT(&instance));
}

gboolean access_is_affected(Access *access, const Actor *actor, const TreeChange *change)
{
    if (change->kind == LWM2MD_EDIT_CREATE)
        return actor->kind == ACTOR_SERVER && access_is_enforced(access);
    return change->kind == LWM2MD_EDIT_DELETE &&
           access_find(access, change->instance.object, change->instance.instance) != LWM2MD_NO_ID;
}

void access_follow(Access *access, const Actor *actor, const TreeChange *change)
{
    Lwm2mdObject *entries = tree_find_object(access->tree, OBJECT_ACCESS);
    const Lwm2mdPath *path = &change->instance;
    guint16 id;

    if (!access_is_affected(access, actor, change))
        return;
    lwm2md_object_remove_instance(entries, access_find(access, path->object, path->instance));
    if (change->kind == LWM2MD_EDIT_DELETE)
        return;
    id = tree_free_instance(entries);
    lwm2md_object_set(entries, id, ACCESS_OBJECT, LWM2MD_INTEGER(path->object));
    lwm2md_object_set(entries, id, ACCESS_INSTANCE, LWM2MD_INTEGER(path->instance));
    lwm2md_object_set_list(entries, id, ACCESS_LIST, NULL, NULL, 0);
    lwm2md_object_set(entries, id, ACCESS_OWNER, LWM2MD_INTEGER(actor->server));
}
