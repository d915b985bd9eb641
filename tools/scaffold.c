/* A definition's text reaches the output only as a string literal or as letters and digits. */
#include "scaffold.h"

#define MAX_WORDS_LENGTH 48

static const char scaffold_meson[] = "project('@NAME@', 'c', default_options: ['c_std=gnu11'])\n"
                                     "\n"
                                     "lwm2md = dependency('lwm2md')\n"
                                     "\n"
                                     "shared_module('@NAME@', '@NAME@.c',\n"
                                     "  name_prefix: '',\n"
                                     "  c_args: '-DG_LOG_DOMAIN=\"@NAME@\"',\n"
                                     "  dependencies: lwm2md,\n"
                                     "  install: true,\n"
                                     "  install_dir: lwm2md.get_variable('plugindir'),\n"
                                     ")\n";

static const char scaffold_apply[] =
    "/* A write, checked against the definition. The agent keeps the values if this succeeds. */\n"
    "static void on_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)\n"
    "{\n"
    "    for (gsize i = 0; i < lwm2md_records_count(edit->values); i++) {\n"
    "        const Lwm2mdRecord *record = lwm2md_records_at(edit->values, i);\n"
    "\n"
    "        g_message(\"resource %u is written\", record->path.resource);\n"
    "    }\n"
    "    lwm2md_task_finish(task, NULL);\n"
    "}\n\n";

static const char scaffold_execute[] =
    "/* Finish the task now or later, with NULL or with lwm2md_error_new(). Never block. */\n"
    "static void on_execute(gpointer data, const Lwm2mdPath *path, const char *arguments,\n"
    "                       Lwm2mdTask *task)\n"
    "{\n"
    "    g_message(\"resource %u is executed\", path->resource);\n"
    "    lwm2md_task_finish(task, NULL);\n"
    "}\n\n";

static const struct {
    const char *name, *placeholder;
} scaffold_types[] = {
    [LWM2MD_TYPE_NONE] = {"NONE", NULL},
    [LWM2MD_TYPE_STRING] = {"STRING", "LWM2MD_STRING(\"\")"},
    [LWM2MD_TYPE_INTEGER] = {"INTEGER", "LWM2MD_INTEGER(0)"},
    [LWM2MD_TYPE_UNSIGNED] = {"UNSIGNED", "LWM2MD_UNSIGNED(0)"},
    [LWM2MD_TYPE_FLOAT] = {"FLOAT", "LWM2MD_FLOAT(0.0)"},
    [LWM2MD_TYPE_BOOLEAN] = {"BOOLEAN", "LWM2MD_BOOLEAN(FALSE)"},
    [LWM2MD_TYPE_OPAQUE] = {"OPAQUE", "LWM2MD_OPAQUE(\"\", 0)"},
    [LWM2MD_TYPE_TIME] = {"TIME", "LWM2MD_TIME(0)"},
    [LWM2MD_TYPE_OBJLNK] = {"OBJLNK", "LWM2MD_OBJLNK(LWM2MD_NO_ID, LWM2MD_NO_ID)"},
    [LWM2MD_TYPE_CORELNK] = {"CORELNK", "LWM2MD_VALUE(CORELNK, .data = \"\", .size = 0)"},
};

/* The letters and digits of `text` in lower case, each word followed by `separator`. */
static GString *scaffold_words(const char *text, char separator)
{
    g_autofree char *ascii = g_str_to_ascii(text, "C");
    GString *words = g_string_new(NULL);

    for (const char *at = ascii; *at != '\0' && words->len < MAX_WORDS_LENGTH; at++) {
        if (!g_ascii_isalnum(*at))
            continue;
        g_string_append_c(words, g_ascii_tolower(*at));
        if (!g_ascii_isalnum(at[1]) || words->len == MAX_WORDS_LENGTH)
            g_string_append_c(words, separator);
    }
    return words;
}

