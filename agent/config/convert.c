/* Scalars as typed values. A scalar is its text; how the file quoted it makes no difference. */
#include "config/convert.h"

#include "config/node.h"

#include <errno.h>
#include <math.h>

static gboolean convert_is_absent(const Lwm2mdConfig *node)
{
    return lwm2md_config_get_kind(node) == LWM2MD_CONFIG_ABSENT;
}

static const char *convert_name_kind(Lwm2mdConfigKind kind)
{
    static const char *const names[] = {
        [LWM2MD_CONFIG_ABSENT] = "nothing",
        [LWM2MD_CONFIG_SCALAR] = "a single value",
        [LWM2MD_CONFIG_LIST] = "a list",
        [LWM2MD_CONFIG_MAPPING] = "a mapping (key: value)",
    };

    return names[kind];
}

G_GNUC_PRINTF(3, 4)
static gboolean convert_refuse(const Lwm2mdConfig *node, GError **error, const char *format, ...)
{
    g_autofree char *expected = NULL;
    g_autofree char *found = NULL;
    va_list arguments;

    va_start(arguments, format);
    expected = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    if (node->kind != LWM2MD_CONFIG_SCALAR)
        return lwm2md_config_fail(node, error, "expected %s, found %s", expected,
                                  convert_name_kind(node->kind));
    found = node_excerpt(node->text);
    return lwm2md_config_fail(node, error, "expected %s, found '%s'", expected, found);
}

/* Empty for anything but a scalar, which no conversion accepts. */
static char *convert_trim(const Lwm2mdConfig *node)
{
    return g_strstrip(g_strdup(node->text != NULL ? node->text : ""));
}

/* The text is not repeated: what stands where a section belongs may be a misplaced secret. */
gboolean lwm2md_config_expect(const Lwm2mdConfig *node, Lwm2mdConfigKind kind, GError **error)
{
    if (convert_is_absent(node) || node->kind == kind)
        return TRUE;
    return lwm2md_config_fail(node, error, "expected %s, found %s", convert_name_kind(kind),
                              convert_name_kind(node->kind));
}

gboolean lwm2md_config_to_string(const Lwm2mdConfig *node, const char **out, GError **error)
{
    if (!lwm2md_config_expect(node, LWM2MD_CONFIG_SCALAR, error))
        return FALSE;
    if (!convert_is_absent(node))
        *out = node->text;
    return TRUE;
}

/* Leading zeros do not make a number octal, and 60.0 is as whole as 60. */
static gboolean convert_parse_int(const char *text, gint64 *number)
{
    gboolean hexadecimal = g_ascii_strncasecmp(text, "0x", 2) == 0;
    char *end;

    errno = 0;
    *number = g_ascii_strtoll(text, &end, hexadecimal ? 16 : 10);
    if (errno != 0 || end == text)
        return FALSE;
    return *end == '\0' || g_str_equal(end, ".0");
}

gboolean lwm2md_config_to_int(const Lwm2mdConfig *node, gint64 min, gint64 max, gint64 *out,
                              GError **error)
{
    g_autofree char *text = NULL;
    gint64 number;

    if (convert_is_absent(node))
        return TRUE;
    text = convert_trim(node);
    if (!convert_parse_int(text, &number) || number < min || number > max)
        return convert_refuse(
            node, error, "a whole number from %" G_GINT64_FORMAT " to %" G_GINT64_FORMAT, min, max);
    *out = number;
    return TRUE;
}

static gboolean convert_parse_float(const Lwm2mdConfig *node, double *number)
{
    g_autofree char *text = convert_trim(node);
    char *end;

    *number = g_ascii_strtod(text, &end);
    return end != text && *end == '\0' && isfinite(*number);
}

gboolean lwm2md_config_to_float(const Lwm2mdConfig *node, double *out, GError **error)
{
    double number;

    if (convert_is_absent(node))
        return TRUE;
    if (!convert_parse_float(node, &number))
        return convert_refuse(node, error, "a number such as 2 or 0.5");
    *out = number;
    return TRUE;
}

gboolean convert_seconds(const Lwm2mdConfig *node, double min, double max, double *out,
                         GError **error)
{
    double number;

    if (convert_is_absent(node))
        return TRUE;
    if (!convert_parse_float(node, &number) || number < min || number > max)
        return convert_refuse(node, error, "a number of seconds from %g to %g", min, max);
    *out = number;
    return TRUE;
}

static int convert_find_word(const Lwm2mdConfig *node, const char *const *words)
{
    g_autofree char *text = convert_trim(node);

    for (int i = 0; words[i] != NULL; i++) {
        if (g_ascii_strcasecmp(text, words[i]) == 0)
            return i;
    }
    return -1;
}

gboolean lwm2md_config_to_boolean(const Lwm2mdConfig *node, gboolean *out, GError **error)
{
    static const char *const pairs[] = {"false", "true", "no", "yes", "off", "on",
                                        "n",     "y",    "0",  "1",   NULL};
    int found;

    if (convert_is_absent(node))
        return TRUE;
    found = convert_find_word(node, pairs);
    if (found < 0)
        return convert_refuse(node, error, "true or false");
    *out = found % 2 == 1;
    return TRUE;
}

gboolean lwm2md_config_to_choice(const Lwm2mdConfig *node, const char *const *choices, int *out,
                                 GError **error)
{
    g_autofree char *listed = NULL;
    int found;

    if (convert_is_absent(node))
        return TRUE;
    found = convert_find_word(node, choices);
    if (found >= 0) {
        *out = found;
        return TRUE;
    }
    listed = g_strjoinv("' or '", (char **)choices);
    return convert_refuse(node, error, "'%s'", listed);
}

gboolean lwm2md_config_to_filename(const Lwm2mdConfig *node, char **out, GError **error)
{
    g_autofree char *directory = NULL;
    g_autofree char *current = NULL;

    if (convert_is_absent(node))
        return TRUE;
    if (node->kind != LWM2MD_CONFIG_SCALAR || *node->text == '\0')
        return convert_refuse(node, error, "a file name");
    if (g_path_is_absolute(node->text)) {
        *out = g_strdup(node->text);
        return TRUE;
    }
    /* ".." is left to the kernel, since the directory may be a symbolic link. */
    directory = g_path_get_dirname(node->file);
    current = g_path_is_absolute(directory) ? g_strdup("/") : g_get_current_dir();
    *out = g_build_filename(current, directory, node->text, NULL);
    return TRUE;
}

gboolean lwm2md_config_to_strv(const Lwm2mdConfig *node, char ***out, GError **error)
{
    g_autoptr(GStrvBuilder) items = g_strv_builder_new();

    if (convert_is_absent(node))
        return TRUE;
    if (node->kind != LWM2MD_CONFIG_LIST)
        return convert_refuse(node, error, "a list such as [a, b]");
    for (gsize i = 0; i < lwm2md_config_count(node); i++) {
        const Lwm2mdConfig *item = lwm2md_config_at(node, i);

        if (item->kind != LWM2MD_CONFIG_SCALAR)
            return convert_refuse(item, error, "a single value");
        g_strv_builder_add(items, item->text);
    }
    *out = g_strv_builder_end(items);
    return TRUE;
}
