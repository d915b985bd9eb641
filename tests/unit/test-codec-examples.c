/* The examples that the LwM2M specification, its drafts and RFC 8428 publish. */
#include "codec-support.h"

typedef struct {
    const char *name, *target;
    int format;
    gboolean exact; /* the agent writes these very bytes */
    gsize size;
    const char *payload, *records;
} Example;

static const Example examples[] = {
    /* Binding has the draft id 15. */
    {"device-121", "/3/0", FORMAT_TLV, TRUE, 121,
     "c800144f70656e204d6f62696c6520416c6c69616e6365c801164c69676874776569676874204d324d2043"
     "6c69656e74c80209333435303030313233c303312e30860641000141010588070842000ed8420113888708"
     "41007d42010384c10964c10a0f830b410000c40d5182428fc60e2b30323a3030c10f55",
     "/3/0/0 s Open Mobile Alliance|/3/0/1 s Lightweight M2M Client|/3/0/2 s 345000123|"
     "/3/0/3 s 1.0|/3/0/6/0 i 1|/3/0/6/1 i 5|/3/0/7/0 i 3800|/3/0/7/1 i 5000|/3/0/8/0 i 125|"
     "/3/0/8/1 i 900|/3/0/9 i 100|/3/0/10 i 15|/3/0/11/0 i 0|/3/0/13 i 1367491215|"
     "/3/0/14 s +02:00|/3/0/15 s U"},
    /* With draft resource ids. */
    {"device-86", "/3/0", FORMAT_TLV, TRUE, 86,
     "c800144f70656e204d6f62696c6520416c6c69616e6365c801164c69676874776569676874204d324d2043"
     "6c69656e74c80209333435303030313233c307312e30c10a00c10b64c1100fc11200c4145182428fc11502",
     "/3/0/0 s Open Mobile Alliance|/3/0/1 s Lightweight M2M Client|/3/0/2 s 345000123|"
     "/3/0/7 s 1.0|/3/0/10 i 0|/3/0/11 i 100|/3/0/16 i 15|/3/0/18 i 0|/3/0/20 i 1367491215|"
     "/3/0/21 i 2"},
    /* The ACL bytes are in a draft bit order, and test sign extension. */
    {"access-control-40", "/2", FORMAT_TLV, TRUE, 40,
     "080011c10003c1010186024101e0410280c10301080111c10004c101028602410180410280c10301",
     "/2/0/0 i 3|/2/0/1 i 1|/2/0/2/1 i -32|/2/0/2/2 i -128|/2/0/3 i 1|/2/1/0 i 4|/2/1/1 i 2|"
     "/2/1/2/1 i -128|/2/1/2/2 i -128|/2/1/3 i 1"},
    /* The published total, 32, leaves out the length bytes of the instances. */
    {"access-control-34", "/2", FORMAT_TLV, TRUE, 34,
     "08000ec1000386024101e0410280c1030108010ec100048602410180410280c10301",
     "/2/0/0 i 3|/2/0/2/1 i -32|/2/0/2/2 i -128|/2/0/3 i 1|/2/1/0 i 4|/2/1/2/1 i -128|"
     "/2/1/2/2 i -128|/2/1/3 i 1"},
    /* The valid form of a table that has a 3-byte integer and wrong sums. */
    {"one-server-18", "/1", FORMAT_TLV, TRUE, 18, "08000fc10065c40100015180c10601c10755",
     "/1/0/0 i 101|/1/0/1 i 86400|/1/0/6 b 1|/1/0/7 s U"},
    /* No base name, and numbers in quotes, which are read but never written. */
    {"json-quoted-numbers", "/3/0", FORMAT_JSON, FALSE, 259,
     "{\"e\":[{\"n\":\"0\",\"sv\":\"Open Mobile Alliance\"},"
     "{\"n\":\"1\",\"sv\":\"Lightweight M2M Client\"},{\"n\":\"2\",\"sv\":\"345000123\"},"
     "{\"n\":\"7\",\"sv\":\"1.0\"},{\"n\":\"10\",\"v\":\"0\"},{\"n\":\"11\",\"v\":\"100\"},"
     "{\"n\":\"16\",\"v\":\"15\"},{\"n\":\"18\",\"v\":\"0\"},"
     "{\"n\":\"20\",\"v\":\"1367491215\"},{\"n\":\"21\",\"v\":\"2\"}]}",
     "/3/0/0 s Open Mobile Alliance|/3/0/1 s Lightweight M2M Client|/3/0/2 s 345000123|"
     "/3/0/7 s 1.0|/3/0/10 i 0|/3/0/11 i 100|/3/0/16 i 15|/3/0/18 i 0|/3/0/20 i 1367491215|"
     "/3/0/21 i 2"},
    /* The agent picks another base time, so names and times are compared resolved. */
    {"json-history", "/72", FORMAT_JSON, FALSE, 107,
     "{\"e\":[{\"n\":\"1/2\",\"v\":22.4,\"t\":-5},{\"n\":\"1/2\",\"v\":22.9,\"t\":-30},"
     "{\"n\":\"1/2\",\"v\":24.1,\"t\":-50}],\"bt\":25462634}",
     "/72/1/2 f 22.4@25462629000000|/72/1/2 f 22.9@25462604000000|"
     "/72/1/2 f 24.1@25462584000000"},
    /* Objects A, B and C of the example are 65, 66 and 67. */
    {"json-linked-instances", "/65/0", FORMAT_JSON, TRUE, 404,
     "{\"bn\":\"/\",\"e\":[{\"n\":\"65/0/0/0\",\"ov\":\"66:0\"},"
     "{\"n\":\"65/0/0/1\",\"ov\":\"66:1\"},{\"n\":\"65/0/1\",\"sv\":\"8613800755500\"},"
     "{\"n\":\"65/0/2\",\"v\":1},{\"n\":\"66/0/0\",\"sv\":\"myService1\"},"
     "{\"n\":\"66/0/1\",\"sv\":\"Internet.15.234\"},{\"n\":\"66/0/2\",\"ov\":\"67:0\"},"
     "{\"n\":\"66/1/0\",\"sv\":\"myService2\"},"
     "{\"n\":\"66/1/1\",\"sv\":\"Internet.15.235\"},"
     "{\"n\":\"66/1/2\",\"ov\":\"65535:65535\"},{\"n\":\"67/0/0\",\"sv\":\"85.76.76.84\"},"
     "{\"n\":\"67/0/1\",\"sv\":\"85.76.255.255\"}]}",
     "/65/0/0/0 l 66:0|/65/0/0/1 l 66:1|/65/0/1 s 8613800755500|/65/0/2 i 1|"
     "/66/0/0 s myService1|/66/0/1 s Internet.15.234|/66/0/2 l 67:0|/66/1/0 s myService2|"
     "/66/1/1 s Internet.15.235|/66/1/2 l 65535:65535|/67/0/0 s 85.76.76.84|"
     "/67/0/1 s 85.76.255.255"},
    {"text-manufacturer", "/3/0/0", FORMAT_TEXT, TRUE, 20, "Open Mobile Alliance",
     "/3/0/0 s Open Mobile Alliance"},
    /* From OMA's LwM2M Core 1.2. */
    {"lwm2m-cbor-resource", "/3/0/0", FORMAT_LWM2M_CBOR, TRUE, 26,
     "a183030000744f70656e204d6f62696c6520416c6c69616e6365", "/3/0/0 s Open Mobile Alliance"},
    {"lwm2m-cbor-nested", "/3/0/0", FORMAT_LWM2M_CBOR, FALSE, 27,
     "a103a100a100744f70656e204d6f62696c6520416c6c69616e6365", "/3/0/0 s Open Mobile Alliance"},
    {"lwm2m-cbor-multiple", "/3/0/6", FORMAT_LWM2M_CBOR, TRUE, 10, "a183030006a200010105",
     "/3/0/6/0 i 1|/3/0/6/1 i 5"},
    /* The agent writes {11: {0: 0}} as {[11, 0]: 0}, which is as long. */
    {"lwm2m-cbor-device", "/3/0", FORMAT_LWM2M_CBOR, FALSE, 118,
     "a1820300ad00744f70656e204d6f62696c6520416c6c69616e636501764c69676874776569676874"
     "204d324d20436c69656e7402693334353030303132330363312e3006a20001010507a200190ed801"
     "19138808a200187d011903840918640a0f0ba100000d1a5182428f0e662b30323a3030106155",
     EXAMPLE_DEVICE},
    {"lwm2m-cbor-servers", "/1", FORMAT_LWM2M_CBOR, TRUE, 63,
     "a101a200a7001865011a000151800219012c03191770051a0001518006f507615501a7001866011a"
     "000151800219025803191770051a0001518006f4076155",
     "/1/0/0 i 101|/1/0/1 i 86400|/1/0/2 i 300|/1/0/3 i 6000|/1/0/5 i 86400|/1/0/6 b 1|"
     "/1/0/7 s U|/1/1/0 i 102|/1/1/1 i 86400|/1/1/2 i 600|/1/1/3 i 6000|/1/1/5 i 86400|"
     "/1/1/6 b 0|/1/1/7 s U"},
    {"senml-device", "/3/0", FORMAT_SENML_JSON, TRUE, 384,
     "[{\"bn\":\"/3/0/\",\"n\":\"0\",\"vs\":\"Open Mobile "
     "Alliance\"},{\"n\":\"1\",\"vs\":\"Lightweight M"
     "2M "
     "Client\"},{\"n\":\"2\",\"vs\":\"345000123\"},{\"n\":\"3\",\"vs\":\"1.0\"},{\"n\":\"6/"
     "0\",\"v\":1},{\""
     "n\":\"6/1\",\"v\":5},{\"n\":\"7/0\",\"v\":3800},{\"n\":\"7/1\",\"v\":5000},{\"n\":\"8/"
     "0\",\"v\":125},{\""
     "n\":\"8/1\",\"v\":900},{\"n\":\"9\",\"v\":100},{\"n\":\"10\",\"v\":15},{\"n\":\"11/"
     "0\",\"v\":0},{\"n\":\"1"
     "3\",\"v\":1367491215},{\"n\":\"14\",\"vs\":\"+02:00\"},{\"n\":\"16\",\"vs\":\"U\"}]",
     EXAMPLE_DEVICE},
    {"senml-resource", "/3/0/0", FORMAT_SENML_JSON, TRUE, 45,
     "[{\"bn\":\"/3/0/0\",\"vs\":\"Open Mobile Alliance\"}]", "/3/0/0 s Open Mobile Alliance"},
    {"senml-links", "/65/0", FORMAT_SENML_JSON, FALSE, 400,
     "[{\"bn\":\"/\",\"n\":\"65/0/0/0\",\"vlo\":\"66:0\"},{\"n\":\"65/0/0/"
     "1\",\"vlo\":\"66:1\"},{\"n\":\"65/0"
     "/1\",\"vs\":\"8613800755500\"},{\"n\":\"65/0/2\",\"v\":1},{\"n\":\"66/0/"
     "0\",\"vs\":\"myService1\"},"
     "{\"n\":\"66/0/1\",\"vs\":\"Internet.15.234\"},{\"n\":\"66/0/"
     "2\",\"vlo\":\"67:0\"},{\"n\":\"66/1/0\","
     "\"vs\":\"myService2\"},{\"n\":\"66/1/1\",\"vs\":\"Internet.15.235\"},{\"n\":\"66/1/"
     "2\",\"vlo\":\"FF"
     "FF:FFFF\"},{\"n\":\"67/0/0\",\"vs\":\"85.76.76.84\"},{\"n\":\"67/0/"
     "1\",\"vs\":\"85.76.255.255\"}]",
     "/65/0/0/0 l 66:0|/65/0/0/1 l 66:1|/65/0/1 s 8613800755500|/65/0/2 i 1|"
     "/66/0/0 s myService1|/66/0/1 s Internet.15.234|/66/0/2 l 67:0|/66/1/0 s myService2|"
     "/66/1/1 s Internet.15.235|/66/1/2 l 65535:65535|/67/0/0 s 85.76.76.84|"
     "/67/0/1 s 85.76.255.255"},
    {"senml-send", "/", FORMAT_SENML_JSON, FALSE, 82,
     "[{\"n\":\"/6/0/0\", \"v\":43.61092},{\"n\":\"/6/0/1\", \"v\":3.87723},{\"n\":\"/4/0/2\", "
     "\"v\":-49"
     "}]",
     "/6/0/0 f 43.61092|/6/0/1 f 3.87723|/4/0/2 i -49"},
    /* From RFC 8428, by section, with paths in place of its names. */
    {"rfc8428-5.1.1", "/", FORMAT_SENML_JSON, FALSE, 41,
     "[{\"n\":\"/3303/0/5700\",\"u\":\"Cel\",\"v\":23.1}]", "/3303/0/5700 f 23.1"},
    {"rfc8428-5.1.2", "/", FORMAT_SENML_JSON, FALSE, 227,
     "[{\"bn\":\"/8/0/"
     "\",\"bt\":1.276020076001e+09,\"bu\":\"A\",\"bver\":5,\"n\":\"1\",\"u\":\"V\",\"v\":120"
     ".1},{\"n\":\"2\",\"t\":-5,\"v\":1.2},{\"n\":\"2\",\"t\":-4,\"v\":1.3},{\"n\":\"2\",\"t\":-3,"
     "\"v\":1.4},{"
     "\"n\":\"2\",\"t\":-2,\"v\":1.5},{\"n\":\"2\",\"t\":-1,\"v\":1.6},{\"n\":\"2\",\"v\":1.7}]",
     "/8/0/1 f 120.1@1276020076001000|/8/0/2 f 1.2@1276020071001000|"
     "/8/0/2 f 1.3@1276020072001000|/8/0/2 f 1.4@1276020073001000|"
     "/8/0/2 f 1.5@1276020074001000|/8/0/2 f 1.6@1276020075001000|"
     "/8/0/2 f 1.7@1276020076001000"},
    {"rfc8428-5.1.3", "/", FORMAT_SENML_JSON, FALSE, 385,
     "[{\"bn\":\"/8/0/"
     "1\",\"bt\":1.320067464e+09,\"bu\":\"%RH\",\"v\":20},{\"u\":\"lon\",\"v\":24.30621}"
     ",{\"u\":\"lat\",\"v\":60.07965},{\"t\":60,\"v\":20.3},{\"u\":\"lon\",\"t\":60,\"v\":24.30622}"
     ",{\"u\""
     ":\"lat\",\"t\":60,\"v\":60.07965},{\"t\":120,\"v\":20.7},{\"u\":\"lon\",\"t\":120,\"v\":24."
     "30623},"
     "{\"u\":\"lat\",\"t\":120,\"v\":60.07966},{\"u\":\"%EL\",\"t\":150,\"v\":98},{\"t\":180,\"v\":"
     "21.2},{"
     "\"u\":\"lon\",\"t\":180,\"v\":24.30628},{\"u\":\"lat\",\"t\":180,\"v\":60.07967}]",
     "/8/0/1 f 20@1320067464000000|/8/0/1 f 24.30621@1320067464000000|"
     "/8/0/1 f 60.07965@1320067464000000|/8/0/1 f 20.3@1320067524000000|"
     "/8/0/1 f 24.30622@1320067524000000|/8/0/1 f 60.07965@1320067524000000|"
     "/8/0/1 f 20.7@1320067584000000|/8/0/1 f 24.30623@1320067584000000|"
     "/8/0/1 f 60.07966@1320067584000000|/8/0/1 f 98@1320067614000000|"
     "/8/0/1 f 21.2@1320067644000000|/8/0/1 f 24.30628@1320067644000000|"
     "/8/0/1 f 60.07967@1320067644000000"},
    {"rfc8428-5.1.5", "/", FORMAT_SENML_JSON, FALSE, 118,
     "[{\"bn\":\"/8/0/\",\"n\":\"1\",\"u\":\"Cel\",\"v\":23.1},{\"n\":\"2\",\"vs\":\"Machine "
     "Room\"},{\"n\":\"3"
     "\",\"vb\":false},{\"n\":\"4\",\"vd\":\"aGkgCg\"}]",
     "/8/0/1 f 23.1|/8/0/2 s Machine Room|/8/0/3 b 0|/8/0/4 o aGkgCg=="},
    {"rfc8428-6", "/", FORMAT_SENML_CBOR, FALSE, 130,
     "87a721652f382f302f22fb41d303a15b001062236141200500613101615602fb405e066666666666"
     "a3006132062402fb3ff3333333333333a3006132062302fb3ff4cccccccccccda3006132062202fb"
     "3ff6666666666666a3006132062102f93e00a3006132062002fb3ff999999999999aa30061320600"
     "02fb3ffb333333333333",
     "/8/0/1 f 120.1@1276020076001000|/8/0/2 f 1.2@1276020071001000|"
     "/8/0/2 f 1.3@1276020072001000|/8/0/2 f 1.4@1276020073001000|"
     "/8/0/2 f 1.5@1276020074001000|/8/0/2 f 1.6@1276020075001000|"
     "/8/0/2 f 1.7@1276020076001000"},
};

/* The drafts numbered resources differently, so the types come from the example itself. */
static const Lwm2mdResourceSpec *example_lookup(guint16 object, guint16 resource, gpointer records)
{
    static Lwm2mdResourceSpec spec;

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        spec.type = record->value.type;
        if (record->path.object == object && record->path.resource == resource)
            return &spec;
    }
    return NULL;
}

static void test_example(gconstpointer data)
{
    const Example *example = data;
    g_autoptr(Lwm2mdRecords) records = records_from(example->records);
    g_autoptr(GString) payload = payload_from(example->format, example->payload);
    CodecContext context = context_for(example->target);
    g_autoptr(GString) written = encode(example->format, &context, records);

    context.lookup = example_lookup;
    context.lookup_data = records;
    g_assert_cmpuint(payload->len, ==, example->size);
    assert_decodes(example->format, &context, payload, records);
    assert_decodes(example->format, &context, written, records);
    if (example->exact)
        assert_encodes(example->format, &context, records, payload);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    for (gsize i = 0; i < G_N_ELEMENTS(examples); i++) {
        g_autofree char *name = g_strconcat("/codec/examples/", examples[i].name, NULL);

        g_test_add_data_func(name, &examples[i], test_example);
    }
    return g_test_run();
}
