#include "config/access.h"

#include "model/path.h"

#define MAX_ENTRIES 65535

/* In the order of their bits. */
static const char right_letters[] = "RWEDC";

static void access_settings_free(gpointer data)
{
    AccessSettings *entry = data;

    g_array_unref(entry->rights);
    g_free(entry);
}

static gboolean access_read_path(const Lwm2mdConfig *item, Lwm2mdPath *path, GError **error)
{
    const Lwm2mdConfig *node = lwm2md_config_get(item, "path");
    const char *text = NULL;

    if (!lwm2md_config_to_string(node, &text, error))
        return FALSE;
    if (text == NULL)
        return lwm2md_config_fail(item, error, "the key 'path' is missing");
    if (!path_parse(text, path, NULL) || path->depth < PATH_OBJECT || path->depth > PATH_INSTANCE)
        return lwm2md_config_fail(node, error, "expected an object or an instance, such as /3/0");
    if (path->object == 0 || path->object == 2)
        return lwm2md_config_fail(node, error, "object %u has no access rights of its own",
                                  path->object);
    return TRUE;
}

static gboolean access_read_rights(const Lwm2mdConfig *node, const Lwm2mdPath *path, guint *rights,
                                   GError **error)
{
    const char *text = "";

    if (!lwm2md_config_to_string(node, &text, error))
        return FALSE;
    if (g_ascii_strcasecmp(text, "none") == 0)
        return TRUE;
    for (; *text != '\0'; text++) {
        const char *letter = strchr(right_letters, g_ascii_toupper(*text));

        if (letter == NULL)
            return lwm2md_config_fail(node, error, "expected letters of R, W, E, D and C, or none");
        if (*letter == 'C' && path->depth != PATH_OBJECT)
            return lwm2md_config_fail(node, error, "C is given on an object, such as /%u",
                                      path->object);
        *rights |= 1U << (letter - right_letters);
    }
    return TRUE;
}

static gboolean access_read_list(const Lwm2mdConfig *acl, AccessSettings *entry, GError **error)
{
    if (!lwm2md_config_expect(acl, LWM2MD_CONFIG_MAPPING, error))
        return FALSE;
    for (gsize i = 0; i < lwm2md_config_count(acl); i++) {
        const char *key = lwm2md_config_key_at(acl, i);
        const Lwm2mdConfig *node = lwm2md_config_at(acl, i);
        AccessRights given = {0};

        if (!g_str_equal(key, "default") && !path_parse_id(key, strlen(key), &given.server))
            return lwm2md_config_fail(node, error,
                                      "expected a Short Server ID or 'default', not '%s'", key);
        if (lwm2md_config_get_kind(node) == LWM2MD_CONFIG_ABSENT)
            continue;
        for (guint earlier = 0; earlier < entry->rights->len; earlier++) {
            if (g_array_index(entry->rights, AccessRights, earlier).server == given.server)
                return lwm2md_config_fail(acl, error, "'%s' is given twice", key);
        }
        if (!access_read_rights(node, &entry->path, &given.rights, error))
            return FALSE;
        g_array_append_val(entry->rights, given);
    }
    return TRUE;
}

static gboolean access_read_one(const Lwm2mdConfig *item, AccessSettings *entry, GHashTable *taken,
                                GError **error)
{
    static const char *const keys[] = {"path", "owner", "acl", NULL};

    if (!lwm2md_config_check_keys(item, keys, error) ||
        !access_read_path(item, &entry->path, error))
        return FALSE;
    if (!g_hash_table_add(taken, &entry->path))
        return lwm2md_config_fail(item, error, "%s already has an entry", PATH_TEXT(&entry->path));
    return lwm2md_config_to_int(lwm2md_config_get(item, "owner"), 1, LWM2MD_NO_ID, &entry->owner,
                                error) &&
           access_read_list(lwm2md_config_get(item, "acl"), entry, error);
}

GPtrArray *access_settings_read(const Lwm2mdConfig *list, GError **error)
{
    g_autoptr(GPtrArray) entries = g_ptr_array_new_with_free_func(access_settings_free);
    g_autoptr(GHashTable) taken = g_hash_table_new(path_hash, path_equal);

    if (!lwm2md_config_expect(list, LWM2MD_CONFIG_LIST, error))
        return NULL;
    if (lwm2md_config_count(list) > MAX_ENTRIES) {
        lwm2md_config_fail(list, error, "more than the limit of %d entries", MAX_ENTRIES);
        return NULL;
    }
    for (gsize i = 0; i < lwm2md_config_count(list); i++) {
        AccessSettings *entry = g_new0(AccessSettings, 1);

        entry->owner = LWM2MD_NO_ID;
        entry->rights = g_array_new(FALSE, FALSE, sizeof(AccessRights));
        g_ptr_array_add(entries, entry);
        if (!access_read_one(lwm2md_config_at(list, i), entry, taken, error))
            return NULL;
    }
    return g_steal_pointer(&entries);
}
