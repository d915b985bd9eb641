/* The formats of LwM2M 1.1 and 1.2 against payloads worked out by hand. */
#include "base/clock.h"
#include "codec-cases.h"

#define TIMES_8(text) text text text text text text text text
#define TIMES_40(text) TIMES_8(text text text text text)

static const Case cbor_cases[] = {
    {BOTH, "/9/0/1", "62 c3bc", "/9/0/1 s ü"},
    {BOTH, "/9/0/2", "3b 7fffffffffffffff", "/9/0/2 i -9223372036854775808"},
    {BOTH, "/9/0/3", "1b ffffffffffffffff", "/9/0/3 u 18446744073709551615"},
    {BOTH, "/9/0/4", "f9 8000", "/9/0/4 f -0"},
    {BOTH, "/9/0/4", "f9 7bff", "/9/0/4 f 65504"},
    {BOTH, "/9/0/4", "f9 0400", "/9/0/4 f 0.00006103515625"},
    {BOTH, "/9/0/4", "fa 47800000", "/9/0/4 f 65536"},
    {BOTH, "/9/0/4", "fb 3ff199999999999a", "/9/0/4 f 1.1"},
    {BOTH, "/9/0/5", "f5", "/9/0/5 b 1"},
    {BOTH, "/9/0/6", "42 fbff", "/9/0/6 o +/8="},
    {BOTH, "/9/0/7", "c1 1a514b67b0", "/9/0/7 t 1363896240"},
    {BOTH, "/9/0/8", "63 313a32", "/9/0/8 l 1:2"},
    {READS, "/9/0/1", "7f 6161 60 6162 ff", "/9/0/1 s ab"},
    {READS, "/9/0/6", "5f ff", "/9/0/6 o "},
    {READS, "/9/0/2", "d9d9f7 f9 4400", "/9/0/2 i 4"},
    {READS, "/9/0/4", "05", "/9/0/4 f 5"},
    {READS, "/9/0/4", "f9 0001", "/9/0/4 f 5.9604644775390625e-8"},
    {READS, "/9/0/4", "c4 82 21 196ab3", "/9/0/4 f 273.15"},
    {READS, "/9/0/7", "1a514b67b0", "/9/0/7 t 1363896240"},
    {READS, "/9/0/7", "c0 74 323031332d30332d32315432303a30343a30305a", "/9/0/7 t 1363896240"},
    {REFUSES, "/9/0", "01", "not a resource"},
    {REFUSES, "/9/0/2", "", "truncated"},
    {REFUSES, "/9/0/2", "19 01", "truncated"},
    {REFUSES, "/9/0/2", "01 01", "more follows"},
    {REFUSES, "/9/0/2", "1c", "malformed"},
    {REFUSES, "/9/0/2", "ff", "break"},
    {REFUSES, "/9/0/2", "f6", "not null"},
    {REFUSES, "/9/0/2", "3b 8000000000000000", "does not fit"},
    {REFUSES, "/9/0/2", "f9 3e00", "does not fit"},
    {REFUSES, "/9/0/2", TIMES_40("c1") "01", "nesting"},
    {REFUSES, "/9/0/4", "f9 7e00", "does not fit"},
    {REFUSES, "/9/0/4", "c4 83 010101", "two integers"},
    {REFUSES, "/9/0/6", "c2 41 01", "big numbers"},
    {REFUSES, "/9/0/6", "5a ffffffff 00", "truncated"},
    {REFUSES, "/9/0/6", "5b 0000000100000001 00", "truncated"},
    {REFUSES, "/9/0/6", "5b ffffffffffffffff 00", "truncated"},
    {REFUSES, "/9/0/1", "7f 4161 ff", "chunk"},
    {REFUSES, "/9/0/1", "7f 7f ff ff", "chunk"},
    {REFUSES, "/9/0/1", "62 6100", "NUL"},
    {REFUSES, "/9/0/7", "c0 61 78", "date"},
    {CANNOT_CARRY, "/9/0", "one value", "/9/0/2 i 1"},
    {0},
};

