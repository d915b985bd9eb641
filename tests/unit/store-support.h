/* A state directory of the test's own, a frozen clock, and the log as text. */
#pragma once

#include "base/clock.h"
#include "store/backlog.h"

#include <ftw.h>
#include <glib/gstdio.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define TODAY SECONDS(2200000000) /* past 2038 */

static char *root;
static GString *logged;
static Store *store;

static inline void keep_log(const char *domain, GLogLevelFlags level, const char *text,
                            gpointer data)
{
    g_string_append_printf(logged, "%s\n", text);
}

static inline guint count_logged(const char *text)
{
    guint count = 0;

    for (const char *at = logged->str; (at = strstr(at, text)) != NULL; at++)
        count++;
    return count;
}

static inline int remove_entry(const char *path, const struct stat *status, int kind,
                               struct FTW *walk)
{
    return remove(path);
}

static inline void remove_tree(const char *path)
{
    nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static inline void put_file(const char *path, const void *data, gsize size)
{
    g_unlink(path);
    g_assert_true(g_file_set_contents_full(path, data, (gssize)size, 0, 0600, NULL));
}

static inline GBytes *get_file(const char *path)
{
    char *data;
    gsize size;

    g_assert_true(g_file_get_contents(path, &data, &size, NULL));
    return g_bytes_new_take(data, size);
}

static inline void put_hex(const char *path, const char *hex)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();

    for (; *hex != '\0'; hex += 2) {
        guint8 byte = (guint8)(g_ascii_xdigit_value(hex[0]) * 16 + g_ascii_xdigit_value(hex[1]));

        g_byte_array_append(bytes, &byte, 1);
    }
    put_file(path, bytes->data, bytes->len);
}

static inline gboolean exists(const char *path)
{
    return g_file_test(path, G_FILE_TEST_EXISTS);
}

/* Stands in for a full disk. */
static inline void limit_files(rlim_t size)
{
    struct rlimit limit;

    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &limit);
    limit.rlim_cur = MIN(size, limit.rlim_max);
    g_assert_cmpint(setrlimit(RLIMIT_FSIZE, &limit), ==, 0);
}

static inline void step_until_killed(void (*step)(gint64 number), gint64 first, int report)
{
    for (gint64 number = first;; number++) {
        step(number);
        g_assert_cmpint(write(report, &number, sizeof number), ==, sizeof number);
    }
}

/* Has a child call `step` with `first` and up, and kills it at a seeded moment. Returns the last
 * number that it is known to have finished. */
static inline gint64 kill_during(void (*step)(gint64 number), gint64 first, GRand *random)
{
    gint64 done = first;
    int ends[2];
    pid_t child;

    g_assert_cmpint(pipe(ends), ==, 0);
    child = fork();
    g_assert_cmpint(child, >=, 0);
    if (child == 0)
        step_until_killed(step, first, ends[1]);
    close(ends[1]);
    g_assert_cmpint(read(ends[0], &done, sizeof done), ==, sizeof done);
    g_usleep((gulong)g_rand_int_range(random, 0, 3000));
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    while (read(ends[0], &done, sizeof done) > 0)
        continue;
    close(ends[0]);
    return done;
}

static inline void run_in_directory(gconstpointer test)
{
    root = g_dir_make_tmp("lwm2md-store-XXXXXX", NULL);
    g_assert_cmpint(chdir(root), ==, 0);
    g_setenv("LWM2MD_ROOT", root, TRUE);
    logged = g_string_new(NULL);
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL);
    g_log_set_fatal_mask(NULL, G_LOG_LEVEL_CRITICAL);
    g_log_set_handler(NULL, G_LOG_LEVEL_WARNING | G_LOG_LEVEL_MESSAGE, keep_log, NULL);
    clock_freeze(TODAY);
    store = store_open("state", NULL);
    (*(const GTestFunc *)test)();
    g_clear_pointer(&store, store_free);
    g_assert_cmpint(chdir("/"), ==, 0);
    remove_tree(root);
    g_free(root);
    g_string_free(logged, TRUE);
}

static inline void add_test(const char *name, GTestFunc test)
{
    g_test_add_data_func_full(name, g_memdup2(&test, sizeof test), run_in_directory, g_free);
}
