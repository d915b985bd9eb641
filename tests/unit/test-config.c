/* The YAML tree, its limits and its conversions. */
#include "config/parser.h"

#define LINE(number) "/etc/a.yaml:" #number ": "

static Lwm2mdConfig *parse(const char *text)
{
    g_autoptr(GError) error = NULL;
    Lwm2mdConfig *node = parser_parse("/etc/a.yaml", text, strlen(text), &error);

    g_assert_no_error(error);
    return node;
}

static void assert_message(GError **error, const char *expected)
{
    g_assert_error(*error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID);
    if (!g_pattern_match_simple(expected, (*error)->message))
        g_assert_cmpstr((*error)->message, ==, expected);
    g_clear_error(error);
}

static void assert_refused(const char *bytes, gsize size, const char *expected)
{
    GError *error = NULL;

    g_assert_null(parser_parse("/etc/a.yaml", bytes, size, &error));
    assert_message(&error, expected);
}

static const char *text_of(const Lwm2mdConfig *mapping, const char *key)
{
    const char *text = NULL;

    g_assert_true(lwm2md_config_to_string(lwm2md_config_get(mapping, key), &text, NULL));
    return text;
}

static void test_encodings(void)
{
    static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE",
                                            "UTF-32BE"};
    static const char *const texts[] = {
        "# c\na: Zoë 😀\nb: 2\n",
        "\xef\xbb\xbf# c\r\na: Zoë 😀\r\nb: 2",
        "---\ra: 'Zoë 😀'\rb: 2\r...\r",
    };

    for (gsize i = 0; i < G_N_ELEMENTS(encodings) * G_N_ELEMENTS(texts); i++) {
        gsize size;
        g_autofree char *bytes =
            g_convert(texts[i % G_N_ELEMENTS(texts)], -1, encodings[i / G_N_ELEMENTS(texts)],
                      "UTF-8", NULL, &size, NULL);
        g_autoptr(Lwm2mdConfig) node = parser_parse("a.yaml", bytes, size, NULL);

        g_assert_cmpstr(text_of(node, "a"), ==, "Zoë 😀");
        g_assert_cmpuint(lwm2md_config_get(node, "b")->line, ==, 3);
    }
    assert_refused("a\0:\0\n\0\x00\xd8", 8, LINE(2) "not valid UTF-16 text*");
    assert_refused("a\0:\0 ", 5, LINE(1) "not valid UTF-16 text*");
    assert_refused("a: 1\n\0\0\0", 8, LINE(2) "not valid UTF-8 text*");
}

