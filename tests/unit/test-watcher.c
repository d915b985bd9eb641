/* The timing rules of notifications, on the frozen clock. */
#include "base/clock.h"
#include "protocol/watcher.h"

#define VALUE LWM2MD_PATH(100, 0, 0)

/* `script` is a list of steps: "+3" waits, "=5" sets the value, "w-60" steps the wall clock and
 * "?pmin=1" changes an attribute. `expected` lists the notifications as SECOND:VALUE. */
typedef struct {
    const char *name, *query, *script, *expected;
} Case;

static const Case cases[] = {
    {"silence", "", "+100000", ""},
    {"at-once", "", "+3 =1 +1 =2 =2", "3:1 4:2"},
    {"pmin-delays", "pmin=10&pmax=60", "+3 =1 +100", "10:1 70:1"},
    {"pmin-sends-the-latest", "pmin=10", "+3 =1 +1 =2 +100", "10:2"},
    {"pmin-counts-from-the-last", "pmin=10", "+25 =1 +1 =2 +100", "25:1 35:2"},
    {"pmin-keeps-a-change-that-goes-back", "pmin=10", "+1 =1 +1 =20 +100", "10:20"},
    {"pmax-repeats", "pmax=60", "+130", "60:20 120:20"},
    {"pmax-counts-from-the-last", "pmax=60", "+50 =1 +65", "50:1 110:1"},
    {"pmax-zero", "pmax=0", "+100000", ""},
    {"pmax-below-pmin", "pmin=30&pmax=10", "+100 =1 +100", "100:1"},
    {"pmax-equals-pmin", "pmin=30&pmax=30", "+40 =1 +55", "30:20 60:1 90:1"},
    {"largest-periods", "pmin=4294967295&pmax=4294967295", "=1 +4294967295", "4294967295:1"},
    {"gt", "gt=50", "=45 =50 =55 =60 =40", "0:55 0:40"},
    {"lt", "lt=10", "=10 =9 =0 =10", "0:9 0:10"},
    {"st", "st=5", "=23 =26 =22 =21", "0:26 0:21"},
    {"any-threshold", "lt=0&gt=100&st=40", "=59 =60 =99 =101 =100", "0:60 0:101 0:100"},
    {"threshold-waits-for-pmin", "pmin=10&gt=50", "+1 =55 +1 =56 +20 =57 +20", "10:56"},
    {"pmax-ignores-thresholds", "pmax=10&st=5", "=23 +10 =26 +1 =28", "10:23 11:28"},
    {"shorter-pmin", "pmin=100", "+1 =1 +9 ?pmin=20 +200", "20:1"},
    {"longer-pmin", "pmin=10", "+1 =1 +1 ?pmin=20 +200", "20:1"},
    {"overdue-pmax", "", "+100 ?pmax=30 +35", "100:20 130:20"},
    {"removed-pmax", "pmax=10", "+15 ?pmax +100", "10:20"},
    {"wall-forwards", "pmin=10&pmax=60", "+3 =1 w1700000000 +30 w86400 +40", "10:1 70:1"},
    {"wall-backwards", "pmin=10&pmax=60", "+3 =1 w-3600 +30 w-1700000000 +40", "10:1 70:1"},
};

typedef struct {
    Attributes attributes;
    gint64 start;
    GString *fired;
} Observer;

static Attributes observer_get_attributes(const Lwm2mdPath *path, gpointer observer)
{
    return ((const Observer *)observer)->attributes;
}

static gboolean observer_filter(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                gpointer observer)
{
    return TRUE;
}

static void observer_fire(const Lwm2mdRecords *sample, gpointer data)
{
    Observer *observer = data;

    g_string_append_printf(observer->fired, " %.12g:%d",
                           (double)(clock_now() - observer->start) / G_USEC_PER_SEC,
                           (int)lwm2md_records_find(sample, VALUE)->integer);
}

static void observer_apply(Observer *observer, const char *text)
{
    g_auto(GStrv) query = g_strsplit(text, "&", -1);

    g_assert_true(attributes_apply(&observer->attributes, (const char **)query, G_MAXUINT, NULL));
}

static Lwm2mdObject *add_object(Tree *tree)
{
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_new(100, "Test", 0);
    Lwm2mdObject *object;

    lwm2md_definition_add(definition,
                          &(Lwm2mdResourceSpec){0, "Value", LWM2MD_TYPE_INTEGER, LWM2MD_READ}, 1);
    object = tree_add_object(tree, "the test", definition, 0, NULL, NULL, NULL);
    lwm2md_object_set(object, 0, 0, LWM2MD_INTEGER(20));
    return object;
}

static void run_step(const char *step, Lwm2mdObject *object, Watchers *watchers, Observer *observer)
{
    gint64 number = g_ascii_strtoll(step + 1, NULL, 10);

    if (*step == '=') {
        lwm2md_object_set(object, 0, 0, LWM2MD_INTEGER(number));
    } else if (*step == 'w') {
        clock_step_wall(SECONDS(number));
    } else if (*step == '?') {
        observer_apply(observer, step + 1);
        watchers_reconsider(watchers, VALUE);
    }
    clock_advance(*step == '+' ? SECONDS(number) : 0);
}

static void test_case(gconstpointer data)
{
    static const WatcherHandlers handlers = {observer_get_attributes, observer_filter,
                                             observer_fire};
    const Case *test = data;
    g_auto(GStrv) steps = g_strsplit(test->script, " ", -1);
    g_autoptr(GString) fired = g_string_new(NULL);
    g_autoptr(Tree) tree = tree_new();
    Lwm2mdObject *object = add_object(tree);
    Watchers *watchers = watchers_new(tree, &handlers);
    Observer observer = {.start = clock_now(), .fired = fired};
    Watcher *watcher;

    observer_apply(&observer, test->query);
    watcher = watcher_new(watchers, VALUE, 1, NULL, &observer);
    for (char **step = steps; *step != NULL; step++)
        run_step(*step, object, watchers, &observer);
    g_assert_cmpstr(g_strchug(fired->str), ==, test->expected);
    watcher_free(watcher);
    watchers_free(watchers);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    clock_freeze(SECONDS(1800000000));
    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *path = g_strconcat("/watcher/", cases[i].name, NULL);

        g_test_add_data_func(path, &cases[i], test_case);
    }
    return g_test_run();
}