static const Case lwm2m_cbor_cases[] = {
    {BOTH, "/9", "a0", ""},
    {BOTH, "/9", "a1 09 a2 00 a0 82 01 0c a0", "/9/0|/9/1/12"},
    {BOTH, "/", "a2 83 010001 05 83 090008 63313a32", "/1/0/1 i 5|/9/0/8 l 1:2"},
    /* The composite example of LwM2M Core 1.2. */
    {READS, "/",
     "a2 820300 a2 00 744f70656e204d6f62696c6520416c6c69616e6365 09 1864"
     "83010001 1a00015180",
     "/3/0/0 s Open Mobile Alliance|/3/0/9 i 100|/1/0/1 i 86400"},
    {WRITES, "/", "a2 83 010001 05 83 090002 01", "/9/0|/9/0/2 i 1|/1/0/1 i 5|/9/0/2 i 1"},
    {READS, "/9", "bf 9f 09 00 ff bf 02 01 ff ff", "/9/0/2 i 1"},
    {READS, "/9/0/12", "a0", "/9/0/12"},
    {READS, "/9/0", "a2 09 6161 0c a1 00 01", "/9/0/9 c a|/9/0/12/0 i 1"},
    {READS, "/9/0/12", "a1 03 01", "/9/0/12/3 i 1"},
    {READS, "+/9", "a1 04 a1 02 01", "/9/4/2 i 1"},
    {READS, "+/9", "a1 02 01", "/9/65535/2 i 1"},
    {READS, "/9/0", "a1 83 090102 01", "/9/1/2 i 1"},
    {REFUSES, "/", "80", "expected a map"},
    {REFUSES, "/", "a1 82 0900 01", "/9/0: expected a map"},
    {REFUSES, "/", "a1 80 a0", "is empty"},
    {REFUSES, "/", "a1 19ffff a0", "not an id"},
    {REFUSES, "/", "a1 20 a0", "not an id"},
    {REFUSES, "/", "a1 83 090002 a0", "not an empty map"},
    {REFUSES, "/", "a1 83 090002 6161", "/9/0/2: expected Integer"},
    {REFUSES, "/", TIMES_40("a100") "00", "nested"},
    {REFUSES, "/", "ba ffffffff 0000", "byte 0: the payload is truncated"},
    {REFUSES, "/", "bf 83 090002 01", "truncated"},
    {0},
};

static const Case senml_json_cases[] = {
    {BOTH, "/9", "[]", ""},
    {BOTH, "/9/0/12", "[]", "/9/0/12"},
    {BOTH, "/9/0/6", "[{'bn':'/9/0/6','vd':'-_8'}]", "/9/0/6 o +/8="},
    {BOTH, "/9/0",
     "[{'bn':'/9/0/','n':'3','v':18446744073709551615},{'n':'5','vb':true},"
     "{'n':'8','vlo':'1:2'}]",
     "/9/0/3 u 18446744073709551615|/9/0/5 b 1|/9/0/8 l 1:2"},
    {BOTH, "/", "[{'bn':'/1/0/1','v':5},{'bn':'/9/0/2','v':1}]", "/1/0/1 i 5|/9/0/2 i 1"},
    {BOTH, "/9/0/2",
     "[{'bn':'/9/0/2','bt':1800000000,'v':1,'t':0.000001},{'v':2,'t':60},"
     "{'bt':0,'v':3}]",
     "/9/0/2 i 1@1800000000000001|/9/0/2 i 2@1800000060000000|/9/0/2 i 3"},
    {BOTH, "/9/0/12",
     "[{'bn':'/9/0/12/','bt':1800000000.5,'n':'0','v':1},{'n':'1','v':2},"
     "{'n':'2','v':3}]",
     "/9/0/12/0 i 1@1800000000500000|/9/0/12/1 i 2@1800000000500000|"
     "/9/0/12/2 i 3@1800000000500000"},
    {READS, "/9/0", "[{'n':'6','vd':'+/8=','x':[{}],'s':1}]", "/9/0/6 o +/8="},
    {READS, "/", "[{'bn':'/9/0/'},{'n':'4','v':1},{'n':'12'}]", "/9/0/4 f 1|/9/0/12"},
    {READS, "+/9", "[{'bn':'/9/4'}]", "/9/4"},
    {READS, "/9/0",
     "[{'bv':9223372036854775807,'n':'3','v':2},{'n':'2','v':-1},"
     "{'bv':0.5,'n':'4','v':1}]",
     "/9/0/3 u 9223372036854775809|/9/0/2 i 9223372036854775806|/9/0/4 f 1.5"},
    {REFUSES, "/9/0/3", "[{'bv':18446744073709551615,'v':1}]", "does not fit"},
    {REFUSES, "/9/0/2", "[{'v':1.00000000000000000001}]", "does not fit"},
    {REFUSES, "/9/0/2", "[{'v':1,'lock_':1}]", "\"lock_\" must be understood"},
    {REFUSES, "/9/0/2", "[{'v':1,'bver':11}]", "versions after 10"},
    {REFUSES, "/9/0/2", "[{'v':1,'vs':'a'}]", "both"},
    {REFUSES, "/9/0/2", "[{'v':null}]", "must be a number"},
    {REFUSES, "/9/0/2", "[{'v':1,'t':1e30}]", "out of range"},
    {REFUSES, "/9/0/2", "[{'v':1,'n':2}]", "\"n\": expected String"},
    {REFUSES, "/9/0", "[{'n':'2'}]", "no value"},
    {REFUSES, "/9/0", "[{'bn':'/9/0/2'}]", "no value"},
    {REFUSES, "/9/0", "[{'bn':'" TIMES_40("00") "'}]", "too long"},
    {REFUSES, "/9/0", "{'e':[]}", "expected an array"},
    {REFUSES, "/9/0", "[1]", "must be an object"},
    {REFUSES, "/9/0/2", "[{'v':1}", "truncated"},
    {REFUSES, "/9/0", TIMES_40("["), "nesting"},
    {CANNOT_CARRY, "/9/0/2", "before July 1978", "/9/0/2 i 1@5000000"},
    {0},
};

