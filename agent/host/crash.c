/* All that the handler reads is prepared beforehand and never freed, and it neither allocates nor
 * locks: the heap may be what is broken. */
#include "host/crash.h"

#include <fcntl.h>
#include <link.h>
#include <setjmp.h>
#include <signal.h>
#include <ucontext.h>
#include <unistd.h>
#include <unwind.h>

#define HANDLER_STACK_SIZE (64 * 1024)
#define MAX_FRAMES 4096 /* a damaged stack may lead in a circle */

struct CrashSuspect {
    CrashSuspect *next;
    char *record;
    char digest[65];
    guintptr start, end;
};

static struct {
    int number;
    char name[8];
    struct sigaction previous;
} crash_signals[] = {
    {SIGSEGV, "SIGSEGV"}, {SIGBUS, "SIGBUS"},   {SIGILL, "SIGILL"},
    {SIGFPE, "SIGFPE"},   {SIGABRT, "SIGABRT"}, {SIGTRAP, "SIGTRAP"}, /* of g_error() */
};

static struct {
    CrashSuspect *suspects;
    pid_t process;
    int handling;
    const CrashSuspect *volatile found;
    guint frames;
    sigjmp_buf escape;
} crash;

static _Thread_local const CrashSuspect *volatile crash_entered;
static _Thread_local volatile sig_atomic_t crash_unwinding;

static const CrashSuspect *crash_find(guintptr address)
{
    const CrashSuspect *suspect = g_atomic_pointer_get(&crash.suspects);

    while (suspect != NULL && (address < suspect->start || address >= suspect->end))
        suspect = suspect->next;
    return suspect;
}

static _Unwind_Reason_Code crash_visit_frame(struct _Unwind_Context *frame, void *data)
{
    crash.found = crash_find(_Unwind_GetIP(frame));
    return crash.found != NULL || ++crash.frames == MAX_FRAMES ? _URC_END_OF_STACK : _URC_NO_REASON;
}

/* Where a call through a bad pointer came from, or 0. No unwinder gets past such a frame. */
static guintptr crash_get_wild_caller(const siginfo_t *info, const ucontext_t *context)
{
    G_GNUC_UNUSED const mcontext_t *machine = &context->uc_mcontext;
    G_GNUC_UNUSED guintptr target = (guintptr)info->si_addr;

#if defined(__x86_64__)
    const guintptr *top;

    memcpy(&top, &machine->gregs[REG_RSP], sizeof top);
    return (guintptr)machine->gregs[REG_RIP] == target ? *top : 0;
#elif defined(__aarch64__)
    return machine->pc == target ? machine->regs[30] : 0;
#elif defined(__arm__)
    return machine->arm_pc == target ? machine->arm_lr : 0;
#else
    return 0;
#endif
}

/* The innermost plugin on this thread's stack. */
static const CrashSuspect *crash_blame(const siginfo_t *info, const ucontext_t *context)
{
    if (sigsetjmp(crash.escape, TRUE) == 0) {
        crash_unwinding = TRUE;
        crash.found = crash_find(crash_get_wild_caller(info, context));
        if (crash.found == NULL)
            _Unwind_Backtrace(crash_visit_frame, NULL);
    }
    crash_unwinding = FALSE;
    return crash.found != NULL ? crash.found : crash_entered;
}

static void crash_note(const CrashSuspect *suspect, const char *signal_name)
{
    char line[sizeof suspect->digest + sizeof crash_signals->name + 1];
    char *end = stpcpy(stpcpy(stpcpy(stpcpy(line, suspect->digest), " "), signal_name), "\n");
    int fd = open(suspect->record, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);

    if (fd < 0)
        return;
    if (write(fd, line, (size_t)(end - line)) > 0)
        fsync(fd);
    close(fd);
}

/* The signal arrives as the handler returns, so a core dump shows the place of the fault. */
static void crash_raise_again(int number)
{
    sigset_t only;

    sigemptyset(&only);
    sigaddset(&only, number);
    pthread_sigmask(SIG_BLOCK, &only, NULL);
    signal(number, SIG_DFL);
    raise(number);
}

static void crash_on_signal(int number, siginfo_t *info, void *context)
{
    gsize i = 0;

    if (crash_unwinding)
        siglongjmp(crash.escape, 1);
    while (crash_signals[i].number != number)
        i++;
    /* A child has this handler too, until it runs its program. */
    if (getpid() == crash.process && g_atomic_int_compare_and_exchange(&crash.handling, 0, 1)) {
        const CrashSuspect *suspect = crash_blame(info, context);

        if (suspect != NULL)
            crash_note(suspect, crash_signals[i].name);
    }
    /* A sanitizer has its report to make. */
    if (crash_signals[i].previous.sa_flags & SA_SIGINFO)
        crash_signals[i].previous.sa_sigaction(number, info, context);
    crash_raise_again(number);
}

void crash_guard_install(void)
{
    static char memory[HANDLER_STACK_SIZE];
    const struct sigaction action = {.sa_sigaction = crash_on_signal,
                                     .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
    stack_t present;

    if (sigaltstack(NULL, &present) == 0 && (present.ss_flags & SS_DISABLE))
        sigaltstack(&(stack_t){.ss_sp = memory, .ss_size = sizeof memory}, NULL);
    /* The unwinder sets itself up at its first use. */
    _Unwind_Backtrace(crash_visit_frame, NULL);
    crash.process = getpid();
    for (gsize i = 0; i < G_N_ELEMENTS(crash_signals); i++)
        sigaction(crash_signals[i].number, &action, &crash_signals[i].previous);
}

CrashSuspect *crash_suspect_new(const char *record, const char *digest)
{
    CrashSuspect *suspect = g_new(CrashSuspect, 1);

    *suspect = (CrashSuspect){.next = crash.suspects, .record = g_strdup(record)};
    g_strlcpy(suspect->digest, digest, sizeof suspect->digest);
    g_atomic_pointer_set(&crash.suspects, suspect);
    return suspect;
}

typedef struct {
    CrashSuspect *suspect;
    guintptr address;
} Search;

static int crash_visit_object(struct dl_phdr_info *object, size_t size, void *data)
{
    const Search *search = data;
    guintptr start = UINTPTR_MAX, end = 0;

    for (guint i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];

        if (segment->p_type != PT_LOAD)
            continue;
        start = MIN(start, object->dlpi_addr + segment->p_vaddr);
        end = MAX(end, object->dlpi_addr + segment->p_vaddr + segment->p_memsz);
    }
    if (search->address < start || search->address >= end)
        return FALSE;
    search->suspect->start = start;
    search->suspect->end = end;
    return TRUE;
}

void crash_suspect_locate(CrashSuspect *suspect, gconstpointer address)
{
    dl_iterate_phdr(crash_visit_object, &(Search){suspect, (guintptr)address});
}

void crash_guard_enter(const CrashSuspect *suspect)
{
    crash_entered = suspect;
}
