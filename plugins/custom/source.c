#include "source.h"

#include "job.h"

#include <math.h>

#define DEFAULT_TIMEOUT 5
#define DAY 86400
#define DEFAULT_MAX_OUTPUT 65536
#define MAX_OUTPUT 16777215

#define KEYS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define READING_KEYS "scale", "offset", "poll", "timeout", "private"

gboolean source_parse_id(const Lwm2mdConfig *mapping, gsize index, guint16 *id, GError **error)
{
    guint64 number = 0;
    gboolean valid = g_ascii_string_to_unsigned(lwm2md_config_key_at(mapping, index), 10, 0,
                                                LWM2MD_NO_ID - 1, &number, NULL);

    *id = (guint16)number;
    return valid || lwm2md_config_fail(lwm2md_config_at(mapping, index), error,
                                       "expected an id from 0 to 65534 as the key");
}

static gboolean source_parse_scalar(Source *source, const Lwm2mdConfig *node,
                                    const Lwm2mdPath *path, GError **error)
{
    g_autoptr(GError) failure = NULL;
    const char *text = "";
    gboolean truth = FALSE;

    if (!lwm2md_config_to_string(node, &text, error))
        return FALSE;
    if (source->spec->type == LWM2MD_TYPE_BOOLEAN && lwm2md_config_to_boolean(node, &truth, NULL))
        text = truth ? "1" : "0";
    return lwm2md_records_add_text(source->value, path, source->spec->type, text, strlen(text),
                                   &failure) ||
           lwm2md_config_fail(node, error, "%s", failure->message);
}

/* A multiple resource takes a list, or a mapping from ids. */
static gboolean source_parse_value(Source *source, const Lwm2mdConfig *node, GError **error)
{
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    Lwm2mdConfigKind kind = lwm2md_config_get_kind(node);

    if (node == NULL)
        return TRUE;
    source->value = lwm2md_records_new();
    if (!(source->spec->flags & LWM2MD_MULTIPLE))
        return source_parse_scalar(source, node, LWM2MD_PATH(0, 0, source->spec->id), error);
    if (kind == LWM2MD_CONFIG_SCALAR || lwm2md_config_count(node) > LWM2MD_NO_ID)
        return lwm2md_config_fail(node, error, "expected a list of up to 65535 values");
    for (gsize i = 0; i < lwm2md_config_count(node); i++) {
        const Lwm2mdConfig *item = lwm2md_config_at(node, i);
        guint16 id = (guint16)i;

        if (kind == LWM2MD_CONFIG_MAPPING && !source_parse_id(node, i, &id, error))
            return FALSE;
        if (!g_hash_table_add(seen, GUINT_TO_POINTER(id)))
            return lwm2md_config_fail(item, error, "item %u is given twice", id);
        if (!source_parse_scalar(source, item, LWM2MD_PATH(0, 0, source->spec->id, id), error))
            return FALSE;
    }
    return TRUE;
}

static gboolean source_parse_stored(Source *source, const Lwm2mdConfig *node, GError **error)
{
    const Lwm2mdConfig *key = lwm2md_config_get(node, "stored");
    gboolean stored = FALSE;

    source->kind = SOURCE_STORED;
    return lwm2md_config_check_keys(node, KEYS("stored", "default", "private"), error) &&
           lwm2md_config_to_boolean(key, &stored, error) &&
           (stored || lwm2md_config_fail(key, error, "expected true; for a constant use value")) &&
           source_parse_value(source, lwm2md_config_get(node, "default"), error);
}

static gboolean source_parse_file(Source *source, const Lwm2mdConfig *node, GError **error)
{
    g_autofree char *file = NULL;

    source->kind = SOURCE_FILE;
    if (!lwm2md_config_check_keys(node, KEYS("file", "max-output", READING_KEYS), error) ||
        !lwm2md_config_to_filename(lwm2md_config_get(node, "file"), &file, error))
        return FALSE;
    source->file = g_str_has_prefix(file, "/sys/") || g_str_has_prefix(file, "/proc/")
                       ? lwm2md_system_path(file)
                       : g_steal_pointer(&file);
    return TRUE;
}

