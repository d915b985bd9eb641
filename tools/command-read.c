/* list, read, and the hidden command behind shell completion. */
#include "bus/variant.h"
#include "json.h"
#include "model/definition.h"
#include "model/path.h"
#include "model/value.h"
#include "remote.h"
#include "show.h"

gboolean command_read(Ctl *ctl, char **arguments, GError **error)
{
    g_autoptr(GArray) paths = remote_parse_paths(ctl, arguments, error);
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();

    if (!paths)
        return FALSE;
    for (guint i = 0; i < paths->len; i++) {
        if (!remote_read(ctl, &g_array_index(paths, Lwm2mdPath, i), records, error))
            return FALSE;
    }
    show_records(ctl, records);
    return TRUE;
}

/* The Lwm2mdPath of all that is at and below `scope`. */
static GArray *list_fetch(Ctl *ctl, const Lwm2mdPath *scope, GError **error)
{
    g_autoptr(GVariant) reply =
        remote_call(ctl, "List", g_variant_new("(s)", PATH_TEXT(scope)), "(as)", error);
    g_autofree const char **texts = reply ? g_variant_get_strv(reply, NULL) : NULL;
    GArray *paths = reply ? g_array_new(FALSE, FALSE, sizeof(Lwm2mdPath)) : NULL;
    Lwm2mdPath path;

    for (gsize i = 0; texts && texts[i]; i++) {
        if (path_parse(texts[i], &path, NULL))
            g_array_append_val(paths, path);
    }
    return paths;
}

static void list_add_object(const GArray *paths, GVariant *fields, Table *table,
                            GVariantBuilder *json)
{
    const char *name = NULL, *version = NULL, *owner = NULL;
    g_autoptr(GString) instances = g_string_new(NULL);
    GVariantBuilder ids = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aq"));
    Lwm2mdPath object = {.depth = PATH_OBJECT};

    g_variant_lookup(fields, "id", "q", &object.object);
    g_variant_lookup(fields, "name", "&s", &name);
    g_variant_lookup(fields, "version", "&s", &version);
    g_variant_lookup(fields, "owner", "&s", &owner);
    for (guint i = 0; i < paths->len; i++) {
        const Lwm2mdPath *path = &g_array_index(paths, Lwm2mdPath, i);

        if (path->depth != PATH_INSTANCE || path->object != object.object)
            continue;
        g_string_append_printf(instances, "%s%u", instances->len ? " " : "", path->instance);
        g_variant_builder_add(&ids, "q", path->instance);
    }
    table_add(table, TABLE_ROW(PATH_TEXT(&object), name, version, owner, instances->str));
    g_variant_builder_open(json, G_VARIANT_TYPE_VARDICT);
    variant_add_text(json, "path", PATH_TEXT(&object));
    variant_add_text(json, "name", name);
    variant_add_text(json, "version", version);
    variant_add_text(json, "owner", owner);
    variant_add(json, "instances", g_variant_builder_end(&ids));
    g_variant_builder_close(json);
}

static void list_add_resource(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec, Table *table,
                              GVariantBuilder *json)
{
    gboolean multiple = (spec->flags & LWM2MD_MULTIPLE) != 0;
    g_autofree char *operations = definition_format_operations(spec);
    g_autofree char *type =
        g_strconcat(spec->type ? value_type_name(spec->type) : "", multiple ? " list" : "", NULL);

    table_add(table,
              TABLE_ROW(PATH_TEXT(path), spec->name, operations, type, spec->units, spec->range));
    g_variant_builder_open(json, G_VARIANT_TYPE_VARDICT);
    variant_add_text(json, "path", PATH_TEXT(path));
    variant_add_text(json, "name", spec->name);
    variant_add_text(json, "operations", operations);
    variant_add_text(json, "type", value_type_name(spec->type));
    variant_add(json, "multiple", g_variant_new_boolean(multiple));
    variant_add_text(json, "units", spec->units);
    variant_add_text(json, "range", spec->range);
    g_variant_builder_close(json);
}

gboolean command_list(Ctl *ctl, char **arguments, GError **error)
{
    g_autoptr(GVariant) objects = remote_describe(ctl, error);
    g_auto(GVariantBuilder) json = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    g_autoptr(GArray) paths = NULL;
    g_autoptr(Table) table = NULL;
    Lwm2mdPath scope;

    if (objects && catalog_parse_path(ctl->catalog, PATH_ROOT, arguments[0] ? arguments[0] : "/",
                                      &scope, error))
        paths = list_fetch(ctl, &scope, error);
    if (!paths)
        return FALSE;
    table = scope.depth == 0
                ? table_new(TABLE_ROW("PATH", "NAME", "VERSION", "SERVED BY", "INSTANCES"))
                : table_new(TABLE_ROW("PATH", "NAME", "OPS", "TYPE", "UNITS", "RANGE"));
    for (gsize i = 0; scope.depth == 0 && i < g_variant_n_children(objects); i++) {
        g_autoptr(GVariant) fields = g_variant_get_child_value(objects, i);

        list_add_object(paths, fields, table, &json);
    }
    for (guint i = 0; scope.depth > 0 && i < paths->len; i++) {
        const Lwm2mdPath *path = &g_array_index(paths, Lwm2mdPath, i);
        const Lwm2mdResourceSpec *spec = catalog_find_spec(ctl->catalog, path);

        if (spec)
            list_add_resource(path, spec, table, &json);
    }
    if (ctl->json)
        json_print_field(scope.depth == 0 ? "objects" : "resources", g_variant_builder_end(&json));
    else
        table_print(table);
    return TRUE;
}

/* Prints the paths that go one level past the last slash of the word, by name and by number. */
gboolean command_complete(Ctl *ctl, char **arguments, GError **error)
{
    const char *word = arguments[0] ? arguments[0] : "";
    const char *slash = strrchr(word, '/');
    g_autofree char *stem = g_strndup(word, slash ? (gsize)(slash + 1 - word) : 0);
    gboolean by_number = g_ascii_isdigit(word[strlen(stem)]);
    g_autoptr(GArray) paths = NULL;
    Lwm2mdPath scope;

    if (remote_parse_path(ctl, stem, &scope, error))
        paths = list_fetch(ctl, &scope, error);
    for (guint i = 0; paths && i < paths->len; i++) {
        const Lwm2mdPath *path = &g_array_index(paths, Lwm2mdPath, i);
        const char *name = catalog_get_name(ctl->catalog, path);
        g_autofree char *segment = NULL;

        if (path->depth != scope.depth + 1)
            continue;
        segment = by_number || !name || path->depth == PATH_INSTANCE
                      ? g_strdup_printf("%u", path->ids[scope.depth])
                      : catalog_spell(name);
        if (g_str_has_prefix(segment, word + strlen(stem)))
            terminal_line("%s%s%s", stem, segment, path->depth < PATH_RESOURCE ? "/" : "");
    }
    return paths != NULL;
}
