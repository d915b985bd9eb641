#include "text.h"

#include <math.h>

#define TWO_TO_THE_63 9223372036854775808.0

guint16 text_run_resource(const Run *run)
{
    return lwm2md_records_at(run->records, run->first)->path.resource;
}

gboolean text_next_run(Run *run)
{
    gsize count = lwm2md_records_count(run->records);

    run->first = run->end;
    while (run->end < count &&
           lwm2md_records_at(run->records, run->end)->path.resource == text_run_resource(run))
        run->end++;
    return run->first < count;
}

Run text_find_run(const Lwm2mdRecords *records, guint16 resource)
{
    gsize low = 0, high = lwm2md_records_count(records);
    Run run;

    while (low < high) {
        gsize middle = (low + high) / 2;

        if (lwm2md_records_at(records, middle)->path.resource < resource)
            low = middle + 1;
        else
            high = middle;
    }
    run = (Run){records, low, low};
    if (text_next_run(&run) && text_run_resource(&run) != resource)
        run.end = run.first;
    return run;
}

gboolean text_is_raw(const Source *source)
{
    return source->spec->type == LWM2MD_TYPE_OPAQUE && !(source->spec->flags & LWM2MD_MULTIPLE);
}

static gboolean text_is_scaled(const Source *source)
{
    return source->scale != 1 || source->offset != 0;
}

char **text_split(const Source *source, GBytes *text)
{
    gsize size;
    const char *bytes = g_bytes_get_data(text, &size);
    char *whole = g_strndup(size > 0 ? bytes : "", size);
    char **lines;

    /* The device tree ends its strings with a NUL. */
    size = strlen(whole);
    if (!(source->spec->flags & LWM2MD_MULTIPLE)) {
        if (size > 0 && whole[size - 1] == '\n')
            whole[size - 1] = '\0';
        return g_memdup2((char *[]){whole, NULL}, 2 * sizeof(char *));
    }
    lines = g_strsplit(whole, "\n", -1);
    if (size > 0 && whole[size - 1] == '\n')
        g_clear_pointer(&lines[g_strv_length(lines) - 1], g_free);
    g_free(whole);
    return lines;
}

/* Drops the noise of binary arithmetic: 42123 * 0.001 is 42.123. */
static double text_tidy(double number)
{
    char digits[G_ASCII_DTOSTR_BUF_SIZE];

    return g_ascii_strtod(g_ascii_formatd(digits, sizeof digits, "%.15g", number), NULL);
}

/* A double would drop the low bits of a 64-bit register or id. */
static gboolean text_parse_hexadecimal(const Source *source, const char *line, Lwm2mdValue *value)
{
    return !text_is_scaled(source) && value->type != LWM2MD_TYPE_FLOAT &&
           g_ascii_strncasecmp(line, "0x", 2) == 0 &&
           g_ascii_string_to_unsigned(
               line + 2, 16, 0, value->type == LWM2MD_TYPE_UNSIGNED ? G_MAXUINT64 : G_MAXINT64,
               &value->uinteger, NULL);
}

static gboolean text_parse_number(const Source *source, const char *line, Lwm2mdValue *value)
{
    char *end;
    double number = g_ascii_strtod(line, &end);

    if (text_parse_hexadecimal(source, line, value))
        return TRUE;
    if (end == line || *end != '\0')
        return FALSE;
    if (text_is_scaled(source))
        number = text_tidy(number * source->scale + source->offset);
    if (value->type == LWM2MD_TYPE_FLOAT) {
        value->real = number;
        return isfinite(number);
    }
    number = round(number);
    if (!(fabs(number) < TWO_TO_THE_63) || (value->type == LWM2MD_TYPE_UNSIGNED && number < 0))
        return FALSE;
    value->integer = (gint64)number;
    return TRUE;
}

static gboolean text_parse_boolean(const char *line, Lwm2mdValue *value)
{
    static const char *const words[] = {"0",  "1",   "false", "true", "n",        "y",
                                        "no", "yes", "off",   "on",   "disabled", "enabled"};

    for (gsize i = 0; i < G_N_ELEMENTS(words); i++) {
        value->boolean = i % 2 == 1;
        if (g_ascii_strcasecmp(line, words[i]) == 0)
            return TRUE;
    }
    return FALSE;
}

