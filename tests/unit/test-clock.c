#include "base/clock.h"

typedef struct {
    Timer timer;
    gint64 due;
    guint fired, place;
    gboolean repeats;
} Probe;

static guint firings;

static void probe_fire(gpointer data)
{
    Probe *probe = data;

    g_assert_false(timer_is_running(&probe->timer));
    probe->fired++;
    probe->place = ++firings;
    if (probe->repeats)
        timer_start(&probe->timer, 0);
}

static void probe_fire_on_time(gpointer data)
{
    g_assert_cmpint(clock_now(), ==, ((Probe *)data)->due);
    probe_fire(data);
}

/* Runs before the others, as a frozen clock stays so. */
static void test_loop(void)
{
    Probe probe = {.due = clock_now() + 2000, .repeats = TRUE};

    timer_init(&probe.timer, probe_fire, &probe);
    timer_start_at(&probe.timer, probe.due);
    while (probe.fired == 0)
        g_main_context_iteration(NULL, TRUE);
    g_assert_cmpint(clock_now(), >=, probe.due);
    /* A timer that restarts itself fires once a round. */
    g_assert_cmpuint(probe.fired, ==, 1);
    g_main_context_iteration(NULL, FALSE);
    g_assert_cmpuint(probe.fired, ==, 2);
    timer_stop(&probe.timer);
    g_assert_false(g_main_context_pending(NULL));
}

static void test_many(void)
{
    g_autoptr(GRand) generator = g_rand_new_with_seed(1);
    static Probe probes[500];

    clock_freeze(0);
    for (gsize i = 0; i < G_N_ELEMENTS(probes); i++)
        timer_init(&probes[i].timer, probe_fire_on_time, &probes[i]);
    for (int step = 0; step < 5000; step++) {
        Probe *probe = &probes[g_rand_int_range(generator, 0, G_N_ELEMENTS(probes))];

        probe->due = step % 3 == 0 ? 0 : clock_now() + g_rand_int_range(generator, 1, 1000);
        if (probe->due == 0)
            timer_stop(&probe->timer);
        else
            timer_start_at(&probe->timer, probe->due);
    }
    clock_advance(1000);
    for (gsize i = 0; i < G_N_ELEMENTS(probes); i++)
        g_assert_cmpuint(probes[i].fired, ==, probes[i].due != 0);
}

static void test_ties_and_wall_steps(void)
{
    Probe probes[5] = {0};

    clock_freeze(SECONDS(100));
    for (gsize i = 0; i < G_N_ELEMENTS(probes); i++) {
        timer_init(&probes[i].timer, probe_fire, &probes[i]);
        timer_start(&probes[i].timer, SECONDS(10));
    }
    clock_step_wall(SECONDS(3600));
    clock_advance(SECONDS(10) - 1);
    g_assert_cmpuint(probes[0].fired, ==, 0);
    clock_advance(1);
    g_assert_cmpint(clock_wall(), ==, SECONDS(3710));
    for (gsize i = 1; i < G_N_ELEMENTS(probes); i++)
        g_assert_cmpuint(probes[i].place, ==, probes[i - 1].place + 1);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/clock/loop", test_loop);
    g_test_add_func("/clock/many", test_many);
    g_test_add_func("/clock/ties-and-wall-steps", test_ties_and_wall_steps);
    return g_test_run();
}