static void test_mistakes(void)
{
    static const char *const cases[][2] = {
        {"a: 1\nb: Zo\xeb\n", LINE(2) "not valid UTF-8 text; save the file as UTF-8"},
        {"a: 1\nb: \x1b\n", LINE(2) "control characters are not allowed"},
        {"a: 1\nb: 2\n'a': 3\n", LINE(3) "duplicate key 'a'; it is already on line 1"},
        {"é:\n\tb: 1\n", LINE(2) "*indent with spaces, not tabs"},
        {"a: 1\n  b: 2\n", LINE(2) "*check the indentation*"},
        {"a: \"open\nb: 2\n", LINE(3) "*from line 1)"},
        {"a:\u00a0x\nb: 2\n", LINE(1) "found a no-break space*"},
        {"a:\n\u00a0\u00a0b: 2\n", LINE(2) "found a no-break space*"},
        {"a: gw\u00a0\n", LINE(1) "found a no-break space*"},
        {"```yaml\na: 1\n```\n", LINE(1) "*remove the lines with ```"},
        {"- a\n", LINE(1) "expected a mapping (key: value), found a list"},
        {"a: 1\n---\nb: 2\n", LINE(3) "a second document*"},
        {"a: !include b\n", LINE(1) "tags are not supported*"},
        {"a: \"x\\0y\"\n", LINE(1) "text cannot contain a NUL"},
        {"[a]: 1\n", LINE(1) "expected a name or a number as the key"},
        {"a: &loop [*loop]\n", LINE(1) "the alias '?loop' names no anchor*"},
        {"a: {<<: 1}\n", LINE(1) "'<<' takes a mapping*"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++)
        assert_refused(cases[i][0], strlen(cases[i][0]), cases[i][1]);
}

static char *nest(const char *before, gsize depth, const char *inside)
{
    g_autofree char *opening = g_strnfill(depth, '[');
    g_autofree char *closing = g_strnfill(depth, ']');

    return g_strconcat(before, opening, inside, closing, "\n", NULL);
}

static void test_depth(void)
{
    g_autofree char *deepest = nest("a: &a ", 31, "1");
    g_autofree char *too_deep = nest("a: ", 32, "1");
    g_autofree char *by_alias = nest(deepest, 0, "b: [*a]");
    g_autoptr(Lwm2mdConfig) node = parse(deepest);

    assert_refused(too_deep, strlen(too_deep), LINE(1) "*limit of 32 levels");
    assert_refused(by_alias, strlen(by_alias), LINE(2) "*limit of 32 levels");
}

static void test_alias_limit(void)
{
    g_autoptr(GString) text = g_string_new("k0: &a0 x\n");

    for (int i = 1; i < 30; i++)
        g_string_append_printf(text, "k%d: &a%d [*a%d, *a%d]\n", i, i, i - 1, i - 1);
    assert_refused(text->str, text->len, LINE(16) "aliases expand to more than*100000 values");
}

static void test_aliases(void)
{
    g_autoptr(Lwm2mdConfig) node = parse("a: &a {x: &one 1, y: 2}\n"
                                         "b: {<<: [*a, &more {x: 5, z: 6}], y: 3}\n"
                                         "c: *one\n"
                                         "d: *more\n");
    const Lwm2mdConfig *merged = lwm2md_config_get(node, "b");

    g_assert_cmpuint(lwm2md_config_count(merged), ==, 3);
    g_assert_cmpstr(text_of(merged, "x"), ==, "1");
    g_assert_cmpstr(text_of(merged, "y"), ==, "3");
    g_assert_cmpstr(text_of(merged, "z"), ==, "6");
    g_assert_cmpstr(text_of(node, "c"), ==, "1");
    g_assert_cmpstr(text_of(lwm2md_config_get(node, "d"), "x"), ==, "5");
}

static void test_long_mapping(void)
{
    g_autoptr(GString) text = g_string_new("<<: {inherited: 1}\n");
    g_autoptr(Lwm2mdConfig) overlay = parse("k500: changed\nadded: 2\n");
    g_autoptr(Lwm2mdConfig) node = NULL;

    for (int i = 0; i < 1000; i++)
        g_string_append_printf(text, "k%d: %d\n", i, i);
    node = parse(text->str);
    node_merge(node, overlay);
    g_assert_cmpstr(lwm2md_config_key_at(node, 500), ==, "k500");
    g_assert_cmpstr(text_of(node, "k500"), ==, "changed");
    g_assert_cmpstr(text_of(node, "k999"), ==, "999");
    g_assert_cmpstr(text_of(node, "inherited"), ==, "1");
    g_assert_cmpstr(text_of(node, "added"), ==, "2");
    g_string_append(text, "k7: again\n");
    assert_refused(text->str, text->len, LINE(1002) "duplicate key 'k7'; it is already on line 9");
}

static void test_text(void)
{
    g_autoptr(Lwm2mdConfig) node = parse("{a: 0001, b: 1.10, c: no, d: , e: ~, f: 'null', g: ''}");

    g_assert_cmpstr(text_of(node, "a"), ==, "0001");
    g_assert_cmpstr(text_of(node, "b"), ==, "1.10");
    g_assert_cmpstr(text_of(node, "c"), ==, "no");
    g_assert_null(lwm2md_config_get(node, "d"));
    g_assert_null(lwm2md_config_get(node, "e"));
    g_assert_cmpstr(text_of(node, "f"), ==, "null");
    g_assert_cmpstr(text_of(node, "g"), ==, "");
}

static void test_numbers(void)
{
    g_autoptr(Lwm2mdConfig) node = parse("good: [10, '10', 010, +10, 10.0, 0xA, ' 10 ']\n"
                                         "bad: [10s, '1,5', '', .inf, nan, 1e999, [1], 1 0, 0x]\n"
                                         "large: 9223372036854775808\n");
    const Lwm2mdConfig *good = lwm2md_config_get(node, "good");
    const Lwm2mdConfig *bad = lwm2md_config_get(node, "bad");
    GError *error = NULL;
    gint64 whole;
    double real;

    for (gsize i = 0; i < 7; i++) {
        g_assert_true(lwm2md_config_to_int(lwm2md_config_at(good, i), 10, 10, &whole, NULL));
        g_assert_true(lwm2md_config_to_float(lwm2md_config_at(good, i), &real, NULL));
        g_assert_true(whole == 10 && real == 10);
    }
    for (gsize i = 0; i < 9; i++) {
        g_assert_false(lwm2md_config_to_int(lwm2md_config_at(bad, i), 0, 99, &whole, NULL));
        g_assert_false(lwm2md_config_to_float(lwm2md_config_at(bad, i), &real, NULL));
    }
    g_assert_false(
        lwm2md_config_to_int(lwm2md_config_get(node, "large"), 0, G_MAXINT64, &whole, NULL));
    g_assert_false(lwm2md_config_to_int(lwm2md_config_at(good, 1), 1, 9, &whole, &error));
    assert_message(&error, LINE(1) "good[1]: expected a whole number from 1 to 9, found '10'");
}

static void test_booleans(void)
{
    g_autoptr(Lwm2mdConfig) node = parse("a: [no, yes, False, True, OFF, On, '0', 'true']\n"
                                         "b: \"may\\nbe\"\n");
    GError *error = NULL;
    gboolean truth = TRUE;

    for (gsize i = 0; i < 8; i++) {
        lwm2md_config_to_boolean(lwm2md_config_at(lwm2md_config_get(node, "a"), i), &truth, NULL);
        g_assert_cmpint(truth, ==, i % 2);
    }
    g_assert_false(lwm2md_config_to_boolean(lwm2md_config_get(node, "b"), &truth, &error));
    assert_message(&error, LINE(2) "b: expected true or false, found 'may\\u000abe'");
}

static void test_files_and_lists(void)
{
    g_autoptr(Lwm2mdConfig) node = parse("{near: k/psk, far: /psk, run: [echo, 01], bad: [a, ~]}");
    g_autofree char *near = NULL;
    g_autofree char *far = NULL;
    g_auto(GStrv) words = NULL;
    GError *error = NULL;

    lwm2md_config_to_filename(lwm2md_config_get(node, "near"), &near, NULL);
    lwm2md_config_to_filename(lwm2md_config_get(node, "far"), &far, NULL);
    lwm2md_config_to_strv(lwm2md_config_get(node, "run"), &words, NULL);
    g_assert_cmpstr(near, ==, "/etc/k/psk");
    g_assert_cmpstr(far, ==, "/psk");
    g_assert_cmpstrv(words, ((const char *[]){"echo", "01", NULL}));
    g_assert_false(lwm2md_config_to_strv(lwm2md_config_get(node, "bad"), &words, &error));
    assert_message(&error, LINE(1) "bad[1]: expected a single value, found nothing");
}

static void test_unknown_keys(void)
{
    static const char *const keys[] = {"uri", "lifetime", "follow-links", NULL};
    static const char *const cases[][2] = {
        {"uri: a\nlifetme:\n", LINE(2) "unknown key 'lifetme'; did you mean 'lifetime'?"},
        {"url: a", "*did you mean 'uri'?"},
        {"rui: a", "*did you mean 'uri'?"},
        {"Follow_Links: a", "*did you mean 'follow-links'?"},
        {"colour: a", "*'colour'; expected one of: uri, lifetime, follow-links"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Lwm2mdConfig) node = parse(cases[i][0]);
        GError *error = NULL;

        g_assert_false(lwm2md_config_check_keys(node, keys, &error));
        assert_message(&error, cases[i][1]);
    }
}

/* Whatever a slip of the hand does to a file, it is read or refused with its place. */
static void test_damaged_files(void)
{
    static const char sound[] = "a: &a {x: 1, y: [2, '3']}\nb:\n  - <<: *a\n    z: |\n      t\n";
    static const char slips[] = " \t\n:-[]{},&*<!#'\"|?%\xc3";
    g_autoptr(GRand) random = g_rand_new_with_seed(1);

    for (int round = 0; round < 5000; round++) {
        g_autofree char *text = g_strdup(sound);
        g_autoptr(GError) error = NULL;
        g_autoptr(Lwm2mdConfig) node = NULL;

        for (int i = 0; i <= round % 3; i++)
            text[g_rand_int_range(random, 0, sizeof sound - 1)] =
                slips[g_rand_int_range(random, 0, sizeof slips)];
        node = parser_parse("a.yaml", text, sizeof sound - 1, &error);
        g_assert_true(node != NULL ? error == NULL : g_str_has_prefix(error->message, "a.yaml:"));
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/config/encodings", test_encodings);
    g_test_add_func("/config/mistakes", test_mistakes);
    g_test_add_func("/config/depth", test_depth);
    g_test_add_func("/config/alias-limit", test_alias_limit);
    g_test_add_func("/config/aliases", test_aliases);
    g_test_add_func("/config/long-mapping", test_long_mapping);
    g_test_add_func("/config/text", test_text);
    g_test_add_func("/config/numbers", test_numbers);
    g_test_add_func("/config/booleans", test_booleans);
    g_test_add_func("/config/files-and-lists", test_files_and_lists);
    g_test_add_func("/config/unknown-keys", test_unknown_keys);
    g_test_add_func("/config/damaged-files", test_damaged_files);
    return g_test_run();
}
