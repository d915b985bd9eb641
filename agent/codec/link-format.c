#include "codec/link-format.h"

#include "model/path.h"

/* Besides letters and digits. The agent itself leaves fewer values bare than it would accept. */
#define NAME_CHARACTERS "!#$&+-.^_`|~*"
#define TOKEN_CHARACTERS "!#$%&'()*+-./:<=>?@[]^_`{|}~"
#define PLAIN_CHARACTERS "+-._"

static gsize link_format_span(const char *text, const char *characters)
{
    gsize size = 0;

    while (g_ascii_isalnum(text[size]) ||
           (text[size] != '\0' && strchr(characters, text[size]) != NULL))
        size++;
    return size;
}

void link_format_append_path(GString *out, const Lwm2mdPath *path)
{
    g_string_append(out, out->len > 0 ? ",<" : "<");
    g_string_append(out, PATH_TEXT(path));
    g_string_append_c(out, '>');
}

void link_format_append_attribute(GString *out, const char *name, const char *value)
{
    if (value != NULL &&
        (*value == '\0' || value[link_format_span(value, PLAIN_CHARACTERS)] != '\0')) {
        link_format_append_quoted(out, name, value);
        return;
    }
    g_string_append_c(out, ';');
    g_string_append(out, name);
    if (value != NULL) {
        g_string_append_c(out, '=');
        g_string_append(out, value);
    }
}

void link_format_append_quoted(GString *out, const char *name, const char *value)
{
    g_autofree char *valid = NULL;

    link_format_append_attribute(out, name, NULL);
    if (value == NULL)
        return;
    valid = g_utf8_make_valid(value, -1);
    g_string_append(out, "=\"");
    for (const char *c = valid; *c != '\0'; c++) {
        if (*c == '"' || *c == '\\' || g_ascii_iscntrl(*c))
            g_string_append_c(out, '\\');
        g_string_append_c(out, *c);
    }
    g_string_append_c(out, '"');
}

static void link_format_entry_free(gpointer data)
{
    LinkFormatEntry *entry = data;

    g_free(entry->target);
    g_ptr_array_unref(entry->names);
    g_ptr_array_unref(entry->values);
    g_free(entry);
}

/* Moves past white space, which the grammar lacks but people and some servers put in, and then
 * past `expected` if that is next. */
static gboolean link_format_accept(const char **at, char expected)
{
    while (g_ascii_isspace(**at))
        (*at)++;
    if (**at != expected)
        return FALSE;
    *at += expected != '\0';
    return TRUE;
}

/* Takes a run of letters, digits and `characters`. NULL if there is none. */
static char *link_format_take(const char **at, const char *characters)
{
    gsize size = link_format_span(*at, characters);

    *at += size;
    return size > 0 ? g_strndup(*at - size, size) : NULL;
}

/* Takes what follows an opening quote. NULL if it is never closed. */
static char *link_format_take_quoted(const char **at)
{
    g_autoptr(GString) value = g_string_new(NULL);

    for (; **at != '"'; (*at)++) {
        *at += **at == '\\';
        if (**at == '\0')
            return NULL;
        g_string_append_c(value, **at);
    }
    (*at)++;
    return g_string_free(g_steal_pointer(&value), FALSE);
}

/* Like the two below, returns what was expected at `at`, or NULL if all is well. */
static const char *link_format_read_attribute(const char **at, LinkFormatEntry *entry)
{
    char *name, *value = NULL;

    *at += strspn(*at, " \t\r\n");
    name = link_format_take(at, NAME_CHARACTERS);
    if (name == NULL)
        return "an attribute's name";
    g_ptr_array_add(entry->names, name);
    if (link_format_accept(at, '=')) {
        gboolean quoted = link_format_accept(at, '"');

        value = quoted ? link_format_take_quoted(at) : link_format_take(at, TOKEN_CHARACTERS);
        if (value == NULL)
            return quoted ? "a closing quote" : "a value";
    }
    g_ptr_array_add(entry->values, value);
    return NULL;
}

static const char *link_format_read_link(const char **at, GPtrArray *entries)
{
    const char *expected = NULL, *target;
    LinkFormatEntry *entry;

    if (!link_format_accept(at, '<'))
        return "'<'";
    target = *at;
    while (**at != '\0' && strchr("<>\" ", **at) == NULL && !g_ascii_iscntrl(**at))
        (*at)++;
    if (**at != '>')
        return "'>'";
    entry = g_new(LinkFormatEntry, 1);
    entry->target = g_strndup(target, (gsize)(*at - target));
    entry->names = g_ptr_array_new_with_free_func(g_free);
    entry->values = g_ptr_array_new_with_free_func(g_free);
    g_ptr_array_add(entries, entry);
    (*at)++;
    while (expected == NULL && link_format_accept(at, ';'))
        expected = link_format_read_attribute(at, entry);
    return expected;
}

static const char *link_format_read_links(const char **at, GPtrArray *entries)
{
    if (link_format_accept(at, '\0'))
        return NULL;
    do {
        const char *expected = link_format_read_link(at, entries);

        if (expected != NULL)
            return expected;
    } while (link_format_accept(at, ','));
    return **at == '\0' ? NULL : "',' or ';'";
}

GPtrArray *link_format_parse(const char *text, gsize size, GError **error)
{
    g_autoptr(GPtrArray) entries = g_ptr_array_new_with_free_func(link_format_entry_free);
    g_autofree char *terminated = g_strndup(size > 0 ? text : "", size);
    const char *at = terminated, *expected;

    if (!g_utf8_validate_len(terminated, size, NULL)) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID,
                    "invalid link format: the text is not UTF-8, or holds a NUL");
        return NULL;
    }
    expected = link_format_read_links(&at, entries);
    if (expected == NULL)
        return g_steal_pointer(&entries);
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID,
                "invalid link format at byte %td: expected %s", at - terminated, expected);
    return NULL;
}
