#include "base/poller.h"

#include <fcntl.h>
#include <glib-unix.h>
#include <glib/gstdio.h>

#define MANY_TURNS 50

typedef struct {
    int ends[2];
    guint source, calls;
    GIOCondition seen;
} Pipe;

static gboolean pipe_on_ready(int fd, GIOCondition condition, gpointer data)
{
    Pipe *pipe = data;
    char byte;

    pipe->calls++;
    pipe->seen = condition;
    if (condition & G_IO_IN)
        g_assert_cmpint(read(fd, &byte, 1), ==, 1);
    return G_SOURCE_CONTINUE;
}

static void pipe_open(Pipe *pipe)
{
    GSource *source;

    *pipe = (Pipe){0};
    g_assert_cmpint(pipe2(pipe->ends, O_NONBLOCK), ==, 0);
    pipe->source = g_unix_fd_add(pipe->ends[0], G_IO_IN | G_IO_HUP, pipe_on_ready, pipe);
    /* Otherwise each dispatch takes the descriptor out of the context, and puts it back. */
    source = g_main_context_find_source_by_id(NULL, pipe->source);
    g_source_set_can_recurse(source, TRUE);
}

static void pipe_close(Pipe *pipe)
{
    g_source_remove(pipe->source);
    close(pipe->ends[0]);
    if (pipe->ends[1] >= 0)
        close(pipe->ends[1]);
}

static void pipe_poke(const Pipe *pipe)
{
    g_assert_cmpint(write(pipe->ends[1], "x", 1), ==, 1);
}

static void turn(guint times)
{
    while (times-- > 0)
        g_main_context_iteration(NULL, FALSE);
}

/* Whether an epoll set of this process has `fd`. */
static gboolean is_in_a_set(int fd)
{
    g_autofree char *line = g_strdup_printf("tfd: %8d ", fd);
    gboolean found = FALSE;

    for (int set = 0; set < 256 && !found; set++) {
        g_autofree char *path = g_strdup_printf("/proc/self/fdinfo/%d", set);
        g_autofree char *text = NULL;

        found = g_file_get_contents(path, &text, NULL, NULL) && strstr(text, line) != NULL;
    }
    return found;
}

static void test_events(void)
{
    Pipe busy, quiet;

    pipe_open(&busy);
    pipe_open(&quiet);
    for (guint i = 1; i <= MANY_TURNS; i++) {
        pipe_poke(&busy);
        turn(2);
        g_assert_cmpuint(busy.calls, ==, i);
    }
    g_assert_true(is_in_a_set(quiet.ends[0]));
    g_assert_cmpuint(quiet.calls, ==, 0);

    close(quiet.ends[1]);
    quiet.ends[1] = -1;
    turn(1);
    g_assert_cmpint(quiet.seen, ==, G_IO_HUP);
    pipe_close(&quiet);
    pipe_close(&busy);
}

static void test_number_used_again(void)
{
    Pipe first, second;
    int copy;

    pipe_open(&first);
    turn(MANY_TURNS);
    /* As in a child that has not come to its exec(), the first file lives on, and is readable. */
    copy = dup(first.ends[0]);
    pipe_poke(&first);
    pipe_close(&first);
    pipe_open(&second);
    g_assert_cmpint(second.ends[0], ==, first.ends[0]);

    for (guint i = 0; i < MANY_TURNS; i++) {
        turn(2);
        g_assert_cmpuint(second.calls, ==, i);
        pipe_poke(&second);
    }
    turn(1);
    pipe_close(&second);
    close(copy);
}

static gboolean count_call(int fd, GIOCondition condition, gpointer calls)
{
    ++*(guint *)calls;
    return G_SOURCE_CONTINUE;
}

static void test_regular_file(void)
{
    g_autofree char *path = NULL;
    int fd = g_file_open_tmp(NULL, &path, NULL);
    guint calls = 0, source = g_unix_fd_add(fd, G_IO_IN, count_call, &calls);

    g_source_set_can_recurse(g_main_context_find_source_by_id(NULL, source), TRUE);
    turn(MANY_TURNS);
    g_assert_cmpuint(calls, ==, MANY_TURNS);
    g_source_remove(source);
    close(fd);
    g_unlink(path);
}

static void test_many_descriptors(void)
{
    Pipe pipes[100];

    for (gsize i = 0; i < G_N_ELEMENTS(pipes); i++)
        pipe_open(&pipes[i]);
    turn(MANY_TURNS);
    for (gsize i = 0; i < G_N_ELEMENTS(pipes); i++) {
        pipe_poke(&pipes[i]);
        turn(1);
        g_assert_cmpuint(pipes[i].calls, ==, 1);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(pipes); i++)
        pipe_close(&pipes[i]);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_assert_true(poller_install());
    g_test_add_func("/poller/events", test_events);
    g_test_add_func("/poller/number-used-again", test_number_used_again);
    g_test_add_func("/poller/regular-file", test_regular_file);
    g_test_add_func("/poller/many-descriptors", test_many_descriptors);
    return g_test_run();
}