static gboolean source_parse_argv(const Lwm2mdConfig *node, char ***argv, GError **error)
{
    if (node == NULL)
        return TRUE;
    if (lwm2md_config_get_kind(node) != LWM2MD_CONFIG_LIST || lwm2md_config_count(node) == 0)
        return lwm2md_config_fail(node, error,
                                  "expected a list of the program and its arguments, such as "
                                  "[/bin/date, -u]: there is no shell");
    if (!lwm2md_config_to_strv(node, argv, error))
        return FALSE;
    if (strchr(**argv, '/') == NULL)
        return ***argv != '\0' || lwm2md_config_fail(node, error, "the program has no name");
    g_clear_pointer(*argv, g_free);
    return lwm2md_config_to_filename(lwm2md_config_at(node, 0), *argv, error);
}

static gboolean source_parse_commands(Source *source, const Lwm2mdConfig *node, GError **error)
{
    const Lwm2mdConfig *write = lwm2md_config_get(node, "write");

    source->kind = SOURCE_COMMAND;
    if (write != NULL && (source->spec->flags & (LWM2MD_READ | LWM2MD_WRITE)) == LWM2MD_READ)
        return lwm2md_config_fail(write, error, "the definition makes this resource read-only");
    return lwm2md_config_check_keys(node, KEYS("read", "write", "max-output", READING_KEYS),
                                    error) &&
           source_parse_argv(lwm2md_config_get(node, "read"), &source->read, error) &&
           source_parse_argv(write, &source->write, error);
}

static gboolean source_parse_run(Source *source, const Lwm2mdConfig *node, GError **error)
{
    source->kind = SOURCE_COMMAND;
    return lwm2md_config_check_keys(node, KEYS("run", "background", "timeout", "max-output"),
                                    error) &&
           source_parse_argv(lwm2md_config_get(node, "run"), &source->run, error) &&
           lwm2md_config_to_boolean(lwm2md_config_get(node, "background"), &source->background,
                                    error);
}

static gboolean source_parse_name(const Lwm2mdConfig *node, const char *key, const char *pattern,
                                  char **name, GError **error)
{
    const Lwm2mdConfig *child = lwm2md_config_get(node, key);
    const char *text = NULL;

    if (!lwm2md_config_to_string(child, &text, error))
        return FALSE;
    if (text == NULL)
        return lwm2md_config_fail(node, error, "the key %s is missing", key);
    *name = g_strdup(text);
    return (strlen(text) < 256 && g_regex_match_simple(pattern, text, G_REGEX_DOLLAR_ENDONLY, 0)) ||
           lwm2md_config_fail(child, error, "\"%s\" is not a valid D-Bus %s", text, key);
}

static gboolean source_parse_property(Source *source, const Lwm2mdConfig *entry, GError **error)
{
    const Lwm2mdConfig *node = lwm2md_config_get(entry, "dbus");
    PropertyName *name = source->property = g_new0(PropertyName, 1);

    source->kind = SOURCE_PROPERTY;
    return lwm2md_config_check_keys(entry, KEYS("dbus", READING_KEYS), error) &&
           lwm2md_config_check_keys(node, KEYS("service", "path", "interface", "property"),
                                    error) &&
           source_parse_name(node, "service", "^[A-Za-z_-][\\w-]*(\\.[A-Za-z_-][\\w-]*)+$",
                             &name->service, error) &&
           source_parse_name(node, "path", "^(/|(/[A-Za-z0-9_]+)+)$", &name->path, error) &&
           source_parse_name(node, "interface", "^[A-Za-z_]\\w*(\\.[A-Za-z_]\\w*)+$",
                             &name->interface, error) &&
           source_parse_name(node, "property", "^[\\w-]+$", &name->name, error);
}

