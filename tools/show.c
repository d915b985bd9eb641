#include "show.h"

#include "bus/variant.h"
#include "json.h"
#include "model/path.h"
#include "model/value.h"

#define SHOW_MAX_BYTES 64

/* D-Bus tells neither a Time from an Integer, nor a Corelnk from a String. */
static Lwm2mdValue show_retype(const Lwm2mdResourceSpec *spec, const Lwm2mdValue *value)
{
    Lwm2mdValue typed = *value;

    if (spec)
        value_convert(&typed, spec->type, NULL);
    return typed;
}

static char *show_format(const Lwm2mdResourceSpec *spec, const Lwm2mdValue *given)
{
    Lwm2mdValue value = show_retype(spec, given);
    GString *out;

    if (value.type == LWM2MD_TYPE_TIME)
        return terminal_format_time(value.integer);
    if (value.type == LWM2MD_TYPE_BOOLEAN)
        return g_strdup(value.boolean ? "true" : "false");
    out = g_string_new(NULL);
    if (value.type == LWM2MD_TYPE_FLOAT)
        value_append_double(value.real, out);
    else if (value.type != LWM2MD_TYPE_OPAQUE)
        lwm2md_value_append_text(&value, out);
    for (gsize i = 0; value.type == LWM2MD_TYPE_OPAQUE && i < MIN(value.size, SHOW_MAX_BYTES); i++)
        g_string_append_printf(out, "%02x", (guchar)value.data[i]);
    if (value.type == LWM2MD_TYPE_OPAQUE && value.size > SHOW_MAX_BYTES)
        g_string_append_printf(out, "... (%zu bytes)", value.size);
    if (spec && spec->units && *spec->units)
        g_string_append_printf(out, " %s", spec->units);
    return g_string_free(out, FALSE);
}

Table *show_new_table(void)
{
    return table_new(TABLE_ROW("TIME", "PATH", "NAME", "VALUE"));
}

void show_add_rows(const Catalog *catalog, const Lwm2mdRecords *records, const char *empty,
                   Table *table)
{
    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);
        g_autofree char *time =
            record->time ? terminal_format_time(record->time / G_USEC_PER_SEC) : NULL;
        g_autofree char *value =
            record->value.type == LWM2MD_TYPE_NONE
                ? g_strdup(empty)
                : show_format(catalog_find_spec(catalog, &record->path), &record->value);

        table_add(table, TABLE_ROW(time, PATH_TEXT(&record->path),
                                   catalog_get_name(catalog, &record->path), value));
    }
}

GVariant *show_pack(const Catalog *catalog, const Lwm2mdRecords *records)
{
    GVariantBuilder list = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);
        const Lwm2mdResourceSpec *spec = catalog_find_spec(catalog, &record->path);
        Lwm2mdValue value = show_retype(spec, &record->value);

        g_variant_builder_open(&list, G_VARIANT_TYPE_VARDICT);
        variant_add_text(&list, "path", PATH_TEXT(&record->path));
        variant_add_text(&list, "name", catalog_get_name(catalog, &record->path));
        if (value.type != LWM2MD_TYPE_NONE) {
            variant_add_text(&list, "type", value_type_name(value.type));
            variant_add(&list, "value", variant_from_value(&value));
            variant_add_text(&list, "units", spec ? spec->units : NULL);
        }
        if (record->time)
            variant_add(&list, "time", g_variant_new_double((double)record->time / G_USEC_PER_SEC));
        g_variant_builder_close(&list);
    }
    return g_variant_builder_end(&list);
}

void show_records(const Ctl *ctl, const Lwm2mdRecords *records)
{
    g_autoptr(Table) table = show_new_table();

    if (ctl->json) {
        json_print_field("values", show_pack(ctl->catalog, records));
        return;
    }
    show_add_rows(ctl->catalog, records, "(empty)", table);
    table_print(table);
}

GByteArray *show_parse_hex(const char *text, GError **error)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();

    for (const char *at = text; *at;) {
        if (g_ascii_isspace(*at) || *at == ':') {
            at++;
            continue;
        }
        if (g_ascii_isxdigit(at[0]) && g_ascii_isxdigit(at[1])) {
            guint8 byte = (guint8)(g_ascii_xdigit_value(at[0]) * 16 + g_ascii_xdigit_value(at[1]));

            g_byte_array_append(bytes, &byte, 1);
        } else if (g_ascii_strncasecmp(at, "0x", 2) != 0) {
            g_set_error(error, CTL_ERROR, CTL_INVALID,
                        "expected two hexadecimal digits at character %td", at - text + 1);
            return NULL;
        }
        at += 2;
    }
    return g_steal_pointer(&bytes);
}

char *show_describe_activity(GVariant *fields)
{
    const char *activity;
    guint16 percent;

    if (!g_variant_lookup(fields, "activity", "&s", &activity))
        return NULL;
    if (!g_variant_lookup(fields, "percent", "q", &percent))
        return g_strdup(activity);
    return g_strdup_printf("%s (%u%%)", activity, percent);
}
