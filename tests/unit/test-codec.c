/* Each format against payloads worked out from its specification, and the choice among them. */
#include <math.h>

#include "base/clock.h"
#include "codec-cases.h"

static const Case text_cases[] = {
    {BOTH, "/9/0/1", "", "/9/0/1 s "},
    {BOTH, "/9/0/1", " Grüße\n", "/9/0/1 s  Grüße\n"},
    {BOTH, "/9/0/12/3", "-7", "/9/0/12/3 i -7"},
    {BOTH, "/9/0/4", "10000000000", "/9/0/4 f 1e10"},
    {BOTH, "/9/0/5", "1", "/9/0/5 b 1"},
    {BOTH, "/9/0/6", "+/8=", "/9/0/6 o +/8="},
    {BOTH, "/9/0/8", "100:1", "/9/0/8 l 100:1"},
    {READS, "/9/0/6", "-_8", "/9/0/6 o +/8="},
    {READS, "/8/0/2", "12", "/8/0/2 s 12"},
    {REFUSES, "/9/0/2", "", "/9/0/2: '' is not a valid Integer"},
    {REFUSES, "/9/0/2", "1.5", "not a valid Integer"},
    {REFUSES, "/9/0/1", "\xff", "not UTF-8"},
    {REFUSES, "/9/0/6", "a b", "Base64"},
    {REFUSES, "/9/0", "1", "/9/0 is not a resource"},
    {CANNOT_CARRY, "/9/0/12", "carries one value", "/9/0/12/0 i 1"},
    {CANNOT_CARRY, "/9/0/12", "carries one value", "/9/0/12"},
    {0},
};

static const Case opaque_cases[] = {
    {BOTH, "/9/0/6", "00 fb ff", "/9/0/6 o APv/"},
    {BOTH, "/9/0/6", "", "/9/0/6 o "},
    {REFUSES, "/9/0/2", "01", "/9/0/2: expected Integer, not Opaque"},
    {REFUSES, "/9", "01", "/9 is not a resource"},
    {CANNOT_CARRY, "/9/0/1", "type String", "/9/0/1 s a"},
    {CANNOT_CARRY, "/9/0", "carries one value", "/9/0/6 o AA=="},
    {0},
};

