#include "settings.h"

static gboolean settings_look_up(GVariant *settings, const char *group, const char *key,
                                 const char *format, gpointer out)
{
    /* Once serialised, the whole owns the bytes of its parts. */
    g_variant_get_data(settings);

    g_autoptr(GVariant) keys = g_variant_lookup_value(settings, group, G_VARIANT_TYPE_VARDICT);
    return keys && g_variant_lookup(keys, key, format, out);
}

const char *settings_get_string(GVariant *settings, const char *group, const char *key)
{
    const char *text;

    return settings_look_up(settings, group, key, "&s", (gpointer)&text) ? text : "";
}

gboolean settings_get_boolean(GVariant *settings, const char *group, const char *key,
                              gboolean fallback)
{
    gboolean value;

    return settings_look_up(settings, group, key, "b", &value) ? value : fallback;
}

guint32 settings_get_number(GVariant *settings, const char *group, const char *key)
{
    guint32 value;

    return settings_look_up(settings, group, key, "u", &value) ? value : 0;
}

void settings_set(GVariant **settings, const char *group, const char *key, GVariant *value)
{
    g_autoptr(GVariant) former = *settings;
    g_autoptr(GVariant) keys = g_variant_lookup_value(former, group, G_VARIANT_TYPE_VARDICT);
    g_auto(GVariantDict) changed = G_VARIANT_DICT_INIT(keys);
    GVariantBuilder groups;

    if (value)
        g_variant_dict_insert_value(&changed, key, value);
    else
        g_variant_dict_remove(&changed, key);

    g_variant_builder_init(&groups, G_VARIANT_TYPE(SETTINGS_TYPE));
    for (gsize i = 0; i < g_variant_n_children(former); i++) {
        g_autoptr(GVariant) entry = g_variant_get_child_value(former, i);
        g_autoptr(GVariant) name = g_variant_get_child_value(entry, 0);

        if (!g_str_equal(g_variant_get_string(name, NULL), group))
            g_variant_builder_add_value(&groups, entry);
    }
    g_variant_builder_add(&groups, "{s@a{sv}}", group, g_variant_dict_end(&changed));
    *settings = g_variant_ref_sink(g_variant_builder_end(&groups));
}

void settings_set_string(GVariant **settings, const char *group, const char *key, const char *text)
{
    settings_set(settings, group, key, *text ? g_variant_new_string(text) : NULL);
}

void settings_merge(GVariant **settings, GVariant *more, const char *group)
{
    g_autoptr(GVariant) keys = g_variant_lookup_value(more, group, G_VARIANT_TYPE_VARDICT);

    for (gsize i = 0; keys && i < g_variant_n_children(keys); i++) {
        g_autoptr(GVariant) value = NULL;
        g_autofree char *key = NULL;

        g_variant_get_child(keys, i, "{sv}", &key, &value);
        settings_set(settings, group, key, value);
    }
}
