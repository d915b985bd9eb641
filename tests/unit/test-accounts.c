/* Loading the stored core objects. */
#include "codec-support.h"
#include "protocol/core-objects.h"
#include "protocol/state.h"
#include "store-support.h"

#define SEED "/1/0/0 i 1|/1/0/1 i 300"

static void test_impossible_values(void)
{
    g_autoptr(Tree) tree = tree_new();
    g_autoptr(Lwm2mdRecords) seed = records_from(SEED);
    g_autoptr(Lwm2mdRecords) stored =
        records_from("/1/0/0 i 1|/1/0/1 i 4611686018427387904|/1/0/2 i 4294967295|/1/0/3 i -1|"
                     "/1/65535/0 i 2|/2/0/2/1 i 31|/2/0/2/2 i 32|/2/0/2/65535 i 1|/3/0/9 i 1");
    g_autoptr(Lwm2mdRecords) expected =
        records_from("/1/0/0 i 1|/1/0/2 i 4294967295|/1/0/23 b 0|/2/0/2/1 i 31");
    g_autoptr(Lwm2mdRecords) loaded = NULL;
    CoreHandlers handlers = {0};

    lwm2md_records_add(stored, LWM2MD_PATH(1, 0, SERVER_BINDING), LWM2MD_STRING("\xff"));
    g_assert_true(
        store_save(store, "accounts",
                   g_variant_new_parsed("{'seed': %v, 'current': %v}", store_pack_records(seed),
                                        store_pack_records(stored)),
                   NULL));
    core_objects_add(tree, &handlers);
    state_free(state_new(tree, store, records_from(SEED)));
    loaded = core_objects_collect(tree);
    assert_records(loaded, expected);
    g_assert_cmpuint(count_logged("is left out"), ==, 7);
    g_assert_cmpuint(count_logged("/1/0/1 is left out: the value is outside the range"), ==, 1);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    add_test("/accounts/impossible-values", test_impossible_values);
    return g_test_run();
}