static const Case tlv_cases[] = {
    {WRITES, "/3", "03 00 c1 00 01", "/3/0/0 i 1"},
    {WRITES, "/4/0/7", "80 07", "/4/0/7"},
    {WRITES, "/3/0/11", "83 0b 41 00 00", "/3/0/11/0 i 0"},
    {WRITES, "/3/0/7", "c2 07 00 81", "/3/0/7 i 129"},
    {WRITES, "/2/0/2", "87 02 41 7f 07 61 01 36 01", "/2/0/2/127 i 7|/2/0/2/310 i 1"},
    {WRITES, "/9/0", "", "/9/0"},
    {BOTH, "/9", "", ""},
    {BOTH, "/9", "00 00 02 01 80 0c 20 01 00", "/9/0|/9/1/12|/9/256"},
    {BOTH, "/9/0/12/5", "41 05 07", "/9/0/12/5 i 7"},
    {BOTH, "/9/0/2", "c1 02 7f", "/9/0/2 i 127"},
    {BOTH, "/9/0/2", "c2 02 0080", "/9/0/2 i 128"},
    {BOTH, "/9/0/2", "c1 02 80", "/9/0/2 i -128"},
    {BOTH, "/9/0/2", "c2 02 ff7f", "/9/0/2 i -129"},
    {BOTH, "/9/0/2", "c4 02 00008000", "/9/0/2 i 32768"},
    {BOTH, "/9/0/2", "c4 02 80000000", "/9/0/2 i -2147483648"},
    {BOTH, "/9/0/7", "c8 07 08 0000000080000000", "/9/0/7 t 2147483648"},
    {BOTH, "/9/0/2", "c8 02 08 8000000000000000", "/9/0/2 i -9223372036854775808"},
    {BOTH, "/9/0/3", "c2 03 00ff", "/9/0/3 u 255"},
    {READS, "/9/0/3", "c1 03 ff", "/9/0/3 u 255"},
    {BOTH, "/9/0/3", "c8 03 08 ffffffffffffffff", "/9/0/3 u 18446744073709551615"},
    {BOTH, "/9/0/4", "c4 04 3fc00000", "/9/0/4 f 1.5"},
    {BOTH, "/9/0/4", "c8 04 08 3fb999999999999a", "/9/0/4 f 0.1"},
    {BOTH, "/9/0/4", "c8 04 08 7e37e43c8800759c", "/9/0/4 f 1e300"},
    {BOTH, "/9/0/8", "c4 08 0064 0001", "/9/0/8 l 100:1"},
    {BOTH, "/9/0", "c0 01 c1 05 00 c0 06", "/9/0/1 s |/9/0/5 b 0|/9/0/6 o "},
    {BOTH, "/9/0", "e1 fff2 01", "/9/0/65522 i 1"},
    {READS, "/9/0", "03 00 c1 02 3c", "/9/0/2 i 60"},
    {READS, "/9/0", "c1 05 01 c1 02 3c", "/9/0/5 b 1|/9/0/2 i 60"},
    {READS, "/9/0", "ff 0002 000001 3c", "/9/0/2 i 60"},
    {READS, "/9/0/12", "41 00 01 41 01 02", "/9/0/12/0 i 1|/9/0/12/1 i 2"},
    {READS, "/9/0/12/1", "83 0c 41 01 02", "/9/0/12/1 i 2"},
    {READS, "/8/0", "c3 02 010203", "/8/0/2 o AQID"},
    {READS, "/9/0", "c0 00", "/9/0/0 o "},
    {READS, "+/9", "c1 02 01 83 0c 41 00 02", "/9/65535/2 i 1|/9/65535/12/0 i 2"},
    {READS, "+/9", "03 04 c1 02 01", "/9/4/2 i 1"},
    {REFUSES, "/9/0", "03 01 c1 02 3c", "names /9/1, which is outside /9/0"},
    {REFUSES, "/9/0/2", "c1 03 01", "outside /9/0/2"},
    {REFUSES, "/9", "c1 02 01", "resource 2 cannot stand directly in /9"},
    {REFUSES, "/", "00 00", "cannot stand"},
    {REFUSES, "/9", "02 00 00 00", "object instance 0 cannot stand"},
    {REFUSES, "/9/0", "41 00 01", "resource instance 0 cannot stand"},
    {REFUSES, "/9/0", "83 0c c1 00 01", "cannot stand directly in /9/0/12"},
    {REFUSES, "/9/0", "c1 02 01 c8 02", "header is truncated"},
    {REFUSES, "/9/0", "d8 01 ffffff 61", "it has 1 of its 16777215 bytes"},
    {REFUSES, "/2/0", "86 02 41 7f 07 61 01 36 01", "entry 310 is truncated"},
    {REFUSES, "/9/0", "e0 ffff", "65535 is reserved"},
    {REFUSES, "/9/0", "c3 02 015180", "/9/0/2: the type Integer takes 1, 2, 4 or 8 bytes, not 3"},
    {REFUSES, "/9/0", "c0 02", "not 0"},
    {REFUSES, "/9/0", "c2 04 3c00", "4 or 8 bytes"},
    {REFUSES, "/9/0", "c4 04 7fc00000", "not finite"},
    {REFUSES, "/9/0", "c1 05 02", "0 or 1"},
    {REFUSES, "/9/0", "c2 05 0001", "1 byte"},
    {REFUSES, "/9/0", "c2 08 0001", "4 bytes"},
    {REFUSES, "/9/0", "c2 01 6100", "holds a NUL"},
    {CANNOT_CARRY, "/", "cannot name an object", "/9/0/2 i 1"},
    {CANNOT_CARRY, "/9/0", "outside /9/0", "/9/1/2 i 1"},
    {CANNOT_CARRY, "/9/0", "twice", "/9/0/2 i 1@1|/9/0/2 i 2@2"},
    {0},
};

