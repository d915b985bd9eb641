/* A library to preload, which changes the clocks of one process.
 *
 * The wall clock shows 1970 for as long as the FIFO $UNSET_CLOCK exists. A write to the FIFO stands
 * for the kernel's notice of a step. The monotonic clock is ahead by a second for each byte of the
 * file $SKIPPED_TIME, and the wall clock is behind by as much for $SET_BACK_TIME. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#define TIME64 (sizeof(time_t) > sizeof(long))
#define EXPORTED __attribute__((visibility("default")))

/* The C library names its parameters with reserved words. */
/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

EXPORTED int clock_gettime(clockid_t clock, struct timespec *now)
{
    static int (*real)(clockid_t, struct timespec *);
    const char *fifo = getenv("UNSET_CLOCK"), *skipped = getenv("SKIPPED_TIME");
    const char *set_back = getenv("SET_BACK_TIME");
    struct stat file;
    int result;

    if (real == NULL)
        *(void **)&real = dlsym(RTLD_NEXT, TIME64 ? "__clock_gettime64" : "clock_gettime");
    if (clock == CLOCK_REALTIME && fifo != NULL && access(fifo, F_OK) == 0)
        clock = CLOCK_MONOTONIC;
    result = real(clock, now);
    if (clock == CLOCK_MONOTONIC && skipped != NULL && stat(skipped, &file) == 0)
        now->tv_sec += file.st_size;
    if (clock == CLOCK_REALTIME && set_back != NULL && stat(set_back, &file) == 0)
        now->tv_sec -= file.st_size;
    return result;
}

EXPORTED int gettimeofday(struct timeval *restrict now, void *restrict zone)
{
    struct timespec exact = {0};
    int result = clock_gettime(CLOCK_REALTIME, &exact);

    *now = (struct timeval){exact.tv_sec, exact.tv_nsec / 1000};
    return result;
}

/* The agent's watch on the wall clock. Timers on other clocks, such as libcoap's, stay real. */
static int watch = -1;

EXPORTED int timerfd_create(clockid_t clock, int flags)
{
    const char *fifo = getenv("UNSET_CLOCK");

    if (clock != CLOCK_REALTIME || fifo == NULL)
        return (int)syscall(SYS_timerfd_create, clock, flags);
    watch = open(fifo, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    return watch;
}

EXPORTED int timerfd_settime(int fd, int flags, const struct itimerspec *value,
                             struct itimerspec *previous)
{
    int (*real)(int, int, const struct itimerspec *, struct itimerspec *);

    *(void **)&real = dlsym(RTLD_NEXT, TIME64 ? "__timerfd_settime64" : "timerfd_settime");
    return fd == watch ? 0 : real(fd, flags, value, previous);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
