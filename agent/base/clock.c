#include "base/clock.h"

static struct {
    GPtrArray *heap; /* of Timer, the earliest first */
    GSource *source;
    guint64 started;
    gboolean frozen;
    gint64 frozen_now, frozen_wall_offset;
} clocks;

gint64 clock_now(void)
{
    return clocks.frozen ? clocks.frozen_now : g_get_monotonic_time();
}

gint64 clock_wall(void)
{
    return clocks.frozen ? clocks.frozen_now + clocks.frozen_wall_offset : g_get_real_time();
}

static Timer *heap_at(guint index)
{
    return clocks.heap != NULL && index < clocks.heap->len ? clocks.heap->pdata[index] : NULL;
}

static gboolean heap_before(const Timer *a, const Timer *b)
{
    return a->due != b->due ? a->due < b->due : a->order < b->order;
}

static void heap_put(guint index, Timer *timer)
{
    clocks.heap->pdata[index] = timer;
    timer->slot = index + 1;
}

/* Puts `timer` where it belongs, starting from the gap at `index`. */
static void heap_settle(guint index, Timer *timer)
{
    while (index > 0 && heap_before(timer, heap_at((index - 1) / 2))) {
        heap_put(index, heap_at((index - 1) / 2));
        index = (index - 1) / 2;
    }
    for (guint child = 2 * index + 1; child < clocks.heap->len; child = 2 * index + 1) {
        if (child + 1 < clocks.heap->len && heap_before(heap_at(child + 1), heap_at(child)))
            child++;
        if (!heap_before(heap_at(child), timer))
            break;
        heap_put(index, heap_at(child));
        index = child;
    }
    heap_put(index, timer);
}

static void clock_fire(Timer *timer)
{
    timer_stop(timer);
    timer->func(timer->data);
}

/* The timeout is worked out here, as g_source_set_ready_time() costs a system call each time. */
static gboolean clock_prepare(GSource *source, gint *timeout)
{
    const Timer *first = heap_at(0);
    gint64 wait;

    *timeout = -1;
    if (first == NULL)
        return FALSE;
    wait = first->due - clock_now();
    if (wait > 0 && !clocks.frozen)
        *timeout = (gint)MIN((wait + 999) / 1000, G_MAXINT);
    return wait <= 0;
}

static gboolean clock_check(GSource *source)
{
    gint timeout;

    return clock_prepare(source, &timeout);
}

static gboolean clock_dispatch(GSource *source, GSourceFunc callback, gpointer data)
{
    gint64 now = clock_now();
    guint64 newest = clocks.started;
    Timer *first;

    /* Timers started on the way wait for the next round, so that I/O gets its turn. */
    while ((first = heap_at(0)) != NULL && first->due <= now && first->order <= newest)
        clock_fire(first);
    return G_SOURCE_CONTINUE;
}

static void clock_attach(void)
{
    static GSourceFuncs funcs = {
        .prepare = clock_prepare, .check = clock_check, .dispatch = clock_dispatch};

    clocks.heap = g_ptr_array_new();
    clocks.source = g_source_new(&funcs, sizeof(GSource));
    g_source_attach(clocks.source, NULL);
}

void timer_init(Timer *timer, TimerFunc func, gpointer data)
{
    *timer = (Timer){.func = func, .data = data};
}

void timer_start_at(Timer *timer, gint64 due)
{
    if (clocks.heap == NULL)
        clock_attach();
    if (timer->slot == 0) {
        g_ptr_array_add(clocks.heap, timer);
        timer->slot = clocks.heap->len;
    }
    timer->due = due;
    timer->order = ++clocks.started;
    heap_settle(timer->slot - 1, timer);
}

void timer_start(Timer *timer, gint64 delay)
{
    timer_start_at(timer, clock_now() + delay);
}

void timer_stop(Timer *timer)
{
    Timer *last;

    if (timer->slot == 0)
        return;
    last = g_ptr_array_steal_index(clocks.heap, clocks.heap->len - 1);
    if (last != timer)
        heap_settle(timer->slot - 1, last);
    timer->slot = 0;
}

gboolean timer_is_running(const Timer *timer)
{
    return timer->slot != 0;
}

void clock_freeze(gint64 wall)
{
    clocks.frozen_now = clock_now();
    clocks.frozen_wall_offset = wall - clocks.frozen_now;
    clocks.frozen = TRUE;
}

void clock_advance(gint64 interval)
{
    gint64 end = clocks.frozen_now + interval;
    Timer *first;

    while ((first = heap_at(0)) != NULL && first->due <= end) {
        clocks.frozen_now = MAX(clocks.frozen_now, first->due);
        clock_fire(first);
    }
    clocks.frozen_now = end;
}

void clock_step_wall(gint64 interval)
{
    clocks.frozen_wall_offset += interval;
}