/* The id keeps it apart from the bundled plugins, such as "device". */
char *scaffold_name(const Lwm2mdDefinition *definition)
{
    g_autoptr(GString) words = scaffold_words(lwm2md_definition_get_name(definition), '-');

    return g_strdup_printf("%s%u", words->len > 0 ? words->str : "object-",
                           lwm2md_definition_get_id(definition));
}

char *scaffold_build_file(const Lwm2mdDefinition *definition)
{
    g_autofree char *name = scaffold_name(definition);
    GString *text = g_string_new(scaffold_meson);

    g_string_replace(text, "@NAME@", name, 0);
    return g_string_free(text, FALSE);
}

/* A distinct constant for each resource, in their order. */
static GPtrArray *scaffold_name_resources(const Lwm2mdDefinition *definition)
{
    GPtrArray *constants = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) taken = g_hash_table_new(g_str_hash, g_str_equal);

    for (gsize i = 0; i < lwm2md_definition_count(definition); i++) {
        const Lwm2mdResourceSpec *spec = lwm2md_definition_at(definition, i);
        GString *name = g_string_ascii_up(scaffold_words(spec->name, '_'));

        if (name->len == 0)
            g_string_printf(name, "%u_", spec->id);
        g_string_prepend(g_string_truncate(name, name->len - 1), "RES_");
        while (g_hash_table_contains(taken, name->str))
            g_string_append_printf(name, "_%u", spec->id);
        g_hash_table_add(taken, name->str);
        g_ptr_array_add(constants, g_string_free(name, FALSE));
    }
    return constants;
}

static void scaffold_add_literal(GString *out, const char *text)
{
    g_autofree char *escaped = text != NULL ? g_strescape(text, NULL) : NULL;

    if (text == NULL) {
        g_string_append(out, "NULL");
        return;
    }
    g_string_append_c(out, '"');
    for (const char *at = escaped; *at != '\0'; at++) {
        /* Two question marks in a row may start a trigraph. */
        if (*at == '?' && at > escaped && at[-1] == '?')
            g_string_append_c(out, '\\');
        g_string_append_c(out, *at);
    }
    g_string_append_c(out, '"');
}

static void scaffold_add_flags(GString *out, guint flags)
{
    static const char *const names[] = {"READ",     "WRITE",     "EXECUTE",
                                        "MULTIPLE", "MANDATORY", "PRIVATE"};
    const char *separator = "";

    for (guint bit = 0; bit < G_N_ELEMENTS(names); bit++) {
        if (flags & (1U << bit)) {
            g_string_append_printf(out, "%sLWM2MD_%s", separator, names[bit]);
            separator = " | ";
        }
    }
    if (flags == 0)
        g_string_append_c(out, '0');
}

static void scaffold_add_spec(GString *out, const Lwm2mdResourceSpec *spec, const char *constant)
{
    g_string_append_printf(out, "    {%s, ", constant);
    scaffold_add_literal(out, spec->name);
    g_string_append_printf(out, ", LWM2MD_TYPE_%s,\n     ", scaffold_types[spec->type].name);
    scaffold_add_flags(out, spec->flags);
    scaffold_add_literal(g_string_append(out, ", "), spec->units);
    scaffold_add_literal(g_string_append(out, ", "), spec->range);
    g_string_append(out, "},\n");
}

static void scaffold_add_table(GString *out, const Lwm2mdDefinition *definition,
                               const GPtrArray *constants)
{
    g_string_append_printf(out, "enum {\n    OBJECT_ID = %u,\n",
                           lwm2md_definition_get_id(definition));
    for (guint i = 0; i < constants->len; i++)
        g_string_append_printf(out, "    %s = %u,\n", (const char *)constants->pdata[i],
                               lwm2md_definition_at(definition, i)->id);
    g_string_append(out, "};\n\n/* Id, name, type, flags, units and range. */\n"
                         "static const Lwm2mdResourceSpec resources[] = {\n");
    for (guint i = 0; i < constants->len; i++)
        scaffold_add_spec(out, lwm2md_definition_at(definition, i), constants->pdata[i]);
    g_string_append(out, "};\n\n");
}

