#include "bus/variant.h"

static DBusMessage *new_message(void)
{
    DBusMessage *message = dbus_message_new_signal("/a", "a.b", "C");

    dbus_message_set_serial(message, 1);
    return message;
}

static GVariant *parse(const char *text)
{
    g_autoptr(GError) error = NULL;
    GVariant *value = g_variant_parse(NULL, text, NULL, NULL, &error);

    g_assert_no_error(error);
    return value;
}

/* Takes the message through its wire form, which libdbus validates as a bus would. */
static void assert_round_trip(GVariant *tuple)
{
    g_autoptr(DBusMessage) message = new_message();
    g_autoptr(GError) error = NULL;
    char *wire = NULL;
    int size = 0;

    g_assert_true(variant_append_to_message(tuple, message, &error));
    g_assert_true(dbus_message_marshal(message, &wire, &size));

    g_autoptr(DBusMessage) received = dbus_message_demarshal(wire, size, NULL);

    dbus_free(wire);
    g_assert_nonnull(received);

    g_autoptr(GVariant) result = variant_from_message(received);

    g_assert_cmpvariant(result, tuple);
}

static void assert_refused(GVariant *tuple, Lwm2mdError code)
{
    g_autoptr(DBusMessage) message = new_message();
    g_autoptr(GError) error = NULL;

    g_assert_false(variant_append_to_message(tuple, message, &error));
    g_assert_error(error, LWM2MD_ERROR, (int)code);
}

static void test_round_trip(void)
{
    static const char *const cases[] = {
        "()",
        "(true, false, byte 255, int16 -32768, uint16 65535, -2147483648, uint32 4294967295)",
        "(int64 -9223372036854775808, uint64 18446744073709551615, -0.0, 1e308)",
        "('', 'gr\\u00fcn \\uffff', objectpath '/a/b', signature 'a{sv}i', signature '')",
        "(@ay [], [byte 0, 1], @aay [[], [2]], [true, false], @as [], @a{sv} {}, @a(ub) [])",
        "({'a': <[{'b': <(uint32 1, <<'deep'>>)>}]>, 'a': <1>}, {byte 1: ('x', [1.5])})",
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GVariant) tuple = parse(cases[i]);

        assert_round_trip(tuple);
    }
}

/* A round trip would hide a mistake that both directions share. */
static void test_agrees_with_libdbus(void)
{
    g_autoptr(GVariant) tuple = parse("(int16 -2, uint64 1099511627776, true, 0.5, 'x')");
    g_autoptr(DBusMessage) message = new_message();
    dbus_int16_t small;
    dbus_uint64_t large;
    dbus_bool_t truth;
    double real;
    const char *text;

    g_assert_true(variant_append_to_message(tuple, message, NULL));
    g_assert_true(dbus_message_get_args(message, NULL, DBUS_TYPE_INT16, &small, DBUS_TYPE_UINT64,
                                        &large, DBUS_TYPE_BOOLEAN, &truth, DBUS_TYPE_DOUBLE, &real,
                                        DBUS_TYPE_STRING, &text, DBUS_TYPE_INVALID));
    g_assert_cmpint(small, ==, -2);
    g_assert_cmpuint(large, ==, G_GUINT64_CONSTANT(1) << 40);
    g_assert_cmpuint(truth, ==, 1);
    g_assert_cmpfloat(real, ==, 0.5);
    g_assert_cmpstr(text, ==, "x");
}

static void test_foreign_types(void)
{
    static const char *const cases[] = {
        "5",         "(@mi 5,)",      "((),)",       "({1, 2},)",         "(<@mi nothing>,)",
        "([<()>],)", "(<{1, 'a'}>,)", "(handle 0,)", "(signature '()',)",
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GVariant) tuple = parse(cases[i]);

        assert_refused(tuple, LWM2MD_ERROR_INVALID);
    }
}

static GVariant *new_nested(guint depth)
{
    GVariant *value = g_variant_new_int32(1);

    for (guint i = 0; i < depth; i++)
        value = g_variant_new_variant(value);
    return g_variant_ref_sink(g_variant_new_tuple(&value, 1));
}

static void test_depth(void)
{
    g_autoptr(GVariant) deepest = new_nested(32);
    g_autoptr(GVariant) too_deep = new_nested(33);

    assert_round_trip(deepest);
    assert_refused(too_deep, LWM2MD_ERROR_INVALID);
}

static void test_size(void)
{
    gsize size = (gsize)16 << 20;
    g_autoptr(GBytes) bytes = g_bytes_new_take(g_malloc0(size), size);
    g_autoptr(GVariant) blob =
        g_variant_ref_sink(g_variant_new_from_bytes(G_VARIANT_TYPE_BYTESTRING, bytes, TRUE));
    g_autoptr(GVariant) one = g_variant_ref_sink(g_variant_new("(v)", blob));
    g_autoptr(GVariant) two = g_variant_ref_sink(g_variant_new("(vv)", blob, blob));
    g_autoptr(DBusMessage) message = new_message();

    g_assert_true(variant_append_to_message(one, message, NULL));
    assert_refused(two, LWM2MD_ERROR_TOO_LARGE);
}

static void test_records(void)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    g_autoptr(DBusMessage) message = new_message();
    g_autoptr(GVariant) expected = parse("({'/9/0/0': <''>, '/9/0/1': <@ay []>, "
                                         "'/9/0/3/65534': <'a\\ufffd'>, '/9/0/4': <int64 -1>},)");

    lwm2md_records_add(records, LWM2MD_PATH(9, 0, 0), LWM2MD_STRING(""));
    lwm2md_records_add(records, LWM2MD_PATH(9, 0, 1), LWM2MD_OPAQUE("", 0));
    lwm2md_records_add(records, LWM2MD_PATH(9, 0, 2), NULL);
    lwm2md_records_add(records, LWM2MD_PATH(9, 0, 3, 65534), LWM2MD_STRING("a\xff"));
    lwm2md_records_add(records, LWM2MD_PATH(9, 0, 4), LWM2MD_TIME(-1));

    g_assert_true(variant_append_records(records, message, NULL));

    g_autoptr(GVariant) result = variant_from_message(message);

    g_assert_cmpvariant(result, expected);
}

static void test_too_many_records(void)
{
    gsize size = (gsize)9 << 20;
    g_autofree char *bytes = g_malloc0(size);
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    g_autoptr(DBusMessage) message = new_message();
    g_autoptr(GError) error = NULL;

    for (guint16 id = 0; id < 3; id++)
        lwm2md_records_add(records, LWM2MD_PATH(9, 0, id), LWM2MD_OPAQUE(bytes, size));
    g_assert_false(variant_append_records(records, message, &error));
    g_assert_error(error, LWM2MD_ERROR, LWM2MD_ERROR_TOO_LARGE);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/variant/round-trip", test_round_trip);
    g_test_add_func("/variant/agrees-with-libdbus", test_agrees_with_libdbus);
    g_test_add_func("/variant/foreign-types", test_foreign_types);
    g_test_add_func("/variant/depth", test_depth);
    g_test_add_func("/variant/size", test_size);
    g_test_add_func("/variant/records", test_records);
    g_test_add_func("/variant/too-many-records", test_too_many_records);
    return g_test_run();
}
