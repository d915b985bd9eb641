#include "codec/link-format.h"
#include "model/path.h"

static void test_write(void)
{
    g_autoptr(GString) out = g_string_new(NULL);

    link_format_append_path(out, PATH_ROOT);
    link_format_append_quoted(out, "rt", "oma.lwm2m");
    link_format_append_path(out, LWM2MD_PATH(3, 0, 7));
    link_format_append_attribute(out, "gt", "-1.5");
    link_format_append_attribute(out, "obs", NULL);
    link_format_append_attribute(out, "a", "");
    link_format_append_attribute(out, "b", "\",</0>\\\xff");
    g_assert_cmpstr(out->str, ==,
                    "</>;rt=\"oma.lwm2m\",</3/0/7>;gt=-1.5;obs;a=\"\";b=\"\\\",</0>\\\\\uFFFD\"");
}

static void test_parse(void)
{
    static const char text[] = "</>;rt=\"a,b;\\\"\";obs;ct=11543, </1/0>\n";
    g_autoptr(GPtrArray) entries = link_format_parse(text, strlen(text), NULL);
    g_autoptr(GPtrArray) none = link_format_parse(NULL, 0, NULL);
    const LinkFormatEntry *first = entries->pdata[0], *second = entries->pdata[1];

    g_assert_cmpuint(entries->len, ==, 2);
    g_assert_cmpstr(first->target, ==, "/");
    g_assert_cmpuint(first->names->len, ==, 3);
    g_assert_cmpstr(first->values->pdata[0], ==, "a,b;\"");
    g_assert_cmpstr(first->names->pdata[1], ==, "obs");
    g_assert_null(first->values->pdata[1]);
    g_assert_cmpstr(first->values->pdata[2], ==, "11543");
    g_assert_cmpstr(second->target, ==, "/1/0");
    g_assert_cmpuint(second->names->len, ==, 0);
    g_assert_cmpuint(none->len, ==, 0);
}

static void test_refuse(void)
{
    static const char *const cases[][2] = {
        {"/1", "at byte 0: expected '<'"},   {"</1", "expected '>'"},
        {"</1>,", "expected '<'"},           {"</1></2>", "expected ',' or ';'"},
        {"</1>;", "an attribute's name"},    {"</1>;a=", "a value"},
        {"</1>;a=\"b\\", "a closing quote"}, {"</\xff>", "holds a NUL"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GError) error = NULL;

        g_assert_null(link_format_parse(cases[i][0], strlen(cases[i][0]), &error));
        g_assert_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID);
        g_assert_true(g_str_has_suffix(error->message, cases[i][1]));
    }
    g_assert_null(link_format_parse("</1>\0x", 6, NULL));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/link-format/write", test_write);
    g_test_add_func("/link-format/parse", test_parse);
    g_test_add_func("/link-format/refuse", test_refuse);
    return g_test_run();
}