#define ENTRY(members) "{'e':[{" members "}]}"
#define TIMES_8(text) text text text text text text text text
#define NEST_10(inner) "[[[[[[[[[[" inner "]]]]]]]]]]"
#define NEST_30(inner) NEST_10(NEST_10(NEST_10(inner)))

static const Case json_cases[] = {
    {CANNOT_CARRY, "/9/0/2", "before 1970", "/9/0/2 i 1@-9223372036854775807|/9/0/2 i 2@2000000"},
    {BOTH, "/9/0/2", "{'bn':'/9/0/2','e':[{'v':9007199254740993}]}", "/9/0/2 i 9007199254740993"},
    {BOTH, "/9/0",
     "{'bn':'/9/0/','e':[{'n':'2','v':-9223372036854775808},{'n':'3','v':18446744073709551615}]}",
     "/9/0/2 i -9223372036854775808|/9/0/3 u 18446744073709551615"},
    {BOTH, "/9", "{'bn':'/9/','e':[{'n':'0/5','bv':false},{'n':'1/16/2','sv':'+/8='}]}",
     "/9/0/5 b 0|/9/1/16/2 o +/8="},
    {BOTH, "/", "{'bn':'/','e':[{'n':'9/0/9','sv':'</3>'}]}", "/9/0/9 c </3>"},
    {BOTH, "/9/0/1", "{'bn':'/9/0/1','e':[{'sv':'\\'},\\\\\\u000aé'}]}", "/9/0/1 s \"},\\\né"},
    {BOTH, "/9/0/4", "{'bn':'/9/0/4','e':[{'v':-0}]}", "/9/0/4 f -0"},
    {BOTH, "/9/0/12", "{'bn':'/9/0/12','e':[]}", "/9/0/12"},
    {BOTH, "/9/0", "{'bn':'/9/0','e':[]}", "/9/0"},
    {BOTH, "/9/0/2", "{'bn':'/9/0/2','bt':5000000000,'e':[{'v':1,'t':-29.75},{'v':2,'t':0}]}",
     "/9/0/2 i 1@4999999970250000|/9/0/2 i 2@5000000000000000"},
    {BOTH, "/9/0/2", "{'bn':'/9/0/2','e':[{'v':1,'t':70},{'v':2}]}",
     "/9/0/2 i 1@70000000|/9/0/2 i 2"},
    {BOTH, "/9/1/8", "{'bn':'/','e':[{'n':'9/1/8','ov':'9:0'},{'n':'9/0/2','v':1}]}",
     "/9/1/8 l 9:0|/9/0/2 i 1"},
    {WRITES, "/9", "{'bn':'/9/','e':[{'n':'1/2','v':1}]}", "/9/0|/9/1/2 i 1|/9/1/12"},
    {READS, "/9/0", " {'x':" NEST_30("[1]") ",'e':[{'n':'2','v':1,'u':null}]}\r\n", "/9/0/2 i 1"},
    {READS, "/9/0", ENTRY("'n':'/9/0/2','v':'12'"), "/9/0/2 i 12"},
    {READS, "/9/0/2", ENTRY("'v':1.20e1"), "/9/0/2 i 12"},
    {READS, "/9/0/2", ENTRY("'v':9007199254740993.0"), "/9/0/2 i 9007199254740993"},
    {READS, "/9/0/2", ENTRY("'v':1,'t':-30"), "/9/0/2 i 1@970000000"},
    {READS, "/9/0/4", ENTRY("'v':100000000000000000000"), "/9/0/4 f 1e20"},
    {READS, "/9/0/1", ENTRY("'sv':'\\ud83d\\ude00\\/'"), "/9/0/1 s 😀/"},
    {READS, "/9/0/1", ENTRY("'sv':'\\ud836\\udc00\\ud837\\udf00'"),
     "/9/0/1 s \U0001d800\U0001df00"},
    {READS, "/9/0/6", ENTRY("'sv':'-_8'"), "/9/0/6 o +/8="},
    {READS, "/9/0/8", ENTRY("'ov':'FFFF:FFFF'"), "/9/0/8 l 65535:65535"},
    {READS, "/8/0", "{'e':[{'n':'1','v':1},{'n':'2','v':1.0},{'n':'3','sv':'1'}]}",
     "/8/0/1 i 1|/8/0/2 f 1|/8/0/3 s 1"},
    {READS, "+/9", "{'e':[{'n':'12/0','v':1},{'n':'2','v':2}]}",
     "/9/65535/12/0 i 1|/9/65535/2 i 2"},
    {READS, "+/9", ENTRY("'n':'4/2','v':1"), "/9/4/2 i 1"},
    {READS, "+/9", "{'bn':'/9/4/','e':[]}", "/9/4"},
    {REFUSES, "+/9", "{'e':[{'n':'1/12/0','v':1},{'n':'2','v':2}]}", "other entries name none"},
    {REFUSES, "/9/0", "", "empty"},
    {REFUSES, "/9/0", " ", "invalid JSON"},
    {REFUSES, "/9/0", "null", "expected an object"},
    {REFUSES, "/9/0", "[]", "an array \"e\""},
    {REFUSES, "/9/0", "{'e':{}}", "an array \"e\""},
    {REFUSES, "/9/0", "{'e':[1]}", "must be an object"},
    {REFUSES, "/9/0", "{'e':[", "truncated"},
    {REFUSES, "/9/0", "{'e", "truncated"},
    {REFUSES, "/9/0", "{'e':[]}{}", "more follows"},
    {REFUSES, "/9/0", "{'e':[]} x", "at byte 9"},
    {READS, "/9/0/2", "{'x':[1,null],'y':[ ],'\\u0065':[ {'v':1} , {'v':2} ],'z':[[]]}",
     "/9/0/2 i 1|/9/0/2 i 2"},
    {REFUSES, "/9/0/2", "{'e':[{'v':1},]}", "invalid JSON"},
    {REFUSES, "/9/0/2", "{'e':[,{'v':1}]}", "invalid JSON"},
    {REFUSES, "/9/0/2", "{'e':[{'v':1}{'v':1}]}", "more follows"},
    {REFUSES, "/9/0/2", "{'e':[{'v':1}}}", "invalid JSON"},
    {REFUSES, "/9/0/2", "{'x':[1 2],'e':[]}", "more follows"},
    {REFUSES, "/9/0/2", "{'e':[],'e':[]}", "same key twice"},
    {REFUSES, "/9/0/2", ENTRY("'x':[" TIMES_8(TIMES_8(TIMES_8("1,"))) "1]"), "1024 tokens"},
    {REFUSES, "/9/0", "{'e':[],}", "invalid JSON"},
    {REFUSES, "/9/0", "{'e':[]/**/}", "unexpected character"},
    {REFUSES, "/9/0", "{`e`:[]}", "unexpected character"},
    {REFUSES, "/9/0", "{'x':" NEST_30("[[]]") ",'e':[]}", "limited to 32"},
    {REFUSES, "/9/0", "{'bn':3,'e':[]}", "\"bn\" must be a string"},
    {REFUSES, "/9/0", ENTRY("'n':null,'v':1"), "\"n\" must be a string"},
    {REFUSES, "/9/0", ENTRY("'n':'x','v':1"), "'x' in a path"},
    {REFUSES, "/9/0", ENTRY("'n':'1/2/3','v':1"), "at most four"},
    {REFUSES, "/9/0", ENTRY("'v':1"), "/9/0 is not a resource"},
    {REFUSES, "/9/0/2", ENTRY(""), "exactly one"},
    {REFUSES, "/9/0/2", ENTRY("'v':1,'sv':'1'"), "exactly one"},
    {REFUSES, "/9/0/2", ENTRY("'v':1,'v':2"), "same key twice"},
    {REFUSES, "/9/0/2", ENTRY("'v':9223372036854775808"), "does not fit"},
    {REFUSES, "/9/0/2", ENTRY("'v':-9223372036854775809"), "does not fit"},
    {REFUSES, "/9/0/3", ENTRY("'v':18446744073709551616"), "does not fit"},
    {REFUSES, "/9/0/3", ENTRY("'v':-1"), "does not fit"},
    {REFUSES, "/9/0/2", ENTRY("'v':1.00000000000000000001"), "does not fit"},
    {REFUSES, "/9/0/2", ENTRY("'v':01"), "malformed"},
    {REFUSES, "/9/0/2", ENTRY("'v':1."), "malformed"},
    {REFUSES, "/9/0/2", ENTRY("'v':null"), "must be a number"},
    {REFUSES, "/9/0/2", ENTRY("'sv':'1'"), "/9/0/2: expected Integer, not String"},
    {REFUSES, "/9/0/2", ENTRY("'v':1,'t':1e30"), "\"t\" must be a time"},
    {REFUSES, "/9/0/2", "{'bt':9e12,'e':[{'v':1,'t':9e12}]}", "out of range"},
    {REFUSES, "/9/0/4", ENTRY("'v':NaN"), "unexpected character"},
    {REFUSES, "/9/0/4", ENTRY("'v':-Infinity"), "malformed"},
    {REFUSES, "/9/0/4", ENTRY("'v':'nan'"), "not a valid Float"},
    {REFUSES, "/9/0/4", ENTRY("'v':1e999"), "not a valid Float"},
    {REFUSES, "/9/0/5", ENTRY("'bv':1"), "true or false"},
    {REFUSES, "/9/0/5", ENTRY("'v':1"), "expected Boolean"},
    {REFUSES, "/9/0/6", ENTRY("'sv':'*'"), "Base64"},
    {REFUSES, "/9/0/8", ENTRY("'ov':'1'"), "not a valid Objlnk"},
    {REFUSES, "/9/0/1", ENTRY("'sv':'a\\u0000b'"), "NUL"},
    {REFUSES, "/9/0/1", ENTRY("'sv':'\\ud83d'"), "escape"},
    {REFUSES, "/9/0/1", ENTRY("'sv':'\n'"), "control character"},
    {REFUSES, "/9/0/1", ENTRY("'sv':'\xc0\x80'"), "not UTF-8"},
    {0},
};

