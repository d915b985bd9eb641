#include "json.h"

#include "bus/values.h"
#include "bus/variant.h"
#include "codec/json-syntax.h"
#include "terminal.h"

#include <stdio.h>

/* Raised only when a field goes or changes its meaning. */
#define JSON_SCHEMA 1

static void json_append(GVariant *variant, GString *out);

/* JSON is read on terminals too, so more is escaped than it demands. */
static void json_append_text(const char *text, GString *out)
{
    g_string_append_c(out, '"');
    for (; *text; text = g_utf8_next_char(text)) {
        gunichar c = g_utf8_get_char(text);

        if (c == '"' || c == '\\')
            g_string_append_printf(out, "\\%c", (char)c);
        else if (terminal_is_harmless(c))
            g_string_append_unichar(out, c);
        else if (c <= 0xffff)
            g_string_append_printf(out, "\\u%04x", c);
        else
            g_string_append_printf(out, "\\u%04x\\u%04x", 0xd800 + ((c - 0x10000) >> 10),
                                   0xdc00 + (c & 0x3ff));
    }
    g_string_append_c(out, '"');
}

static void json_append_members(GVariant *container, const char *separator, GString *out)
{
    for (gsize i = 0; i < g_variant_n_children(container); i++) {
        g_autoptr(GVariant) member = g_variant_get_child_value(container, i);

        g_string_append(out, i > 0 ? separator : "");
        json_append(member, out);
    }
}

static void json_append(GVariant *variant, GString *out)
{
    gboolean is_object = g_variant_is_of_type(variant, G_VARIANT_TYPE_DICTIONARY);
    Lwm2mdValue value;

    if (g_variant_is_of_type(variant, G_VARIANT_TYPE_STRING)) {
        json_append_text(g_variant_get_string(variant, NULL), out);
    } else if (g_variant_is_of_type(variant, G_VARIANT_TYPE_BOOLEAN)) {
        g_string_append(out, g_variant_get_boolean(variant) ? "true" : "false");
    } else if (values_parse_one(variant, &value, NULL)) {
        json_syntax_append_value(&value, out);
    } else if (g_variant_is_of_type(variant, G_VARIANT_TYPE_ARRAY)) {
        g_string_append_c(out, is_object ? '{' : '[');
        json_append_members(variant, ",", out);
        g_string_append_c(out, is_object ? '}' : ']');
    } else if (g_variant_is_container(variant)) {
        json_append_members(variant, ":", out); /* a key with its value, or a boxed value */
    } else {
        g_string_append(out, "null");
    }
}

void json_print(GVariantBuilder *fields)
{
    g_autoptr(GVariant) document = g_variant_ref_sink(g_variant_builder_end(fields));
    g_autoptr(GString) out = g_string_new("{\"schema\":" G_STRINGIFY(JSON_SCHEMA));

    g_string_append(out, g_variant_n_children(document) > 0 ? "," : "");
    json_append_members(document, ",", out);
    (void)printf("%s}\n", out->str);
}

void json_print_field(const char *key, GVariant *value)
{
    GVariantBuilder fields = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);

    variant_add(&fields, key, value);
    json_print(&fields);
}
