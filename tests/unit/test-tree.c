/* Transactions and live resources, on the frozen clock. */
#include "base/clock.h"
#include "model/path.h"
#include "model/transaction.h"

enum {
    FIRST = 100,
    SECOND
};

/* An owner steers by the number that it is given. */
enum {
    REFUSED = -1,
    FAILING = -2,
    HELD = -3
};

typedef struct {
    Tree *tree;
    Lwm2mdObject *first, *second;
    GString *story;
    Lwm2mdTask *held;
    int refreshes;
} Fixture;

static const Lwm2mdRecord *edit_record(const Lwm2mdEdit *edit)
{
    return lwm2md_records_at(edit->values, 0);
}

static GError *error_if(gboolean condition)
{
    return condition ? lwm2md_error_new(LWM2MD_ERROR_FAILED, "failed") : NULL;
}

static void owner_validate(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    lwm2md_task_finish(task, error_if(edit_record(edit)->value.integer == REFUSED));
}

static void owner_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    Fixture *fixture = data;
    const Lwm2mdRecord *record = edit_record(edit);

    g_string_append_printf(fixture->story, "%s%u=%d ", edit->undo ? "undo:" : "",
                           record->path.object, (int)record->value.integer);
    if (record->value.integer == HELD)
        fixture->held = task;
    else
        lwm2md_task_finish(task, error_if(record->value.integer == FAILING));
}

static void owner_refresh(gpointer fixture, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    ((Fixture *)fixture)->refreshes++;
    lwm2md_task_finish(task, NULL);
}