static gboolean source_parse_kind(Source *source, const Lwm2mdConfig *node, GError **error)
{
    gboolean runs = lwm2md_config_get(node, "run") != NULL;

    if (runs != ((source->spec->flags & LWM2MD_EXECUTE) != 0))
        return lwm2md_config_fail(
            node, error, runs ? "%s is not executable" : "%s is executable, and needs the key run",
            source->spec->name);
    if (runs)
        return source_parse_run(source, node, error);
    if (lwm2md_config_get(node, "file") != NULL)
        return source_parse_file(source, node, error);
    if (lwm2md_config_get(node, "dbus") != NULL)
        return source_parse_property(source, node, error);
    if (lwm2md_config_get(node, "read") != NULL || lwm2md_config_get(node, "write") != NULL)
        return source_parse_commands(source, node, error);
    if (lwm2md_config_get(node, "stored") != NULL)
        return source_parse_stored(source, node, error);
    if (lwm2md_config_get(node, "value") != NULL)
        return lwm2md_config_check_keys(node, KEYS("value", "private"), error) &&
               source_parse_value(source, lwm2md_config_get(node, "value"), error);
    return lwm2md_config_check_keys(node,
                                    KEYS("value", "file", "read", "write", "dbus", "stored",
                                         "default", "max-output", READING_KEYS),
                                    error) &&
           lwm2md_config_fail(node, error, "needs one of value, file, read, write, dbus or stored");
}

static gboolean source_parse_scaling(Source *source, const Lwm2mdConfig *node, GError **error)
{
    Lwm2mdType type = source->spec->type;

    if (!lwm2md_config_to_float(lwm2md_config_get(node, "scale"), &source->scale, error) ||
        !lwm2md_config_to_float(lwm2md_config_get(node, "offset"), &source->offset, error))
        return FALSE;
    if (!isnormal(source->scale) || !isfinite(source->offset))
        return lwm2md_config_fail(node, error, "scale and offset must be finite, and scale not 0");
    if ((source->scale != 1 || source->offset != 0) && type != LWM2MD_TYPE_INTEGER &&
        type != LWM2MD_TYPE_UNSIGNED && type != LWM2MD_TYPE_FLOAT && type != LWM2MD_TYPE_TIME)
        return lwm2md_config_fail(node, error, "scale and offset apply to numbers only");
    return TRUE;
}

static gboolean source_parse_limits(Source *source, const Lwm2mdConfig *node, GError **error)
{
    return lwm2md_config_to_int(lwm2md_config_get(node, "poll"), 0, DAY, &source->poll, error) &&
           lwm2md_config_to_int(lwm2md_config_get(node, "timeout"), 1,
                                source->background ? DAY : JOB_PATIENCE, &source->timeout, error) &&
           lwm2md_config_to_int(lwm2md_config_get(node, "max-output"), 1, MAX_OUTPUT,
                                &source->max_output, error);
}

Source *source_parse(const Lwm2mdConfig *node, const Lwm2mdResourceSpec *spec, GError **error)
{
    g_autoptr(Source) source = g_new(Source, 1);

    *source = (Source){.spec = spec,
                       .scale = 1,
                       .poll = -1,
                       .timeout = DEFAULT_TIMEOUT,
                       .max_output = DEFAULT_MAX_OUTPUT};
    if (lwm2md_config_get_kind(node) != LWM2MD_CONFIG_MAPPING) {
        lwm2md_config_fail(node, error, "expected a mapping, such as {value: 1} or {file: NAME}");
        return NULL;
    }
    if (!source_parse_kind(source, node, error) || !source_parse_scaling(source, node, error) ||
        !source_parse_limits(source, node, error))
        return NULL;
    return g_steal_pointer(&source);
}

void source_free(Source *source)
{
    if (source->property != NULL) {
        g_free(source->property->service);
        g_free(source->property->path);
        g_free(source->property->interface);
        g_free(source->property->name);
        g_free(source->property);
    }
    g_clear_pointer(&source->value, lwm2md_records_free);
    g_free(source->file);
    g_strfreev(source->read);
    g_strfreev(source->write);
    g_strfreev(source->run);
    g_free(source);
}

gboolean source_can_read(const Source *source)
{
    return (source->spec->flags & LWM2MD_READ) &&
           (source->file != NULL || source->property != NULL || source->read != NULL);
}

gboolean source_can_write(const Source *source)
{
    return source->file != NULL || source->property != NULL || source->write != NULL;
}

void source_report(Source *source, const Lwm2mdPath *path, const GError *error)
{
    if (error != NULL && !source->failing)
        g_warning("/%u/%u/%u: %s", path->object, path->instance, path->resource, error->message);
    source->failing = error != NULL;
}
