#include "inline.h"

#include "source.h"

static gboolean inline_parse_flag(const Lwm2mdConfig *node, const char *key, guint flag,
                                  guint *flags, GError **error)
{
    gboolean set = (*flags & flag) != 0;

    if (!lwm2md_config_to_boolean(lwm2md_config_get(node, key), &set, error))
        return FALSE;
    *flags = set ? *flags | flag : *flags & ~flag;
    return TRUE;
}

static gboolean inline_parse_type(const Lwm2mdConfig *node, Lwm2mdResourceSpec *spec,
                                  GError **error)
{
    /* In the order of Lwm2mdType, and of the flags' values. */
    static const char *const types[] = {"string", "integer", "unsigned", "float",   "boolean",
                                        "opaque", "time",    "objlnk",   "corelnk", NULL};
    static const char *const operations[] = {"R", "W", "RW", "E", NULL};
    int type = -1, operation = 0;

    if (!lwm2md_config_to_choice(lwm2md_config_get(node, "type"), types, &type, error) ||
        !lwm2md_config_to_choice(lwm2md_config_get(node, "operations"), operations, &operation,
                                 error))
        return FALSE;
    spec->type = (Lwm2mdType)(LWM2MD_TYPE_STRING + type);
    spec->flags = (guint)(LWM2MD_READ + operation);
    if ((spec->flags == LWM2MD_EXECUTE) != (type < 0))
        return lwm2md_config_fail(node, error, "needs either a type, or operations: E");
    return TRUE;
}

static gboolean inline_parse_resource(Lwm2mdDefinition *definition, guint16 id,
                                      const Lwm2mdConfig *node, GError **error)
{
    static const char *const keys[] = {"name",    "type",  "operations", "multiple", "mandatory",
                                       "private", "units", "range",      NULL};
    g_autofree char *name = g_strdup_printf("Resource %u", id);
    Lwm2mdResourceSpec spec = {.id = id, .name = name};

    if (lwm2md_definition_find(definition, id) != NULL)
        return lwm2md_config_fail(node, error, "resource %u is defined twice", id);
    if (!lwm2md_config_check_keys(node, keys, error) || !inline_parse_type(node, &spec, error) ||
        !inline_parse_flag(node, "multiple", LWM2MD_MULTIPLE, &spec.flags, error) ||
        !inline_parse_flag(node, "mandatory", LWM2MD_MANDATORY, &spec.flags, error) ||
        !inline_parse_flag(node, "private", LWM2MD_PRIVATE, &spec.flags, error) ||
        !lwm2md_config_to_string(lwm2md_config_get(node, "name"), &spec.name, error) ||
        !lwm2md_config_to_string(lwm2md_config_get(node, "units"), &spec.units, error) ||
        !lwm2md_config_to_string(lwm2md_config_get(node, "range"), &spec.range, error))
        return FALSE;
    lwm2md_definition_add(definition, &spec, 1);
    return TRUE;
}

static gboolean inline_parse_resources(Lwm2mdDefinition *definition, const Lwm2mdConfig *node,
                                       GError **error)
{
    if (!lwm2md_config_expect(node, LWM2MD_CONFIG_MAPPING, error))
        return FALSE;
    for (gsize i = 0; i < lwm2md_config_count(node); i++) {
        guint16 id;

        if (!source_parse_id(node, i, &id, error) ||
            !inline_parse_resource(definition, id, lwm2md_config_at(node, i), error))
            return FALSE;
    }
    return TRUE;
}

static gboolean inline_parse_version(Lwm2mdDefinition *definition, const Lwm2mdConfig *node,
                                     GError **error)
{
    g_auto(GStrv) parts = NULL;
    const char *text = "1.0";
    guint64 major, minor;

    if (!lwm2md_config_to_string(node, &text, error))
        return FALSE;
    parts = g_strsplit(text, ".", 2);
    if (g_strv_length(parts) != 2 ||
        !g_ascii_string_to_unsigned(parts[0], 10, 0, 255, &major, NULL) ||
        !g_ascii_string_to_unsigned(parts[1], 10, 0, 255, &minor, NULL))
        return lwm2md_config_fail(node, error, "expected a version such as 1.1");
    lwm2md_definition_set_version(definition, (guint8)major, (guint8)minor);
    return TRUE;
}

Lwm2mdDefinition *inline_parse(const Lwm2mdConfig *node, GError **error)
{
    const Lwm2mdConfig *resources = lwm2md_config_get(node, "resources");
    g_autoptr(Lwm2mdDefinition) definition = NULL;
    guint flags = LWM2MD_MULTIPLE;
    const char *name = "Custom";
    gint64 id = -1;

    if (!lwm2md_config_to_int(lwm2md_config_get(node, "id"), 0, LWM2MD_NO_ID - 1, &id, error) ||
        !lwm2md_config_to_string(lwm2md_config_get(node, "name"), &name, error) ||
        !inline_parse_flag(node, "multiple", LWM2MD_MULTIPLE, &flags, error))
        return NULL;
    if (id < 0 || resources == NULL) {
        lwm2md_config_fail(node, error, "needs either a definition, or an id and resources");
        return NULL;
    }
    definition = lwm2md_definition_new((guint16)id, name, flags);
    if (!inline_parse_version(definition, lwm2md_config_get(node, "version"), error) ||
        !inline_parse_resources(definition, resources, error))
        return NULL;
    return g_steal_pointer(&definition);
}