static const Case senml_cbor_cases[] = {
    {BOTH, "/9", "80", ""},
    {BOTH, "/9/0/8", "81 a2 21 662f392f302f38 63766c6f 63313a32", "/9/0/8 l 1:2"},
    {BOTH, "/9/0/2", "82 a3 21 662f392f302f32 22 1a6b49d200 0201 a2 0202 06 f93e00",
     "/9/0/2 i 1@1800000000000000|/9/0/2 i 2@1800000001500000"},
    {READS, "/9/0", "9f bf 00 7f6136ff 08 5f41fb41ffff 17 82a1000080 ff ff", "/9/0/6 o +/8="},
    {READS, "/9/0/2", "81 a3 22 c11a6b49d200 06 c4822205 0201", "/9/0/2 i 1@1800000000005000"},
    {REFUSES, "/9/0/2", "81 a2 0201 0201", "twice"},
    {REFUSES, "/9/0/2", "81 a2 0201 62785f 00", "must be understood"},
    {REFUSES, "/9/0/2", "81 a2 0201 06 f97e00", "does not fit"},
    {REFUSES, "/9/0/2", "81 a1 17" TIMES_40("81") "00", "nesting"},
    {REFUSES, "/9/0/2", "9a 7fffffff a10201", "byte 0: the payload is truncated"},
    {REFUSES, "/9/0/2", "9f a10201", "truncated"},
    {REFUSES, "/9/0/2", "81 a10201 00", "more follows"},
    {REFUSES, "/9/0/2", "81 a1 f5 01", "label"},
    {REFUSES, "/9/0/2", "81 80", "must be a map"},
    {0},
};

static void test_cases(void)
{
    static const Case *const tables[] = {cbor_cases, lwm2m_cbor_cases, senml_json_cases,
                                         senml_cbor_cases};
    static const int formats[] = {FORMAT_CBOR, FORMAT_LWM2M_CBOR, FORMAT_SENML_JSON,
                                  FORMAT_SENML_CBOR};

    for (gsize i = 0; i < G_N_ELEMENTS(tables); i++) {
        for (const Case *row = tables[i]; row->target != NULL; row++) {
            g_test_message("%s", row->payload);
            check_case(formats[i], row);
        }
    }
}

/* The history example of LwM2M Core 1.2 has a base time below 2^28, which counts from now. */
static void test_relative_time(void)
{
    g_autoptr(GString) payload =
        g_string_new("[{\"bn\":\"/72/\",\"bt\":25462634,\"n\":\"1/2\",\"v\":22.4,\"t\":-5}]");
    CodecContext context = context_for("/72");
    gint64 before = clock_wall();
    g_autoptr(Lwm2mdRecords) records = decode(FORMAT_SENML_JSON, &context, payload, NULL);
    gint64 now = lwm2md_records_at(records, 0)->time - (gint64)25462629 * G_USEC_PER_SEC;

    g_assert_cmpint(now, >=, before);
    g_assert_cmpint(now, <=, clock_wall());
}