typedef struct {
    int format;
    const Case *cases;
} Table;

static void test_table(gconstpointer data)
{
    const Table *table = data;

    for (const Case *row = table->cases; row->target != NULL; row++) {
        g_test_message("case %td at %s", row - table->cases, row->target);
        check_case(table->format, row);
    }
}

static void test_tlv_lengths(void)
{
    static const struct {
        gsize size;
        const char *header; /* NULL if too long */
    } cases[] = {
        {7, "c706"},         {8, "c80608"},         {255, "c806ff"},          {256, "d0060100"},
        {65535, "d006ffff"}, {65536, "d806010000"}, {0xffffff, "d806ffffff"}, {0x1000000, NULL}};
    CodecContext context = context_for("/9/0/6");
    g_autofree char *zeros = g_malloc0(0x1000000);

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
        g_autoptr(Lwm2mdRecords) decoded = NULL;
        g_autoptr(GString) payload =
            payload_from(FORMAT_TLV, cases[i].header ? cases[i].header : "");
        g_autoptr(GError) error = NULL;

        lwm2md_records_add(records, &context.target, LWM2MD_OPAQUE(zeros, cases[i].size));
        if (cases[i].header == NULL) {
            g_assert_false(codec_find(FORMAT_TLV)->encode(&context, records, payload, &error));
            assert_failure(error, LWM2MD_ERROR_NOT_ACCEPTABLE, "16777215 bytes");
            continue;
        }
        g_string_append_len(payload, zeros, (gssize)cases[i].size);
        assert_encodes(FORMAT_TLV, &context, records, payload);
        decoded = decode(FORMAT_TLV, &context, payload, NULL);
        g_assert_true(records_equal(decoded, records));
    }
}

