/* Paths, values, record lists and definitions. */
#include <math.h>

#include "model/definition.h"
#include "model/path.h"
#include "model/records.h"
#include "model/value.h"

static void test_path_parse(void)
{
    static const char *const good[][2] = {
        {"", "/"},
        {"/", "/"},
        {"3/0/", "/3/0"},
        {"/3//9", "/3/0/9"},
        {"/10/100/1000", "/10/100/1000"},
        {"/65534/65534/65534/65534", "/65534/65534/65534/65534"},
    };
    static const char *const bad[] = {"//",  "/65535", "/4294967299", "/-1",        "/+1",
                                      "/ 1", "/0x1",   "/3/0//1",     "/1/2/3/4/5", "/\xff"};
    Lwm2mdPath path;

    for (gsize i = 0; i < G_N_ELEMENTS(good); i++) {
        PathText text;

        g_assert_true(path_parse(good[i][0], &path, NULL));
        text = path_to_text(&path);
        g_assert_cmpstr(text.text, ==, good[i][1]);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(bad); i++) {
        g_autoptr(GError) error = NULL;

        g_assert_false(path_parse(bad[i], &path, &error));
        g_assert_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID);
        g_assert_true(g_utf8_validate(error->message, -1, NULL));
    }
}

static void test_path_relations(void)
{
    const Lwm2mdPath *ordered[] = {PATH_ROOT,           LWM2MD_PATH(3),
                                   LWM2MD_PATH(3, 0),   LWM2MD_PATH(3, 0, 9),
                                   LWM2MD_PATH(3, 256), LWM2MD_PATH(65534)};
    Lwm2mdPath prefix = path_prefix(ordered[3], PATH_INSTANCE);
    Lwm2mdPath child = path_child(&prefix, 9);

    for (gsize i = 1; i < G_N_ELEMENTS(ordered); i++) {
        g_assert_cmpint(path_compare(ordered[i - 1], ordered[i]), <, 0);
        g_assert_cmpint(path_compare(ordered[i], ordered[i - 1]), >, 0);
        g_assert_false(path_contains(ordered[i], ordered[i - 1]));
        g_assert_true(path_contains(PATH_ROOT, ordered[i]));
    }
    g_assert_true(path_equal(&prefix, ordered[2]));
    g_assert_cmpuint(prefix.resource, ==, 0);
    g_assert_true(path_equal(&child, ordered[3]));
    g_assert_cmpuint(path_hash(&child), ==, path_hash(ordered[3]));
    g_assert_false(path_contains(&prefix, ordered[4]));
}

