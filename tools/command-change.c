/* write, exec, create and delete. */
#include "bus/variant.h"
#include "json.h"
#include "model/execute.h"
#include "model/path.h"
#include "model/value.h"
#include "remote.h"
#include "show.h"

static GVariant *change_parse_opaque(const char *text, GError **error)
{
    g_autoptr(GByteArray) bytes = show_parse_hex(text, error);

    return bytes ? variant_from_value(LWM2MD_OPAQUE(bytes->data, bytes->len)) : NULL;
}

/* Takes the form that tables show, and ISO 8601. */
static gboolean change_parse_date(const char *text, Lwm2mdValue *value)
{
    g_autofree char *bare =
        g_strndup(text, strlen(text) - (g_str_has_suffix(text, " UTC") ? 4 : 0));
    g_autoptr(GTimeZone) utc = g_time_zone_new_utc();
    g_autoptr(GDateTime) time = g_date_time_new_from_iso8601(bare, utc);

    if (time)
        *value = *LWM2MD_TIME(g_date_time_to_unix(time));
    return time != NULL;
}

/* A floating variant of `type`, or NULL. */
static GVariant *change_parse_value(Lwm2mdType type, const char *text, GError **error)
{
    Lwm2mdValue value = *LWM2MD_STRING(text);
    gboolean parsed;

    if (type == LWM2MD_TYPE_OPAQUE)
        return change_parse_opaque(text, error);
    if (type == LWM2MD_TYPE_BOOLEAN && g_strv_contains(TABLE_ROW("true", "false"), text))
        return g_variant_new_boolean(*text == 't');
    /* The agent says best why what is unknown or executable takes no value. */
    if (type == LWM2MD_TYPE_NONE || value_type_has_bytes(type))
        parsed = value_convert(&value, LWM2MD_TYPE_STRING, error);
    else
        parsed = (type == LWM2MD_TYPE_TIME && change_parse_date(text, &value)) ||
                 value_parse(type, text, strlen(text), &value, error);
    return parsed ? variant_from_value(&value) : NULL;
}

/* Adds PATH=VALUE, where both the path and its key go on from `base`. */
static gboolean change_add(const Ctl *ctl, const Lwm2mdPath *base, const char *assignment,
                           GVariantBuilder *values, GError **error)
{
    g_auto(GStrv) sides = g_strsplit(assignment, "=", 2);
    const Lwm2mdResourceSpec *spec;
    GVariant *value;
    Lwm2mdPath path;

    if (g_strv_length(sides) != 2)
        return ctl_fail(error, CTL_INVALID, "expected PATH=VALUE, not '%s'", assignment);
    if (!catalog_parse_path(ctl->catalog, base, sides[0], &path, error))
        return FALSE;
    spec = catalog_find_spec(ctl->catalog, &path);
    if (spec && (spec->flags & LWM2MD_MULTIPLE) && path.depth == PATH_RESOURCE && !*sides[1])
        value = g_variant_new("av", NULL);
    else
        value = change_parse_value(spec ? spec->type : LWM2MD_TYPE_NONE, sides[1], error);
    if (!value) {
        g_prefix_error(error, "%s: ", PATH_TEXT(&path));
        return FALSE;
    }
    variant_add(values, PATH_TEXT(&path) + (base->depth > 0 ? strlen(PATH_TEXT(base)) : 0), value);
    return TRUE;
}

/* A floating a{sv}, or NULL. */
static GVariant *change_parse_all(const Ctl *ctl, const Lwm2mdPath *base, char **assignments,
                                  GError **error)
{
    g_auto(GVariantBuilder) values = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);

    for (; *assignments; assignments++) {
        if (!change_add(ctl, base, *assignments, &values, error))
            return NULL;
    }
    return g_variant_builder_end(&values);
}

static gboolean change_call(Ctl *ctl, const char *method, GVariant *arguments, GError **error)
{
    g_autoptr(GVariant) reply = remote_call(ctl, method, arguments, "()", error);

    if (reply && ctl->json)
        json_print(&(GVariantBuilder)G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT));
    return reply != NULL;
}

gboolean command_write(Ctl *ctl, char **arguments, GError **error)
{
    g_autoptr(GVariant) objects = remote_describe(ctl, error);
    GVariant *values = objects ? change_parse_all(ctl, PATH_ROOT, arguments, error) : NULL;

    return values && change_call(ctl, "Write", g_variant_new("(@a{sv})", values), error);
}

gboolean command_exec(Ctl *ctl, char **arguments, GError **error)
{
    const char *text = arguments[1] ? arguments[1] : "";
    Lwm2mdPath path;

    return execute_check_arguments(text, strlen(text), error) &&
           remote_parse_path(ctl, arguments[0], &path, error) &&
           change_call(ctl, "Execute", g_variant_new("(ss)", PATH_TEXT(&path), text), error);
}

gboolean command_create(Ctl *ctl, char **arguments, GError **error)
{
    g_autoptr(GVariant) created = NULL;
    GVariant *values;
    Lwm2mdPath path;

    if (!remote_parse_path(ctl, arguments[0], &path, error))
        return FALSE;
    values = change_parse_all(ctl, LWM2MD_PATH(path.object, path.instance), arguments + 1, error);
    if (values)
        created = remote_call(ctl, "Create", g_variant_new("(s@a{sv})", PATH_TEXT(&path), values),
                              "(s)", error);
    if (created && ctl->json)
        json_print_field("path", created);
    else if (created)
        terminal_line("%s", g_variant_get_string(created, NULL));
    return created != NULL;
}

gboolean command_delete(Ctl *ctl, char **arguments, GError **error)
{
    Lwm2mdPath path;

    return remote_parse_path(ctl, arguments[0], &path, error) &&
           change_call(ctl, "Delete", g_variant_new("(s)", PATH_TEXT(&path)), error);
}