static void test_tlv_appends(void)
{
    g_autoptr(Lwm2mdRecords) records = records_from("/9/1/2 i 3");
    g_autoptr(GString) out = g_string_new("x");
    CodecContext context = context_for("/9");

    g_assert_true(codec_find(FORMAT_TLV)->encode(&context, records, out, NULL));
    g_assert_cmpstr(out->str, ==, "x\x03\x01\xc1\x02\x03");
}

static void test_not_finite(void)
{
    static const int formats[] = {FORMAT_TEXT, FORMAT_JSON};
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    CodecContext context = context_for("/9/0/4");

    lwm2md_records_add(records, &context.target, LWM2MD_FLOAT(NAN));
    for (gsize i = 0; i < G_N_ELEMENTS(formats); i++) {
        g_autoptr(GString) out = g_string_new(NULL);
        g_autoptr(GError) error = NULL;

        g_assert_false(codec_find(formats[i])->encode(&context, records, out, &error));
        assert_failure(error, LWM2MD_ERROR_NOT_ACCEPTABLE, "not finite");
    }
}

static void test_find(void)
{
    g_assert_cmpint(codec_find(1542)->format, ==, 11542);
    g_assert_cmpint(codec_find(1543)->format, ==, 11543);
    g_assert_null(codec_find(1541));
    g_assert_null(codec_find(FORMAT_LINK));
    g_assert_null(codec_find(FORMAT_NONE));
}