static void test_value_text(void)
{
    static const struct {
        Lwm2mdType type;
        const char *text, *written; /* NULL if refused */
    } cases[] = {
        {LWM2MD_TYPE_INTEGER, "-9223372036854775808", "-9223372036854775808"},
        {LWM2MD_TYPE_INTEGER, "9223372036854775808"},
        {LWM2MD_TYPE_INTEGER, " 1"},
        {LWM2MD_TYPE_INTEGER, "0x10"},
        {LWM2MD_TYPE_UNSIGNED, "18446744073709551615", "18446744073709551615"},
        {LWM2MD_TYPE_UNSIGNED, "-1"},
        {LWM2MD_TYPE_FLOAT, "1.5e20", "150000000000000000000"},
        {LWM2MD_TYPE_FLOAT, "-1.25e-7", "-0.000000125"},
        {LWM2MD_TYPE_FLOAT, "0.30000000000000004", "0.30000000000000004"},
        {LWM2MD_TYPE_FLOAT, "22.40", "22.4"},
        {LWM2MD_TYPE_FLOAT, "inf"},
        {LWM2MD_TYPE_FLOAT, "1e999"},
        {LWM2MD_TYPE_FLOAT, "1e"},
        {LWM2MD_TYPE_BOOLEAN, "0", "0"},
        {LWM2MD_TYPE_BOOLEAN, "true"},
        {LWM2MD_TYPE_OBJLNK, "ffff:65535", "65535:65535"},
        {LWM2MD_TYPE_OBJLNK, "1:65536"},
        {LWM2MD_TYPE_OBJLNK, "1:"},
        {LWM2MD_TYPE_OPAQUE, "", ""},
        {LWM2MD_TYPE_OPAQUE, "_w", "/w=="},
        {LWM2MD_TYPE_OPAQUE, "A"},
        {LWM2MD_TYPE_OPAQUE, "AA="},
        {LWM2MD_TYPE_OPAQUE, "AA==AA=="},
        {LWM2MD_TYPE_OPAQUE, "===="},
        {LWM2MD_TYPE_STRING, "\xed\xa0\x80"},
        {LWM2MD_TYPE_NONE, "1"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
        g_autoptr(GString) out = g_string_new(NULL);
        gboolean read = lwm2md_records_add_text(records, PATH_ROOT, cases[i].type, cases[i].text,
                                                strlen(cases[i].text), NULL);

        g_assert_cmpuint(lwm2md_records_count(records), ==, read ? 1 : 0);
        if (read)
            lwm2md_value_append_text(&lwm2md_records_at(records, 0)->value, out);
        g_assert_cmpstr(read ? out->str : NULL, ==, cases[i].written);
    }
}

static void test_value_convert(void)
{
    const struct {
        const Lwm2mdValue *value;
        Lwm2mdType type;
        const Lwm2mdValue *expected; /* NULL if refused */
    } cases[] = {
        {LWM2MD_INTEGER(5), LWM2MD_TYPE_FLOAT, LWM2MD_FLOAT(5)},
        {LWM2MD_INTEGER(-5), LWM2MD_TYPE_TIME, LWM2MD_TIME(-5)},
        {LWM2MD_INTEGER(-1), LWM2MD_TYPE_UNSIGNED},
        {LWM2MD_INTEGER(1), LWM2MD_TYPE_BOOLEAN},
        {LWM2MD_UNSIGNED(G_MAXUINT64), LWM2MD_TYPE_INTEGER},
        {LWM2MD_FLOAT(-0x1p63), LWM2MD_TYPE_INTEGER, LWM2MD_INTEGER(G_MININT64)},
        {LWM2MD_FLOAT(0x1p63), LWM2MD_TYPE_INTEGER},
        {LWM2MD_FLOAT(0x1p64), LWM2MD_TYPE_UNSIGNED},
        {LWM2MD_FLOAT(1.5), LWM2MD_TYPE_INTEGER},
        {LWM2MD_FLOAT(NAN), LWM2MD_TYPE_INTEGER},
        {LWM2MD_FLOAT(INFINITY), LWM2MD_TYPE_FLOAT},
        {LWM2MD_STRING("a"), LWM2MD_TYPE_CORELNK, LWM2MD_VALUE(CORELNK, .data = "a", .size = 1)},
        {LWM2MD_STRING("a"), LWM2MD_TYPE_OPAQUE},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        Lwm2mdValue value = *cases[i].value;

        g_assert_cmpint(value_convert(&value, cases[i].type, NULL), ==, cases[i].expected != NULL);
        if (cases[i].expected != NULL)
            g_assert_true(value_equal(&value, cases[i].expected));
        else
            g_assert_cmpint(value.type, ==, cases[i].value->type);
    }
}

static void test_value_differs(void)
{
    g_assert_false(value_equal(LWM2MD_INTEGER(1), LWM2MD_TIME(1)));
    g_assert_false(value_equal(LWM2MD_INTEGER(1), LWM2MD_INTEGER(2)));
    g_assert_false(value_equal(LWM2MD_FLOAT(1), LWM2MD_FLOAT(2)));
    g_assert_false(value_equal(LWM2MD_OBJLNK(1, 2), LWM2MD_OBJLNK(1, 3)));
    g_assert_false(value_equal(LWM2MD_OPAQUE("\0a", 2), LWM2MD_OPAQUE("\0b", 2)));
}

static void test_records_order(void)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();

    lwm2md_records_add(records, LWM2MD_PATH(3, 1, 0), LWM2MD_INTEGER(2));
    lwm2md_records_add(records, LWM2MD_PATH(3, 0, 5), LWM2MD_INTEGER(0));
    lwm2md_records_add(records, LWM2MD_PATH(3, 0, 5), LWM2MD_INTEGER(1));
    g_assert_cmpint(lwm2md_records_find(records, LWM2MD_PATH(3, 1, 0))->integer, ==, 2);
    records_sort(records);
    for (gsize i = 0; i < 3; i++)
        g_assert_cmpint(lwm2md_records_at(records, i)->value.integer, ==, i);
    g_assert_cmpint(lwm2md_records_find(records, LWM2MD_PATH(3, 1, 0))->integer, ==, 2);
    g_assert_null(lwm2md_records_find(records, LWM2MD_PATH(3, 1)));
    g_assert_null(lwm2md_records_find(records, LWM2MD_PATH(4)));
    g_assert_cmpuint(records_lower_bound(records, LWM2MD_PATH(3, 1)), ==, 2);
    g_assert_cmpuint(records_run_end(records, 0, PATH_INSTANCE), ==, 2);
    g_assert_cmpuint(records_run_end(records, 0, PATH_OBJECT), ==, 3);
}

