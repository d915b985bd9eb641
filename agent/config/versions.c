#include "config/versions.h"

#include "model/definition.h"
#include "model/path.h"

static gboolean versions_read_pin(const Lwm2mdConfig *pins, gsize index, ObjectVersion *pin,
                                  GError **error)
{
    const char *key = lwm2md_config_key_at(pins, index), *text = "";
    const Lwm2mdConfig *node = lwm2md_config_at(pins, index);

    if (!path_parse_id(key, strlen(key), &pin->object))
        return lwm2md_config_fail(pins, error, "expected an object id, not '%s'", key);
    if (!lwm2md_config_to_string(node, &text, error))
        return FALSE;
    return definition_parse_version(text, &pin->version) ||
           lwm2md_config_fail(node, error, "expected a version such as 1.0");
}

gboolean versions_read(const Lwm2mdConfig *entry, ServerSettings *server, GError **error)
{
    static const char *const names[] = {"1.0", "1.1", "1.2", NULL};
    const Lwm2mdConfig *pins = lwm2md_config_get(entry, "object-versions");
    int minor = (int)VERSION_MINOR(server->version);

    if (!lwm2md_config_to_choice(lwm2md_config_get(entry, "version"), names, &minor, error) ||
        !lwm2md_config_expect(pins, LWM2MD_CONFIG_MAPPING, error))
        return FALSE;
    server->version = (guint)VERSION(1, minor);
    if (lwm2md_config_count(pins) > 0)
        server->object_versions = g_array_new(FALSE, FALSE, sizeof(ObjectVersion));
    for (gsize i = 0; i < lwm2md_config_count(pins); i++) {
        ObjectVersion pin;

        if (lwm2md_config_get_kind(lwm2md_config_at(pins, i)) == LWM2MD_CONFIG_ABSENT)
            continue;
        if (!versions_read_pin(pins, i, &pin, error))
            return FALSE;
        for (guint earlier = 0; earlier < server->object_versions->len; earlier++) {
            if (g_array_index(server->object_versions, ObjectVersion, earlier).object == pin.object)
                return lwm2md_config_fail(pins, error, "object %u is given twice", pin.object);
        }
        g_array_append_val(server->object_versions, pin);
    }
    return TRUE;
}

gboolean versions_equal(const ServerSettings *a, const ServerSettings *b)
{
    guint count = a->object_versions != NULL ? a->object_versions->len : 0;

    if (count != (b->object_versions != NULL ? b->object_versions->len : 0))
        return FALSE;
    for (guint i = 0; i < count; i++) {
        const ObjectVersion *left = &g_array_index(a->object_versions, ObjectVersion, i);
        const ObjectVersion *right = &g_array_index(b->object_versions, ObjectVersion, i);

        if (left->object != right->object || left->version != right->version)
            return FALSE;
    }
    return a->version == b->version;
}
