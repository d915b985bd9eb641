#include "config/node.h"

#define MAX_SEARCHED_KEYS 16
#define MAX_EXCERPT_CHARACTERS 60

Lwm2mdConfig *node_new(Lwm2mdConfigKind kind, char *file, guint line)
{
    Lwm2mdConfig *node = g_new0(Lwm2mdConfig, 1);

    node->kind = kind;
    node->file = g_ref_string_acquire(file);
    node->line = line;
    if (kind == LWM2MD_CONFIG_LIST || kind == LWM2MD_CONFIG_MAPPING)
        node->children = g_ptr_array_new_with_free_func((GDestroyNotify)node_free);
    return node;
}

void node_free(Lwm2mdConfig *node)
{
    g_clear_pointer(&node->index, g_hash_table_unref);
    g_clear_pointer(&node->children, g_ptr_array_unref);
    g_clear_pointer(&node->text, g_ref_string_release);
    g_clear_pointer(&node->key, g_ref_string_release);
    g_ref_string_release(node->file);
    g_free(node);
}

Lwm2mdConfig *node_copy(const Lwm2mdConfig *node)
{
    Lwm2mdConfig *copy = node_new(node->kind, node->file, node->line);

    if (node->text != NULL)
        copy->text = g_ref_string_acquire(node->text);
    for (gsize i = 0; i < lwm2md_config_count(node); i++) {
        const Lwm2mdConfig *child = lwm2md_config_at(node, i);

        node_append(copy, child->key, node_copy(child));
    }
    return copy;
}

static void node_extend_index(Lwm2mdConfig *mapping)
{
    if (mapping->index == NULL)
        mapping->index = g_hash_table_new(g_str_hash, g_str_equal);
    for (guint i = g_hash_table_size(mapping->index); i < mapping->children->len; i++)
        g_hash_table_insert(mapping->index, lwm2md_config_at(mapping, i)->key,
                            GUINT_TO_POINTER(i + 1));
}

void node_append(Lwm2mdConfig *parent, char *key, Lwm2mdConfig *child)
{
    child->parent = parent;
    g_ptr_array_add(parent->children, child);
    if (key == NULL)
        return;
    child->key = g_ref_string_acquire(key);
    if (parent->children->len > MAX_SEARCHED_KEYS)
        node_extend_index(parent);
}

/* Counts from 1; 0 is none. */
static guint node_position(const Lwm2mdConfig *mapping, const char *key)
{
    if (mapping->index != NULL)
        return GPOINTER_TO_UINT(g_hash_table_lookup(mapping->index, key));
    for (guint i = 0; i < mapping->children->len; i++) {
        if (g_str_equal(lwm2md_config_at(mapping, i)->key, key))
            return i + 1;
    }
    return 0;
}

Lwm2mdConfig *node_find(const Lwm2mdConfig *mapping, const char *key)
{
    guint position;

    if (lwm2md_config_get_kind(mapping) != LWM2MD_CONFIG_MAPPING)
        return NULL;
    position = node_position(mapping, key);
    return position > 0 ? g_ptr_array_index(mapping->children, position - 1) : NULL;
}

Lwm2mdConfig *node_detach(Lwm2mdConfig *node)
{
    Lwm2mdConfig *parent = g_steal_pointer(&node->parent);
    guint position = 0;

    g_ptr_array_find(parent->children, node, &position);
    g_ptr_array_steal_index(parent->children, position);
    if (parent->index != NULL) {
        g_hash_table_remove_all(parent->index);
        node_extend_index(parent);
    }
    return node;
}

/* The successor inherits the very key string, which the index points to. */
static void node_replace(Lwm2mdConfig *node, Lwm2mdConfig *successor)
{
    Lwm2mdConfig *mapping = node->parent;

    mapping->children->pdata[node_position(mapping, node->key) - 1] = successor;
    successor->parent = mapping;
    successor->key = g_steal_pointer(&node->key);
    node_free(node);
}

void node_merge(Lwm2mdConfig *mapping, const Lwm2mdConfig *overlay)
{
    for (gsize i = 0; i < lwm2md_config_count(overlay); i++) {
        const Lwm2mdConfig *later = lwm2md_config_at(overlay, i);
        Lwm2mdConfig *earlier = node_find(mapping, later->key);

        if (earlier == NULL)
            node_append(mapping, later->key, node_copy(later));
        else if (earlier->kind == LWM2MD_CONFIG_MAPPING && later->kind == LWM2MD_CONFIG_MAPPING)
            node_merge(earlier, later);
        else if (later->kind != LWM2MD_CONFIG_ABSENT)
            node_replace(earlier, node_copy(later));
    }
}

char *node_excerpt(const char *text)
{
    GString *excerpt = g_string_new(NULL);

    for (guint i = 0; *text != '\0' && i < MAX_EXCERPT_CHARACTERS; i++) {
        gunichar character = g_utf8_get_char(text);

        if (character == ' ' || (g_unichar_isprint(character) && !g_unichar_isspace(character)))
            g_string_append_unichar(excerpt, character);
        else
            g_string_append_printf(excerpt, "\\u%04x", character);
        text = g_utf8_next_char(text);
    }
    if (*text != '\0')
        g_string_append(excerpt, "...");
    return g_string_free(excerpt, FALSE);
}

/* Such as "servers[0].lifetime". */
static void node_append_name(const Lwm2mdConfig *node, GString *out)
{
    guint position = 0;

    if (node->parent == NULL)
        return;
    node_append_name(node->parent, out);
    if (node->key != NULL) {
        g_autofree char *key = node_excerpt(node->key);

        g_string_append_printf(out, "%s%s", out->len > 0 ? "." : "", key);
        return;
    }
    g_ptr_array_find(node->parent->children, node, &position);
    g_string_append_printf(out, "[%u]", position);
}

gboolean lwm2md_config_fail(const Lwm2mdConfig *node, GError **error, const char *format, ...)
{
    g_autoptr(GString) name = g_string_new(NULL);
    g_autofree char *message = NULL;
    va_list arguments;

    va_start(arguments, format);
    message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    if (node == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s", message);
    node_append_name(node, name);
    return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s:%u: %s%s%s", node->file, node->line,
                       name->str, name->len > 0 ? ": " : "", message);
}

Lwm2mdConfigKind lwm2md_config_get_kind(const Lwm2mdConfig *node)
{
    return node != NULL ? node->kind : LWM2MD_CONFIG_ABSENT;
}

const Lwm2mdConfig *lwm2md_config_get(const Lwm2mdConfig *mapping, const char *key)
{
    const Lwm2mdConfig *child = node_find(mapping, key);

    return lwm2md_config_get_kind(child) != LWM2MD_CONFIG_ABSENT ? child : NULL;
}

gsize lwm2md_config_count(const Lwm2mdConfig *node)
{
    return node != NULL && node->children != NULL ? node->children->len : 0;
}

const Lwm2mdConfig *lwm2md_config_at(const Lwm2mdConfig *node, gsize index)
{
    return index < lwm2md_config_count(node) ? g_ptr_array_index(node->children, index) : NULL;
}

const char *lwm2md_config_key_at(const Lwm2mdConfig *mapping, gsize index)
{
    const Lwm2mdConfig *child = lwm2md_config_at(mapping, index);

    return child != NULL ? child->key : NULL;
}
