/* The small syntaxes. What is printed from a result must parse to the same. */
#include "codec/link-format.h"
#include "fuzz.h"
#include "model/execute.h"
#include "model/path.h"
#include "objects.h"
#include "protocol/attributes.h"

static void parsers_check_link(const LinkFormatEntry *entry)
{
    g_autoptr(GString) text = g_string_new(NULL);
    g_autoptr(GPtrArray) links = NULL;
    const LinkFormatEntry *again;

    link_format_append_path(text, LWM2MD_PATH(1));
    for (guint i = 0; i < entry->names->len; i++)
        link_format_append_attribute(text, entry->names->pdata[i], entry->values->pdata[i]);
    links = link_format_parse(text->str, text->len, NULL);
    g_assert_true(links != NULL && links->len == 1);
    again = links->pdata[0];
    g_assert_cmpuint(again->names->len, ==, entry->names->len);
    for (guint i = 0; i < entry->names->len; i++) {
        g_assert_cmpstr(again->names->pdata[i], ==, entry->names->pdata[i]);
        g_assert_cmpstr(again->values->pdata[i], ==, entry->values->pdata[i]);
    }
}

void fuzz_link_format(Reader input)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) links = link_format_parse((const char *)input.data, input.left, &error);

    fuzz_check_outcome(links != NULL, error);
    for (guint i = 0; links != NULL && i < links->len; i++)
        parsers_check_link(links->pdata[i]);
}

void fuzz_path(Reader input)
{
    g_autofree char *text = input_text(input);
    g_autoptr(GError) error = NULL;
    Lwm2mdPath path, again;
    gboolean parsed = path_parse(text, &path, &error);
    guint16 id;

    fuzz_check_outcome(parsed, error);
    if (path_parse_id((const char *)input.data, input.left, &id))
        g_assert_true(parsed && id != LWM2MD_NO_ID && path_equal(&path, LWM2MD_PATH(id)));
    if (parsed)
        g_assert_true(path_parse(PATH_TEXT(&path), &again, NULL) && path_equal(&path, &again));
}

static void parsers_check_attributes(const Attributes *attributes, const Lwm2mdPath *path)
{
    static Tree *tree;
    g_auto(GStrv) query = attributes_to_query(attributes);
    g_autoptr(GString) link = g_string_new("</1>");
    g_autoptr(GPtrArray) links = NULL;
    g_autoptr(GError) error = NULL;
    Attributes again = {0};
    gboolean suited;

    if (tree == NULL)
        tree = objects_new_tree();
    suited = attributes_check(attributes, tree, path, &error);
    fuzz_check_outcome(suited, error);
    g_assert_true(attributes_apply(&again, (const char *const *)query, VERSION(1, 2), NULL));
    g_assert_true(attributes_equal(attributes, &again));
    attributes_append_to_link(attributes, link);
    links = link_format_parse(link->str, link->len, NULL);
    g_assert_nonnull(links);
}

/* The minor version, the path's depth and its resource, then a query. */
void fuzz_attributes(Reader input)
{
    guint minor = input_byte(&input) % 3, depth = input_byte(&input) % PATH_ITEM + 1;
    guint16 resource = (guint16)input_byte(&input);
    Lwm2mdPath path = path_prefix(LWM2MD_PATH(OBJECT_PROMPT, 0, resource, 0), depth);
    g_autofree char *text = input_text(input);
    g_auto(GStrv) query = g_strsplit(text, "&", -1);
    g_autoptr(GError) error = NULL;
    Attributes attributes = {0};
    gboolean applied =
        attributes_apply(&attributes, (const char *const *)query, VERSION(1, minor), &error);

    fuzz_check_outcome(applied, error);
    if (applied)
        parsers_check_attributes(&attributes, &path);
}

void fuzz_execute(Reader input)
{
    g_autoptr(GError) error = NULL;
    gboolean valid = execute_check_arguments((const char *)input.data, input.left, &error);

    fuzz_check_outcome(valid, error);
    /* Plugins take the list as a C string, and pass it on as text. */
    if (valid)
        g_assert_true(g_utf8_validate_len((const char *)input.data, input.left, NULL));
}
