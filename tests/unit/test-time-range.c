/* What a 32-bit build gets wrong without the right flags: late dates and large files. */
#include <glib.h>

#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define YEAR_2100 G_GINT64_CONSTANT(4102444800)
#define FIVE_GIB (G_GINT64_CONSTANT(5) << 30)

static void test_calendar(void)
{
    time_t moment = (time_t)YEAR_2100;
    struct tm date;

    g_assert_nonnull(gmtime_r(&moment, &date));
    g_assert_cmpint(date.tm_year + 1900, ==, 2100);
}

static void test_file(void)
{
    const struct timespec times[] = {{.tv_sec = (time_t)YEAR_2100}, {.tv_sec = (time_t)YEAR_2100}};
    g_autofree char *name = NULL;
    int fd = g_file_open_tmp(NULL, &name, NULL);
    struct stat status;

    g_assert_no_errno(fd);
    g_assert_no_errno(unlink(name));
    g_assert_no_errno(ftruncate(fd, (off_t)FIVE_GIB));
    g_assert_no_errno(futimens(fd, times));
    g_assert_no_errno(fstat(fd, &status));
    g_assert_cmpint(status.st_size, ==, FIVE_GIB);
    g_assert_cmpint(status.st_mtim.tv_sec, ==, YEAR_2100);
    close(fd);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/time-range/calendar", test_calendar);
    g_test_add_func("/time-range/file", test_file);
    return g_test_run();
}
