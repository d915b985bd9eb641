/* A library to preload. Flushing a partial firmware image lasts for as long as the file
 * $SLOW_DISK exists, and says so on standard error. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))

static int slow_disk_flush(int fd)
{
    const char *hold = getenv("SLOW_DISK");
    char link[32], path[4096] = "";

    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (hold != NULL && access(hold, F_OK) == 0 && readlink(link, path, sizeof path - 1) > 0 &&
        strstr(path, "/image.part") != NULL) {
        fputs("The disk hangs\n", stderr);
        while (access(hold, F_OK) == 0)
            usleep(10000);
    }
    return (int)syscall(SYS_fsync, fd);
}

/* The C library names its parameters with reserved words. */
/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

EXPORTED int fsync(int fd)
{
    return slow_disk_flush(fd);
}

EXPORTED int fdatasync(int fd)
{
    return slow_disk_flush(fd);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
