#include "model/records.h"
#include "store-support.h"

#define PATH "state/doc.state"

/* Made from the description in docs/state.md. Every release must open the first. */
static const char golden[] =
    "4c574d324d44444f000000014f0ba1df00000014f8f67b1c6e00000000000000020100000000000000780213";
static const char later[] =
    "4c574d324d44444f00000002d602f06500000014f8f67b1c6e00000000000000020100000000000000780213";

static gboolean save(gint64 number, GError **error)
{
    return store_save(store, "doc", g_variant_new_parsed("{'n': <%x>}", number), error);
}

static gint64 load(void)
{
    g_autoptr(GVariant) document = store_load(store, "doc");
    gint64 number = -1;

    if (document != NULL)
        g_assert_true(g_variant_lookup(document, "n", "x", &number));
    return number;
}

static void test_golden(void)
{
    g_autoptr(GBytes) expected = NULL;
    g_autoptr(GBytes) written = NULL;
    GStatBuf status;

    put_hex(PATH, golden);
    expected = get_file(PATH);
    g_assert_cmpint(load(), ==, 258);
    g_assert_true(save(258, NULL));
    written = get_file(PATH);
    g_assert_true(g_bytes_equal(written, expected));
    g_assert_cmpint(g_stat(PATH, &status), ==, 0);
    g_assert_cmpint(status.st_mode & 0777, ==, 0600);
}

static void test_remove(void)
{
    g_assert_true(save(1, NULL));
    g_assert_true(store_save(store, "a/../b", g_variant_new("a{sv}", NULL), NULL));
    g_assert_true(exists("state/a%2F..%2Fb.state"));
    g_assert_true(store_remove_all(store, "a/", NULL));
    g_assert_null(store_load(store, "a/../b"));
    g_assert_cmpint(load(), ==, 1);
    g_assert_true(store_remove(store, "doc", NULL));
    g_assert_true(store_remove(store, "doc", NULL));
    g_assert_cmpint(load(), ==, -1);
}

static void test_lock(void)
{
    g_autoptr(GError) error = NULL;

    g_assert_null(store_open("state", &error));
    g_assert_nonnull(strstr(error->message, "another agent"));
}

static void test_unusable_directory(void)
{
    store_free(store);
    put_file("blocked", "", 0);
    store = store_open("blocked/state", NULL);
    g_assert_cmpuint(count_logged("blocked/state"), ==, 1);
    g_assert_false(save(1, NULL));
    g_unlink("blocked");
    g_assert_true(save(1, NULL));
}

static void test_damage(void)
{
    g_autoptr(GBytes) good = NULL;
    g_autoptr(GBytes) first = NULL;
    guint8 data[64];
    gsize size;

    put_hex(PATH, later);
    g_assert_cmpint(load(), ==, -1);
    g_assert_cmpuint(count_logged("later release"), ==, 1);
    put_hex(PATH, golden);
    good = get_file(PATH);
    size = g_bytes_get_size(good);
    for (gsize i = 0; i < size; i++) {
        memcpy(data, g_bytes_get_data(good, NULL), size);
        put_file(PATH, data, i);
        g_assert_cmpint(load(), ==, -1);
        data[i] ^= 1U << g_test_rand_int_range(0, 8);
        put_file(PATH, data, size);
        g_assert_cmpint(load(), ==, -1);
    }
    g_assert_cmpuint(count_logged("is damaged"), ==, 2 * size);
    first = get_file(PATH ".aside-1");
    g_assert_cmpuint(((const guint8 *)g_bytes_get_data(first, NULL))[11], ==, 2);
    g_assert_true(exists(PATH ".aside-5") && !exists(PATH ".aside-6") && !exists(PATH));
}

static void test_unreadable(void)
{
    /* Not even root can read a directory as a file. */
    g_mkdir(PATH, 0700);
    g_assert_cmpint(load(), ==, -1);
    g_assert_true(exists(PATH));
    g_assert_true(save(1, NULL));
    g_assert_true(g_file_test(PATH ".aside-1", G_FILE_TEST_IS_DIR));
}

static void test_full_disk(void)
{
    g_autoptr(GError) error = NULL;

    g_assert_true(save(1, NULL));
    limit_files(20);
    g_assert_false(save(2, &error));
    limit_files(RLIM_INFINITY);
    g_assert_nonnull(strstr(error->message, PATH));
    g_assert_cmpint(load(), ==, 1);
    g_assert_false(exists(PATH ".new"));
}

static void save_step(gint64 number)
{
    g_assert_true(save(number, NULL));
}

static void test_kills(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);

    for (guint round = 0; round < 200; round++) {
        gint64 done = kill_during(save_step, load() + 1, random), found = load();

        g_assert_true(found == done || found == done + 1);
    }
    g_assert_cmpstr(logged->str, ==, "");
}

static void test_records(void)
{
    const Lwm2mdValue *values[] = {NULL,
                                   LWM2MD_STRING("é"),
                                   LWM2MD_INTEGER(-2),
                                   LWM2MD_UNSIGNED(G_MAXUINT64),
                                   LWM2MD_FLOAT(1.5),
                                   LWM2MD_BOOLEAN(1),
                                   LWM2MD_OPAQUE("\0a", 2),
                                   LWM2MD_TIME(5),
                                   LWM2MD_OBJLNK(3, 4),
                                   LWM2MD_VALUE(CORELNK, .data = "", .size = 0)};
    static const char expected[] = "\1\0\3\0"
                                   "\1\0\3\1\0\0\0\2é"
                                   "\1\0\3\2\377\377\377\377\377\377\377\376"
                                   "\1\0\3\3\377\377\377\377\377\377\377\377"
                                   "\1\0\3\4\77\370\0\0\0\0\0\0"
                                   "\1\0\3\5\1"
                                   "\1\0\3\6\0\0\0\2\0a"
                                   "\1\0\3\7\0\0\0\0\0\0\0\5"
                                   "\1\0\3\10\0\3\0\4"
                                   "\1\0\3\11\0\0\0\0"
                                   "\202\0\3\0\1\0\0\0\0\0\0\0\7\0";
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    g_autoptr(Lwm2mdRecords) unpacked = NULL;
    g_autoptr(GVariant) packed = NULL;
    g_autoptr(GVariant) cut = g_variant_new_parsed("[byte 1, 0]");

    for (gsize i = 0; i < G_N_ELEMENTS(values); i++)
        lwm2md_records_add(records, LWM2MD_PATH(3), values[i]);
    lwm2md_records_add(records, LWM2MD_PATH(3, 1), NULL)->time = 7;
    packed = store_pack_records(records);
    g_assert_cmpmem(g_variant_get_data(packed), g_variant_get_size(packed), expected,
                    sizeof expected - 1);
    unpacked = store_unpack_records(packed);
    g_assert_true(records_equal(records, unpacked));
    g_assert_null(store_unpack_records(cut));
    g_assert_null(store_unpack_records(NULL));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    add_test("/store/golden", test_golden);
    add_test("/store/remove", test_remove);
    add_test("/store/lock", test_lock);
    add_test("/store/unusable-directory", test_unusable_directory);
    add_test("/store/damage", test_damage);
    add_test("/store/unreadable", test_unreadable);
    add_test("/store/full-disk", test_full_disk);
    add_test("/store/kills", test_kills);
    add_test("/store/records", test_records);
    return g_test_run();
}