static void check_paths(int format, const char *text, const char *expected)
{
    const Codec *codec = codec_find(format);
    g_autoptr(GString) payload = payload_from(codec->format, text);
    g_autoptr(Lwm2mdRecords) paths = lwm2md_records_new();
    g_autoptr(GError) error = NULL;
    g_autofree char *found = NULL;
    CodecContext context = context_for("/");

    g_strdelimit(payload->str, "'", '"');
    codec->decode_paths(&context, (const guint8 *)payload->str, payload->len, paths, &error);
    if (*expected != '/') {
        assert_failure(error, LWM2MD_ERROR_INVALID, expected);
        return;
    }
    g_assert_no_error(error);
    found = records_to_text(paths);
    g_assert_cmpstr(found, ==, expected);
}

static void test_paths(void)
{
    check_paths(FORMAT_SENML_JSON, "[{'n':'/3/0/0'},{'n':'/3/0/9'},{'n':'/1/0/1'}]",
                "/3/0/0|/3/0/9|/1/0/1");
    check_paths(FORMAT_SENML_ETCH_JSON, "[{'bn':'/3/','n':'0'},{'bn':'/4'},{'bn':'/'}]",
                "/3/0|/4|/");
    check_paths(FORMAT_SENML_CBOR, "82 a1 00 622f33 a1 00 612f", "/3|/");
    check_paths(FORMAT_SENML_ETCH_CBOR, "80", "empty");
    check_paths(FORMAT_SENML_JSON, "[{}]", "no name");
    check_paths(FORMAT_SENML_JSON, "[{'n':'/3/0/9','v':1}]", "takes no values");
    g_assert_null(codec_find(FORMAT_LWM2M_CBOR)->decode_paths);
}

static void test_negotiate(void)
{
    static const struct {
        const char *target;
        guint minor;
        int accept, expected;
    } cases[] = {
        {"/9/0/2", 2, FORMAT_NONE, FORMAT_TEXT},
        {"/9/0", 0, FORMAT_NONE, FORMAT_TLV},
        {"/9/0", 1, FORMAT_NONE, FORMAT_SENML_CBOR},
        {"/", 2, FORMAT_NONE, FORMAT_SENML_CBOR},
        {"/", 1, FORMAT_TLV, FORMAT_NONE},
        {"/9/0", 0, FORMAT_SENML_JSON, FORMAT_NONE},
        {"/9/0/2", 0, FORMAT_CBOR, FORMAT_NONE},
        {"/9/0/2", 1, FORMAT_CBOR, FORMAT_CBOR},
        {"/", 1, FORMAT_LWM2M_CBOR, FORMAT_NONE},
        {"/", 2, FORMAT_LWM2M_CBOR, FORMAT_LWM2M_CBOR},
        {"/", 2, FORMAT_SENML_ETCH_CBOR, FORMAT_NONE},
    };
    g_autoptr(Lwm2mdRecords) records = records_from("/9/0/2 i 1");

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        CodecContext context = context_for(cases[i].target);
        g_autoptr(GError) error = NULL;
        int format = codec_negotiate(cases[i].accept, VERSION(1, cases[i].minor), &context.target,
                                     records, &error);

        g_assert_cmpint(format, ==, cases[i].expected);
        if (format == FORMAT_NONE)
            assert_failure(error, LWM2MD_ERROR_NOT_ACCEPTABLE, "format");
    }
}

static void test_input_version(void)
{
    g_autoptr(GError) error = NULL;

    g_assert_nonnull(codec_for_input(FORMAT_SENML_ETCH_CBOR, VERSION(1, 1), NULL));
    g_assert_null(codec_for_input(FORMAT_LWM2M_CBOR, VERSION(1, 1), &error));
    assert_failure(error, LWM2MD_ERROR_UNSUPPORTED_FORMAT, "not part of LwM2M 1.1");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/codec/compact/cases", test_cases);
    g_test_add_func("/codec/compact/relative-time", test_relative_time);
    g_test_add_func("/codec/compact/paths", test_paths);
    g_test_add_func("/codec/compact/negotiate", test_negotiate);
    g_test_add_func("/codec/compact/input-version", test_input_version);
    return g_test_run();
}