static void test_records_copy(void)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new(), copy = lwm2md_records_new();
    char text[] = "abc";

    lwm2md_records_add(records, LWM2MD_PATH(3, 0, 0), LWM2MD_OPAQUE(text, 2))->time = 7;
    text[0] = 'x';
    records_append(copy, records);
    g_assert_true(records_equal(copy, records));
    for (int i = 0; i < 5; i++)
        records_append(copy, copy);
    g_assert_false(records_equal(copy, records));
    g_assert_cmpuint(lwm2md_records_count(copy), ==, 32);
    g_assert_cmpstr(lwm2md_records_at(copy, 31)->value.data, ==, "ab");
    g_assert_cmpint(lwm2md_records_at(copy, 31)->time, ==, 7);
}

static void test_definition(void)
{
    static const Lwm2mdResourceSpec specs[] = {{9, "Old"}, {2, NULL}, {9, "New"}, {5, "\xff"}};
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_new(3, "Device", 0);

    g_assert_null(lwm2md_definition_find(definition, 9));
    lwm2md_definition_add(definition, specs, G_N_ELEMENTS(specs));
    g_assert_cmpuint(lwm2md_definition_count(definition), ==, 3);
    g_assert_cmpstr(lwm2md_definition_at(definition, 0)->name, ==, "");
    g_assert_cmpstr(lwm2md_definition_at(definition, 1)->name, ==, "\uFFFD");
    g_assert_cmpstr(lwm2md_definition_find(definition, 9)->name, ==, "New");
    g_assert_null(lwm2md_definition_find(definition, 3));
    g_assert_cmpuint(definition_get_version(definition), ==, VERSION(1, 0));
    lwm2md_definition_set_version(definition, 1, 10);
    g_assert_cmpuint(definition_get_version(definition), >, VERSION(1, 9));
}

static void test_definition_range(void)
{
    const struct {
        const char *range;
        const Lwm2mdValue *value;
        gboolean admitted;
    } cases[] = {
        {"0..100", LWM2MD_INTEGER(100), TRUE},
        {"0..100", LWM2MD_INTEGER(101), FALSE},
        {"-1.5 .. 1.5", LWM2MD_FLOAT(-1.6), FALSE},
        {"1,2,5..7", LWM2MD_UNSIGNED(6), TRUE},
        {"1,2,5..7", LWM2MD_UNSIGNED(3), FALSE},
        {"0..2", LWM2MD_STRING("abc"), FALSE},
        {"1, or more", LWM2MD_INTEGER(5), TRUE},
        {"", LWM2MD_INTEGER(5), TRUE},
        {NULL, LWM2MD_INTEGER(5), TRUE},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        Lwm2mdResourceSpec spec = {.range = cases[i].range};

        g_assert_cmpint(definition_check_range(&spec, cases[i].value, NULL), ==, cases[i].admitted);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/path/parse", test_path_parse);
    g_test_add_func("/path/relations", test_path_relations);
    g_test_add_func("/value/text", test_value_text);
    g_test_add_func("/value/convert", test_value_convert);
    g_test_add_func("/value/differs", test_value_differs);
    g_test_add_func("/records/order", test_records_order);
    g_test_add_func("/records/copy", test_records_copy);
    g_test_add_func("/definition/resources", test_definition);
    g_test_add_func("/definition/range", test_definition_range);
    return g_test_run();
}