static gboolean text_parse_line(const Source *source, char *line, const Lwm2mdPath *path,
                                Lwm2mdRecords *records)
{
    Lwm2mdValue value = {.type = source->spec->type};

    if (value.type == LWM2MD_TYPE_STRING || value.type == LWM2MD_TYPE_CORELNK) {
        value.data = line;
        value.size = strlen(line) - (g_str_has_suffix(line, "\r") ? 1 : 0);
        return lwm2md_records_add(records, path, &value) != NULL;
    }
    g_strstrip(line);
    /* This way first, as it keeps all 64 bits. */
    if (!text_is_scaled(source) &&
        lwm2md_records_add_text(records, path, value.type, line, strlen(line), NULL))
        return TRUE;
    if (value.type == LWM2MD_TYPE_OPAQUE || value.type == LWM2MD_TYPE_OBJLNK)
        return FALSE;
    return (value.type == LWM2MD_TYPE_BOOLEAN ? text_parse_boolean(line, &value)
                                              : text_parse_number(source, line, &value)) &&
           lwm2md_records_add(records, path, &value) != NULL;
}

Lwm2mdRecords *text_parse(const Source *source, GBytes *text, GError **error)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    Lwm2mdPath path = *LWM2MD_PATH(0, 0, source->spec->id);
    g_auto(GStrv) lines = NULL;

    if (text_is_raw(source)) {
        lwm2md_records_add(records, &path,
                           LWM2MD_OPAQUE(g_bytes_get_data(text, NULL), g_bytes_get_size(text)));
        return g_steal_pointer(&records);
    }
    lines = text_split(source, text);
    path.depth = source->spec->flags & LWM2MD_MULTIPLE ? 4 : 3;
    for (; lines[path.item] != NULL; path.item++) {
        if (path.item == LWM2MD_NO_ID ||
            !text_parse_line(source, lines[path.item], &path, records)) {
            g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_FAILED,
                        "line %u from %s is no value of the resource's type", path.item + 1u,
                        source->file != NULL ? source->file : "the source");
            return NULL;
        }
    }
    return g_steal_pointer(&records);
}

static double text_unscale(const Source *source, const Lwm2mdValue *value)
{
    double number = value->type == LWM2MD_TYPE_FLOAT      ? value->real
                    : value->type == LWM2MD_TYPE_UNSIGNED ? (double)value->uinteger
                                                          : (double)value->integer;

    number = text_tidy((number - source->offset) / source->scale);
    /* A source that counts in fractions of the unit takes whole numbers. Adding 0 turns -0 to 0. */
    return (fabs(source->scale) < 1 ? round(number) : number) + 0.0;
}

static gboolean text_append_line(const Source *source, Lwm2mdValue value, GString *text,
                                 GError **error)
{
    gsize start = text->len;

    if (text_is_scaled(source))
        value = *LWM2MD_FLOAT(text_unscale(source, &value));
    if (value.type == LWM2MD_TYPE_FLOAT && !isfinite(value.real))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the value is too large to be scaled");
    lwm2md_value_append_text(&value, text);
    if (value.type == LWM2MD_TYPE_FLOAT && g_str_has_suffix(text->str + start, ".0"))
        g_string_truncate(text, text->len - 2);
    if ((source->spec->flags & LWM2MD_MULTIPLE) && strchr(text->str + start, '\n') != NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "an item cannot hold a line break");
    g_string_append_c(text, '\n');
    return TRUE;
}

GBytes *text_format(const Source *source, const Run *run, GError **error)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (gsize i = run->first; i < run->end; i++) {
        const Lwm2mdValue *value = &lwm2md_records_at(run->records, i)->value;

        if (text_is_raw(source))
            return g_bytes_new(value->data, value->size);
        if (value->type != LWM2MD_TYPE_NONE && !text_append_line(source, *value, text, error))
            return NULL;
    }
    return g_string_free_to_bytes(g_steal_pointer(&text));
}