static Lwm2mdObject *fixture_add(Fixture *fixture, guint16 id)
{
    static const Lwm2mdObjectOps ops = {sizeof ops, owner_refresh, owner_validate, owner_apply};
    static const Lwm2mdResourceSpec specs[] = {
        {0, "Value", LWM2MD_TYPE_INTEGER, LWM2MD_READ | LWM2MD_WRITE},
        {1, "Live", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
    };
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_new(id, "Test", 0);
    Lwm2mdObject *object;

    lwm2md_definition_add(definition, specs, G_N_ELEMENTS(specs));
    object = tree_add_object(fixture->tree, "the test", definition, 0, &ops, fixture, NULL);
    lwm2md_object_set(object, 0, 0, LWM2MD_INTEGER(0));
    lwm2md_object_offer_live(object, 0, 1, 10);
    return object;
}

static void fixture_set_up(Fixture *fixture, gconstpointer unused)
{
    fixture->tree = tree_new();
    fixture->story = g_string_new(NULL);
    fixture->first = fixture_add(fixture, FIRST);
    fixture->second = fixture_add(fixture, SECOND);
}

static void fixture_tear_down(Fixture *fixture, gconstpointer unused)
{
    tree_free(fixture->tree);
    g_string_free(fixture->story, TRUE);
}

static void fixture_done(const Lwm2mdPath *created, const GError *error, gpointer fixture)
{
    const char *outcome = error == NULL ? "done " : "failed ";

    if (g_error_matches(error, LWM2MD_ERROR, LWM2MD_ERROR_TIMEOUT))
        outcome = "timeout ";
    g_string_append(((Fixture *)fixture)->story, outcome);
}

/* Writes to both objects in one transaction; 0 leaves one out. */
static void fixture_write(Fixture *fixture, int first, int second)
{
    Lwm2mdRecords *records = lwm2md_records_new();

    if (first != 0)
        lwm2md_records_add(records, LWM2MD_PATH(FIRST, 0, 0), LWM2MD_INTEGER(first));
    if (second != 0)
        lwm2md_records_add(records, LWM2MD_PATH(SECOND, 0, 0), LWM2MD_INTEGER(second));
    transaction_write(fixture->tree, &(Actor){ACTOR_SERVER, 1}, PATH_ROOT, WRITE_UPDATE, records,
                      fixture_done, fixture);
}

static void fixture_release(Fixture *fixture)
{
    lwm2md_task_finish(g_steal_pointer(&fixture->held), NULL);
    clock_advance(0);
}

/* Checks what has happened since the last call, and the values. */
static void fixture_expect(Fixture *fixture, const char *story, int first, int second)
{
    g_assert_cmpstr(g_strchomp(fixture->story->str), ==, story);
    g_assert_cmpint(lwm2md_object_get(fixture->first, 0, 0)->integer, ==, first);
    g_assert_cmpint(lwm2md_object_get(fixture->second, 0, 0)->integer, ==, second);
    g_string_truncate(fixture->story, 0);
}

static void test_undo(Fixture *fixture, gconstpointer unused)
{
    fixture_write(fixture, 1, 2);
    fixture_expect(fixture, "100=1 101=2 done", 1, 2);
    fixture_write(fixture, 3, REFUSED);
    fixture_expect(fixture, "failed", 1, 2);
    fixture_write(fixture, 3, FAILING);
    fixture_expect(fixture, "100=3 101=-2 undo:100=1 failed", 1, 2);
}

static gboolean failing_commit(const Actor *actor, const TreeChange *changes, gsize count,
                               gpointer fixture, GError **error)
{
    g_assert_cmpuint(count, ==, 2);
    fixture_expect(fixture, "100=1 101=2", 1, 2);
    return lwm2md_fail(error, LWM2MD_ERROR_FAILED, "failed");
}

static void test_commit_failure(Fixture *fixture, gconstpointer unused)
{
    tree_set_commit_hook(fixture->tree, failing_commit, fixture);
    fixture_write(fixture, 1, 2);
    fixture_expect(fixture, "undo:101=0 undo:100=0 failed", 0, 0);
}

static gboolean refusing_commit(const Actor *actor, const TreeChange *changes, gsize count,
                                gpointer unused, GError **error)
{
    return lwm2md_fail(error, LWM2MD_ERROR_FAILED, "failed");
}

static void test_commit_failure_keeps_an_offer(Fixture *fixture, gconstpointer unused)
{
    const Lwm2mdPath *path = LWM2MD_PATH(SECOND + 1, 0, 0);
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_new(path->object, "Bare", 0);
    Lwm2mdRecords *records = lwm2md_records_new();
    Lwm2mdObject *object;

    lwm2md_definition_add(definition,
                          &(Lwm2mdResourceSpec){0, "Value", LWM2MD_TYPE_INTEGER, LWM2MD_WRITE}, 1);
    object = tree_add_object(fixture->tree, "the test", definition, 0, NULL, NULL, NULL);
    lwm2md_object_offer(object, 0, 0);
    tree_set_commit_hook(fixture->tree, refusing_commit, NULL);
    lwm2md_records_add(records, path, LWM2MD_INTEGER(1));
    transaction_write(fixture->tree, &(Actor){ACTOR_LOCAL}, PATH_ROOT, WRITE_UPDATE, records,
                      fixture_done, fixture);
    fixture_expect(fixture, "failed", 0, 0);
    g_assert_null(lwm2md_object_get(object, 0, 0));
    g_assert_true(tree_require(fixture->tree, path, NULL));
}

static void test_deadline(Fixture *fixture, gconstpointer unused)
{
    fixture_write(fixture, 1, HELD);
    clock_advance(SECONDS(30) - 1);
    fixture_expect(fixture, "100=1 101=-3", 0, 0);
    clock_advance(1);
    fixture_expect(fixture, "undo:100=0 timeout", 0, 0);
    fixture_release(fixture);
    fixture_expect(fixture, "", 0, 0);
}

static void test_waiting(Fixture *fixture, gconstpointer unused)
{
    fixture_write(fixture, HELD, 0);
    fixture_write(fixture, 1, 0);
    fixture_write(fixture, 2, 0);
    fixture_write(fixture, 0, 5);
    fixture_expect(fixture, "100=-3 101=5 done", 0, 5);
    fixture_release(fixture);
    fixture_expect(fixture, "done 100=1 done 100=2 done", 2, 5);
}

static void fixture_expect_polls(Fixture *fixture, int count)
{
    fixture->refreshes = 0;
    clock_advance(SECONDS(100));
    g_assert_cmpint(fixture->refreshes, ==, count);
}

static void test_polling(Fixture *fixture, gconstpointer unused)
{
    tree_watch(fixture->tree, LWM2MD_PATH(FIRST, 0, 0));
    fixture_expect_polls(fixture, 0);
    tree_watch(fixture->tree, LWM2MD_PATH(FIRST, 0, 1));
    fixture_expect_polls(fixture, 10);
    tree_watch(fixture->tree, LWM2MD_PATH(FIRST));
    fixture_expect_polls(fixture, 10);
    tree_unwatch(fixture->tree, LWM2MD_PATH(FIRST, 0, 1));
    fixture_expect_polls(fixture, 10);
    tree_unwatch(fixture->tree, LWM2MD_PATH(FIRST));
    fixture_expect_polls(fixture, 0);
}

static void add(const char *path, void (*test)(Fixture *, gconstpointer))
{
    g_test_add(path, Fixture, NULL, fixture_set_up, test, fixture_tear_down);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    clock_freeze(SECONDS(1800000000));
    add("/tree/undo", test_undo);
    add("/tree/commit-failure", test_commit_failure);
    add("/tree/commit-failure-keeps-an-offer", test_commit_failure_keeps_an_offer);
    add("/tree/deadline", test_deadline);
    add("/tree/waiting", test_waiting);
    add("/tree/polling", test_polling);
    return g_test_run();
}
