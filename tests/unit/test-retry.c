#include "base/clock.h"
#include "protocol/retry.h"

static const NetworkSettings network = {.retry_min = 2, .retry_max = 600};

static void test_pauses_grow_to_the_cap_and_never_end(void)
{
    Retry retry = {0};

    g_test_expect_message(NULL, G_LOG_LEVEL_WARNING, "Server: no answer; trying again");
    for (int attempt = 0, longest = 2; attempt < 1000; attempt++, longest = MIN(2 * longest, 600)) {
        gint64 pause = retry_fail(&retry, &network, "Server", "no answer");

        g_assert_cmpint(pause, >=, SECONDS(longest) / 2);
        g_assert_cmpint(pause, <=, SECONDS(longest));
    }
    g_test_assert_expected_messages();
    retry_restart(&retry);
    g_assert_cmpint(retry_fail(&retry, &network, "Server", "no answer"), <=, SECONDS(2));
    retry_reset(&retry);
}

static void test_pauses_are_spread(void)
{
    gint64 shortest = G_MAXINT64, longest = 0;

    for (int i = 0; i < 1000; i++) {
        gint64 pause = retry_pause(&network, 20);

        shortest = MIN(shortest, pause);
        longest = MAX(longest, pause);
    }
    g_assert_cmpint(shortest, <, SECONDS(330));
    g_assert_cmpint(longest, >, SECONDS(570));
}

static void test_updates_are_spread_and_never_late(void)
{
    /* A lifetime, and the latest time for its Update. */
    static const gint64 cases[][2] = {{2, 1}, {120, 60}, {300, 207}, {G_MAXUINT32, 4294967202}};

    for (gsize which = 0; which < G_N_ELEMENTS(cases); which++) {
        gint64 latest = SECONDS(cases[which][1]), shortest = G_MAXINT64, longest = 0;

        for (int i = 0; i < 1000; i++) {
            gint64 interval = retry_update_interval(SECONDS(cases[which][0]), SECONDS(93));

            shortest = MIN(shortest, interval);
            longest = MAX(longest, interval);
        }
        g_assert_cmpint(longest, <=, latest);
        g_assert_cmpint(shortest, >=, latest / 100 * 80);
        g_assert_cmpint(longest - shortest, >, latest / 100 * 18);
    }
}

static void test_each_cause_is_logged_once_until_a_success(void)
{
    Retry retry = {0};

    for (int round = 0; round < 2; round++) {
        g_test_expect_message(NULL, G_LOG_LEVEL_WARNING, "*first*");
        g_test_expect_message(NULL, G_LOG_LEVEL_WARNING, "*second*");
        for (int i = 0; i < 6; i++)
            retry_fail(&retry, &network, "Server", i % 2 == 0 ? "first" : "second");
        g_test_assert_expected_messages();
        g_assert_cmpstr(retry.last_error, ==, "second");
        retry_reset(&retry);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/retry/grow", test_pauses_grow_to_the_cap_and_never_end);
    g_test_add_func("/retry/spread", test_pauses_are_spread);
    g_test_add_func("/retry/updates", test_updates_are_spread_and_never_late);
    g_test_add_func("/retry/logged-once", test_each_cause_is_logged_once_until_a_success);
    return g_test_run();
}