static void scaffold_add_values(GString *out, const Lwm2mdDefinition *definition,
                                const GPtrArray *constants)
{
    g_string_append(
        out, "/* Placeholders: put real values here, and drop the optional resources that have no\n"
             " * source. Set a value again whenever it changes, and the agent tells its observers."
             " */\nstatic void set_values(Lwm2mdObject *object)\n{\n"
             "    lwm2md_object_add_instance(object, 0);\n");
    for (guint i = 0; i < constants->len; i++) {
        const Lwm2mdResourceSpec *spec = lwm2md_definition_at(definition, i);
        const char *constant = constants->pdata[i];
        const char *value = scaffold_types[spec->type].placeholder;

        if (value == NULL || !(spec->flags & LWM2MD_READ))
            g_string_append_printf(out, "    lwm2md_object_offer(object, 0, %s);\n", constant);
        else if (spec->flags & LWM2MD_MULTIPLE)
            g_string_append_printf(out, "    lwm2md_object_set_list(object, 0, %s, NULL, %s, 1);\n",
                                   constant, value);
        else
            g_string_append_printf(out, "    lwm2md_object_set(object, 0, %s, %s);\n", constant,
                                   value);
    }
    g_string_append(out, "}\n\n");
}

static void scaffold_add_start(GString *out, const Lwm2mdDefinition *definition, guint operations)
{
    guint8 major, minor;

    lwm2md_definition_get_version(definition, &major, &minor);
    g_string_append_printf(
        out,
        "static gboolean start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)\n"
        "{\n"
        "    static const Lwm2mdObjectOps ops = {.size = sizeof ops%s%s};\n"
        "    g_autoptr(Lwm2mdDefinition) definition =\n"
        "        lwm2md_definition_new(OBJECT_ID, ",
        operations & LWM2MD_WRITE ? ", .apply = on_apply" : "",
        operations & LWM2MD_EXECUTE ? ", .execute = on_execute" : "");
    scaffold_add_literal(out, lwm2md_definition_get_name(definition));
    scaffold_add_flags(g_string_append(out, ", "), lwm2md_definition_get_flags(definition));
    g_string_append_printf(
        out,
        ");\n"
        "    Lwm2mdObject *object;\n"
        "\n"
        "    lwm2md_definition_set_version(definition, %u, %u);\n"
        "    lwm2md_definition_add(definition, resources, G_N_ELEMENTS(resources));\n"
        "    object = lwm2md_plugin_add_object(plugin, definition, 0, &ops, NULL, error);\n"
        "    if (object == NULL)\n"
        "        return FALSE;\n"
        "    set_values(object);\n"
        "    return TRUE;\n"
        "}\n\n",
        major, minor);
}

char *scaffold_source(const Lwm2mdDefinition *definition)
{
    g_autoptr(GPtrArray) constants = scaffold_name_resources(definition);
    g_autofree char *name = scaffold_name(definition);
    GString *out = g_string_new("/* A plugin for lwm2md. The headers say what each function does. "
                                "*/\n#include <lwm2md/lwm2md.h>\n\n");
    guint operations = 0;

    for (guint i = 0; i < constants->len; i++)
        operations |= lwm2md_definition_at(definition, i)->flags;
    scaffold_add_table(out, definition, constants);
    scaffold_add_values(out, definition, constants);
    if (operations & LWM2MD_WRITE)
        g_string_append(out, scaffold_apply);
    if (operations & LWM2MD_EXECUTE)
        g_string_append(out, scaffold_execute);
    scaffold_add_start(out, definition, operations);
    g_string_append_printf(out, "LWM2MD_PLUGIN(.name = \"%s\", .start = start);\n", name);
    return g_string_free(out, FALSE);
}
