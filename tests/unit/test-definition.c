/* Definitions from XML, and all of OMA's registry where a copy lies beside the project. */
#include "codec/codec.h"
#include "model/definition.h"
#include "model/path.h"
#include "model/records.h"
#include "model/value.h"

#define OBJECT(items)                                                                              \
    "<LWM2M>\r\n<Object><Name> A &amp;\r\n <![CDATA[<é>]]><!-- x --></Name>\r\n"                   \
    "<ObjectID>7</ObjectID><ObjectURN>urn:oma:lwm2m:oma:7:1.2</ObjectURN>\r\n"                     \
    "<Resources>" items "</Resources></Object></LWM2M>\r\n"
#define ITEM(type, range)                                                                          \
    "<Item ID='1'><Operations>RW</Operations><Type>" type "</Type><RangeEnumeration>" range        \
    "</RangeEnumeration></Item>"

static void expect_sample(const char *xml, gssize size)
{
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_parse(xml, size, "a.xml", NULL);
    guint8 major, minor;

    g_assert_nonnull(definition);
    g_assert_cmpstr(lwm2md_definition_get_name(definition), ==, "A & <é>");
    lwm2md_definition_get_version(definition, &major, &minor);
    g_assert_cmpuint(major * 10u + minor, ==, 12);
    g_assert_cmpint(lwm2md_definition_find(definition, 1)->type, ==, LWM2MD_TYPE_UNSIGNED);
    g_assert_cmpuint(lwm2md_definition_find(definition, 1)->flags, ==, LWM2MD_READ | LWM2MD_WRITE);
}

static void test_encodings(void)
{
    const char *xml = "\xef\xbb\xbf" OBJECT(ITEM("Unsigned Integer", ""));
    glong units;
    g_autofree gunichar2 *wide = g_utf8_to_utf16(xml, -1, NULL, &units, NULL);

    expect_sample(xml, -1);
    expect_sample(xml + 3, -1);
    expect_sample((const char *)wide, units * 2);
}

static gboolean admits(const char *xml, const Lwm2mdValue *value)
{
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_parse(xml, -1, "a.xml", NULL);

    return definition_check_range(lwm2md_definition_find(definition, 1), value, NULL);
}

static void test_ranges(void)
{
    g_assert_true(admits(OBJECT(ITEM("Integer", "0-255")), LWM2MD_INTEGER(255)));
    g_assert_false(admits(OBJECT(ITEM("Integer", "0-255")), LWM2MD_INTEGER(256)));
    g_assert_true(admits(OBJECT(ITEM("String", "0..2 bytes")), LWM2MD_STRING("ab")));
    g_assert_false(admits(OBJECT(ITEM("String", "0..2 bytes")), LWM2MD_STRING("abc")));
    g_assert_true(admits(OBJECT(ITEM("Integer", "1-2 bytes")), LWM2MD_INTEGER(300)));
    g_assert_true(admits(OBJECT(ITEM("Integer", "255")), LWM2MD_INTEGER(3)));
    g_assert_true(admits(OBJECT(ITEM("String", "32 bytes")), LWM2MD_STRING("a")));
    g_assert_true(admits(OBJECT(ITEM("String", "16-32-48 bytes")), LWM2MD_STRING("a")));
}

static void expect_refusal(const char *xml, const char *pattern)
{
    g_autoptr(GError) error = NULL;

    g_assert_null(lwm2md_definition_parse(xml, -1, "a.xml", &error));
    if (!g_pattern_match_simple(pattern, error->message))
        g_test_fail_printf("\"%s\" is not like \"%s\"", error->message, pattern);
}

static void test_malformed(void)
{
    expect_refusal("", "a.xml:1: *");
    expect_refusal("\n<html>", "a.xml:2: *<LWM2M>*");
    expect_refusal("<LWM2M/>", "a.xml:1: *no Object*");
    expect_refusal("<LWM2M>\n<Object>\n", "a.xml:2: *");
    expect_refusal("<LWM2M>\n\xe9", "a.xml:2: *UTF-8*");
    expect_refusal("<LWM2M><Object>\r</Object>", "a.xml:2: *no ObjectID");
    expect_refusal(OBJECT(ITEM("Real", "")), "a.xml:5: Type *\"Real\"");
    expect_refusal(OBJECT(ITEM("Time", "") "\n" ITEM("Time", "")), "a.xml:6: *twice");
    expect_refusal(OBJECT("<Item ID='65535'/>"), "a.xml:5: *65534*");
    expect_refusal(OBJECT("<Item ID='1'/>"), "a.xml:5: *no Operations*");
}