static void test_negotiate(void)
{
    static const struct {
        const char *target, *records;
        int accept, expected;
    } cases[] = {
        {"/9/0/2", "/9/0/2 i 1", FORMAT_NONE, FORMAT_TEXT},
        {"/9/0/12/0", "/9/0/12/0 i 1", FORMAT_NONE, FORMAT_TEXT},
        {"/9/0/6", "/9/0/6 o AA", FORMAT_NONE, FORMAT_OPAQUE},
        {"/9/0/12", "/9/0/12/0 i 1", FORMAT_NONE, FORMAT_TLV},
        {"/9/0/12", "/9/0/12", FORMAT_NONE, FORMAT_TLV},
        {"/9", "", FORMAT_NONE, FORMAT_TLV},
        {"/", "/9/0/2 i 1", FORMAT_NONE, FORMAT_JSON},
        {"/9/0/2", "/9/0/2 i 1@5", FORMAT_NONE, FORMAT_JSON},
        {"/9/0/6", "/9/0/6 o AA", FORMAT_TEXT, FORMAT_TEXT},
        {"/9/0/2", "/9/0/2 i 1", FORMAT_TLV_OLD, FORMAT_TLV_OLD},
        {"/9/0/2", "/9/0/2 i 1", FORMAT_JSON, FORMAT_JSON},
        {"/9/0/2", "/9/0/2 i 1", FORMAT_OPAQUE, FORMAT_NONE},
        {"/9/0/2", "/9/0/2 i 1", 50, FORMAT_NONE},
        {"/9/0", "/9/0/2 i 1", FORMAT_TEXT, FORMAT_NONE},
        {"/9", "", FORMAT_OPAQUE, FORMAT_NONE},
        {"/9/0", "/9/0/8 l 9:1|/9/1/2 i 1", FORMAT_TLV, FORMAT_NONE},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Lwm2mdRecords) records = records_from(cases[i].records);
        g_autoptr(GError) error = NULL;
        CodecContext context = context_for(cases[i].target);

        g_assert_cmpint(
            codec_negotiate(cases[i].accept, VERSION(1, 0), &context.target, records, &error), ==,
            cases[i].expected);
        if (cases[i].expected == FORMAT_NONE)
            assert_failure(error, LWM2MD_ERROR_NOT_ACCEPTABLE, "format");
        else
            g_assert_no_error(error);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    clock_freeze(SECONDS(1000));
    g_test_add_data_func("/codec/text", &(Table){FORMAT_TEXT, text_cases}, test_table);
    g_test_add_data_func("/codec/opaque", &(Table){FORMAT_OPAQUE, opaque_cases}, test_table);
    g_test_add_data_func("/codec/tlv", &(Table){FORMAT_TLV, tlv_cases}, test_table);
    g_test_add_data_func("/codec/json", &(Table){FORMAT_JSON, json_cases}, test_table);
    g_test_add_func("/codec/tlv-lengths", test_tlv_lengths);
    g_test_add_func("/codec/tlv-appends", test_tlv_appends);
    g_test_add_func("/codec/not-finite", test_not_finite);
    g_test_add_func("/codec/find", test_find);
    g_test_add_func("/codec/negotiate", test_negotiate);
    return g_test_run();
}