static void add_generated(Lwm2mdRecords *records, const Lwm2mdPath *path, Lwm2mdType type)
{
    gint64 number = (gint64)g_test_rand_int() * (1LL << g_test_rand_int_range(0, 32));
    g_autofree char *text = g_strdup_printf("</%u>;é=\"%" G_GINT64_FORMAT "\"", path->item, number);
    const Lwm2mdValue *values[] = {
        [LWM2MD_TYPE_STRING] = LWM2MD_STRING(text),
        [LWM2MD_TYPE_INTEGER] = LWM2MD_INTEGER(number),
        [LWM2MD_TYPE_UNSIGNED] = LWM2MD_UNSIGNED((guint64)number),
        [LWM2MD_TYPE_FLOAT] = LWM2MD_FLOAT((double)number / 7),
        [LWM2MD_TYPE_BOOLEAN] = LWM2MD_BOOLEAN(number < 0),
        [LWM2MD_TYPE_OPAQUE] = LWM2MD_OPAQUE(&number, sizeof number),
        [LWM2MD_TYPE_TIME] = LWM2MD_TIME(number),
        [LWM2MD_TYPE_OBJLNK] = LWM2MD_OBJLNK((guint16)number, path->resource),
        [LWM2MD_TYPE_CORELNK] = LWM2MD_VALUE(CORELNK, .data = text, .size = strlen(text)),
    };

    lwm2md_records_add(records, path, values[type]);
}

static const Lwm2mdResourceSpec *look_up(guint16 object, guint16 resource, gpointer definition)
{
    return lwm2md_definition_find(definition, resource);
}

static void round_trip(Lwm2mdDefinition *definition, const Lwm2mdRecords *records, int format)
{
    CodecContext context = {*LWM2MD_PATH(lwm2md_definition_get_id(definition), 0), look_up,
                            definition};
    g_autoptr(Lwm2mdRecords) decoded = lwm2md_records_new();
    g_autoptr(GString) payload = g_string_new(NULL);
    const Codec *codec = codec_find(format);

    g_assert_true(codec->encode(&context, records, payload, NULL));
    g_assert_true(codec->decode(&context, (guint8 *)payload->str, payload->len, decoded, NULL));
    /* For an object of executables alone, JSON marks the instance as empty. */
    g_assert_cmpuint(lwm2md_records_count(decoded), ==,
                     MAX(lwm2md_records_count(records), format == FORMAT_JSON ? 1u : 0u));
    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *a = lwm2md_records_at(records, i), *b = lwm2md_records_at(decoded, i);

        g_assert_true(path_equal(&a->path, &b->path) && value_equal(&a->value, &b->value));
    }
}

static void check_published(const char *file)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_load(file, &error);
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    g_autofree char *name = g_path_get_basename(file);
    guint16 id = (guint16)g_ascii_strtoull(name, NULL, 10);

    g_assert_no_error(error);
    g_assert_cmpuint(lwm2md_definition_get_id(definition), ==, id);
    g_assert_cmpuint(lwm2md_definition_count(definition), >, 0);
    for (gsize i = 0; i < lwm2md_definition_count(definition); i++) {
        const Lwm2mdResourceSpec *spec = lwm2md_definition_at(definition, i);

        if (spec->flags & LWM2MD_EXECUTE)
            continue;
        if (spec->flags & LWM2MD_MULTIPLE) {
            add_generated(records, LWM2MD_PATH(id, 0, spec->id, 0), spec->type);
            add_generated(records, LWM2MD_PATH(id, 0, spec->id, 300), spec->type);
        } else {
            add_generated(records, LWM2MD_PATH(id, 0, spec->id), spec->type);
        }
    }
    round_trip(definition, records, FORMAT_TLV);
    round_trip(definition, records, FORMAT_JSON);
}

static void test_registry(gconstpointer folder)
{
    g_autoptr(GDir) listing = g_dir_open(folder, 0, NULL);
    guint count = 0;

    if (listing == NULL) {
        g_test_skip("OMA's registry is not in ../shared/registry");
        return;
    }
    for (const char *name; (name = g_dir_read_name(listing)) != NULL;) {
        g_autofree char *file = g_build_filename(folder, name, NULL);

        if (g_str_has_suffix(name, ".xml")) {
            check_published(file);
            count++;
        }
    }
    g_assert_cmpuint(count, >, 0);
    g_test_message("%u definitions", count);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/definition/encodings", test_encodings);
    g_test_add_func("/definition/ranges", test_ranges);
    g_test_add_func("/definition/malformed", test_malformed);
    g_test_add_data_func("/definition/registry", REGISTRY, test_registry);
    g_test_add_data_func("/definition/registry-history", REGISTRY "/history", test_registry);
    return g_test_run();
}
