#include "store-support.h"
#include "store/segment.h"
#include "store/timeline.h"

#include <sys/resource.h>

#define FIRST "state/backlog/0000000000000001.segment"
#define ASIDE "state/backlog/segment.aside-1"
#define HEADER 16
#define FRAME 68 /* with a key of one letter and one integer */
#define A (&(const BacklogQueue){1, "a"})
#define B (&(const BacklogQueue){2, "a"})

/* Made from the description in docs/state.md. Every release must open the first. */
static const char golden[] =
    "4c574d324d44424c00000001def23812a54d9708a40000000100000010000000000000000100000000000000000000"
    "004d00000000000f424000060a24181e400000016103000300000009020000000000000000a5078662bf0000000100"
    "000010000000000000000200000010000000000000004d00000000001e848000060a24181e40000001610300030000"
    "0009020000000000000001";
static const char later[] = "4c574d324d44424c0000000247fb69a8";

static Backlog *backlog;
static BacklogLimits limits;

static void start(guint64 max_bytes, gint64 flush_interval)
{
    limits = (BacklogLimits){max_bytes, flush_interval};
    backlog = backlog_new(store, &limits);
}

static void stop(void)
{
    g_clear_pointer(&backlog, backlog_free);
}

static void restart(void)
{
    stop();
    backlog = backlog_new(store, &limits);
}

static void reboot_as(const char *id, gint64 wall)
{
    stop();
    g_mkdir_with_parents("proc/sys/kernel/random", 0700);
    put_file("proc/sys/kernel/random/boot_id", id, strlen(id));
    clock_freeze(wall);
    start(1 << 20, 0);
}

static void push_with_grace(const BacklogQueue *queue, gint64 number, gint64 grace)
{
    g_autoptr(Lwm2mdRecords) sample = lwm2md_records_new();

    lwm2md_records_add(sample, LWM2MD_PATH(3, 0, 9), LWM2MD_INTEGER(number));
    g_assert_true(backlog_push(backlog, queue, sample, grace, NULL));
}

static void push(const BacklogQueue *queue, gint64 first, gint64 end)
{
    for (gint64 number = first; number < end; number++)
        push_with_grace(queue, number, 0);
}

static Lwm2mdRecord next(const BacklogQueue *queue, guint64 *cursor)
{
    g_autoptr(Lwm2mdRecords) sample = backlog_next(backlog, queue, cursor);

    g_assert_nonnull(sample);
    return *lwm2md_records_at(sample, 0);
}

/* The queue holds just these numbers, but for `missing`. */
static void expect_but(const BacklogQueue *queue, gint64 first, gint64 end, gint64 missing)
{
    guint64 cursor = 0, count = 0;

    for (gint64 number = first; number < end; number++) {
        if (number == missing)
            continue;
        g_assert_cmpint(next(queue, &cursor).value.integer, ==, number);
        count++;
    }
    g_assert_null(backlog_next(backlog, queue, &cursor));
    g_assert_cmpuint(backlog_count(backlog, queue), ==, count);
}

static void expect(const BacklogQueue *queue, gint64 first, gint64 end)
{
    expect_but(queue, first, end, -1);
}

static gint64 time_of(guint index)
{
    guint64 cursor = 0;

    for (guint i = 0; i < index; i++)
        next(A, &cursor);
    return next(A, &cursor).time;
}

static gint64 disk_total;

static int add_size(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    disk_total += kind == FTW_F ? status->st_size : 0;
    return 0;
}

static gint64 disk_use(void)
{
    disk_total = 0;
    nftw("state", add_size, 8, FTW_PHYS);
    return disk_total;
}

static void test_golden(void)
{
    g_mkdir("state/backlog", 0700);
    put_hex(FIRST, golden);
    put_hex("state/backlog/0000000000000009.segment", later);
    start(1 << 20, 0);
    expect(A, 0, 2);
    g_assert_cmpint(time_of(1), ==, SECONDS(1700000002));
    g_assert_true(exists(ASIDE));
    g_assert_cmpuint(count_logged("later release"), ==, 1);
    stop();
}

static void test_flush_timing(void)
{
    start(1 << 20, SECONDS(30));
    push(A, 0, 3);
    clock_advance(SECONDS(29));
    push(B, 0, 1);
    backlog_remove(backlog, A, G_MAXUINT64);
    clock_advance(SECONDS(29));
    g_assert_false(exists("state/backlog"));
    clock_advance(SECONDS(1));
    g_assert_cmpint(disk_use(), ==, HEADER + FRAME);
    push_with_grace(B, 1, SECONDS(90));
    clock_advance(SECONDS(89));
    g_assert_cmpint(disk_use(), ==, HEADER + FRAME);
    clock_advance(SECONDS(1));
    g_assert_cmpint(disk_use(), ==, HEADER + 2 * FRAME);
    push(A, 0, 5000);
    g_assert_cmpint(disk_use(), >, 5000 * FRAME - 128 * 1024);
    expect(A, 0, 5000);
    stop();
}

static void test_removal(void)
{
    g_autoptr(GArray) servers = NULL;
    g_auto(GStrv) keys = NULL;
    guint64 cursor = 0;

    start(1 << 20, SECONDS(30));
    push(A, 0, 5);
    push(B, 0, 5);
    next(A, &cursor);
    g_assert_true(backlog_flush(backlog, NULL));
    g_assert_cmpint(next(A, &cursor).value.integer, ==, 1);
    backlog_remove(backlog, A, cursor);
    g_assert_cmpint(disk_use(), ==, HEADER + 10 * FRAME);
    clock_advance(SECONDS(5));
    g_assert_true(exists("state/backlog.state"));
    backlog_remove_server(backlog, 2);
    restart();
    expect(A, 2, 5);
    expect(B, 0, 0);
    servers = backlog_list_servers(backlog);
    keys = backlog_list_keys(backlog, 1);
    g_assert_cmpuint(servers->len, ==, 1);
    g_assert_cmpstrv(keys, ((const char *[]){"a", NULL}));
    g_assert_cmpuint(backlog_count_server(backlog, 1), ==, 3);
    backlog_remove_server(backlog, 0);
    g_assert_cmpint(disk_use(), ==, 0);
    stop();
}

static void test_limit(void)
{
    g_autoptr(Lwm2mdRecords) large = lwm2md_records_new();
    static const char bytes[20000];
    g_autofree char *report = NULL;
    gint64 kept;

    start(sizeof bytes, SECONDS(1));
    for (gint64 i = 0; i < 2000; i += 40) {
        push(A, i, i + 40);
        clock_advance(SECONDS(1));
        g_assert_cmpint(disk_use(), <=, sizeof bytes);
    }
    g_assert_cmpuint(count_logged("Dropped"), ==, 1);
    kept = (gint64)backlog_count(backlog, A);
    g_assert_cmpint(kept * FRAME, >, sizeof bytes / 2);
    expect(A, 2000 - kept, 2000);
    clock_advance(SECONDS(60));
    report = g_strdup_printf("Dropped the %d oldest", 2000 - (int)kept - (4096 - HEADER) / FRAME);
    g_assert_cmpuint(count_logged(report), ==, 1);
    lwm2md_records_add(large, LWM2MD_PATH(5, 0, 0), LWM2MD_OPAQUE(bytes, sizeof bytes));
    g_assert_false(backlog_push(backlog, A, large, 0, NULL));
    stop();
}

/* 100,000 samples in 1,000 interleaved queues. */
static void test_drain(void)
{
    char key[16];
    BacklogQueue queue = {1, key};

    start(16 << 20, SECONDS(30));
    for (int i = 0; i < 100000; i++) {
        g_snprintf(key, sizeof key, "%d", i % 1000);
        push_with_grace(&queue, i / 1000, 0);
    }
    restart();
    for (int i = 0; i < 100000; i++) {
        guint64 cursor = 0;

        g_snprintf(key, sizeof key, "%d", i / 100);
        g_assert_cmpint(next(&queue, &cursor).value.integer, ==, i % 100);
        backlog_remove(backlog, &queue, cursor);
    }
    clock_advance(0);
    g_assert_cmpint(disk_use(), ==, 0);
    stop();
}

/* The index cuts a queue into runs of 1,024, and a start reads a segment in windows of 16 KiB. */
static void test_long_queue(void)
{
    static const gint64 removals[] = {1, 1023, 1024, 1025, 2048, 3500};
    static const guint8 large[40000];
    g_autoptr(Lwm2mdRecords) sample = lwm2md_records_new();
    guint64 cursor = 0;
    gint64 removed = 0;

    start(64 << 20, SECONDS(30));
    push(A, 0, 2000);
    lwm2md_records_add(sample, LWM2MD_PATH(5, 0, 0), LWM2MD_OPAQUE(large, sizeof large));
    g_assert_true(backlog_push(backlog, B, sample, 0, NULL));
    push(A, 2000, 4000);
    for (gsize i = 0; i < G_N_ELEMENTS(removals); i++) {
        for (; removed < removals[i]; removed++)
            next(A, &cursor);
        backlog_remove(backlog, A, cursor);
        expect(A, removed, 4000);
        restart();
        expect(A, removed, 4000);
    }
    cursor = 0;
    g_assert_cmpuint(next(B, &cursor).value.size, ==, sizeof large);
    stop();
}

static void test_full_disk(void)
{
    gint64 kept;

    start(1 << 20, 0);
    push(A, 0, 1);
    limit_files(HEADER + FRAME + 10);
    push(B, 0, 5000);
    clock_advance(SECONDS(60));
    g_assert_false(backlog_flush(backlog, NULL));
    limit_files(RLIM_INFINITY);
    g_assert_cmpuint(count_logged("Cannot write"), ==, 1);
    kept = 128 * 1024 / FRAME;
    clock_advance(SECONDS(10));
    g_assert_cmpint(disk_use(), >, kept * FRAME);
    restart();
    expect(A, 0, 1);
    expect(B, 5000 - kept, 5000);
    stop();
}

static void make_segment(guint8 *data, gsize size)
{
    g_autoptr(GBytes) bytes = NULL;

    start(1 << 20, 0);
    push(A, 0, (gint64)size / FRAME);
    bytes = get_file(FIRST);
    g_assert_cmpuint(g_bytes_get_size(bytes), ==, size);
    memcpy(data, g_bytes_get_data(bytes, NULL), size);
}

static void test_truncation(void)
{
    guint8 data[HEADER + 3 * FRAME];

    make_segment(data, sizeof data);
    for (gsize size = 0; size <= sizeof data; size++) {
        gint64 whole = size < HEADER ? 0 : (gint64)(size - HEADER) / FRAME;

        stop();
        put_file(FIRST, data, size);
        restart();
        push(A, whole, whole + 1);
        restart();
        expect(A, 0, whole + 1);
    }
    g_assert_false(exists(ASIDE));
    stop();
}

static void test_bit_flips(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(2);
    guint8 data[HEADER + 3 * FRAME];

    make_segment(data, sizeof data);
    for (gsize i = 0; i < sizeof data; i++) {
        guint8 bit = (guint8)(1U << g_rand_int_range(random, 0, 8));

        data[i] ^= bit;
        put_file(FIRST, data, sizeof data);
        data[i] ^= bit;
        for (guint round = 0; round < 2; round++) {
            g_string_truncate(logged, 0);
            restart();
            expect_but(A, 0, 3, i < HEADER ? -1 : (gint64)(i - HEADER) / FRAME);
            g_assert_cmpuint(count_logged(FIRST), ==, round == 0);
        }
    }
    g_assert_true(exists(ASIDE));
    stop();
}

static void test_damage_while_running(void)
{
    guint8 data[HEADER + 3 * FRAME];

    make_segment(data, sizeof data);
    data[HEADER + 2 * FRAME - 1] ^= 1;
    put_file(FIRST, data, sizeof data);
    expect_but(A, 0, 3, 1);
    g_assert_true(exists(ASIDE));
    stop();
}

/* The middle frame has a good checksum, and a number that would overflow or break the order. */
static void test_no_descriptors(void)
{
    struct rlimit usual;
    guint64 cursor = 0;

    start(1 << 20, 0);
    push(A, 0, 3);
    getrlimit(RLIMIT_NOFILE, &usual);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, usual.rlim_max});
    g_assert_null(backlog_next(backlog, A, &cursor));
    setrlimit(RLIMIT_NOFILE, &usual);
    expect(A, 0, 3);
    stop();
}

static void test_impossible_frames(void)
{
    static const Frame faults[] = {
        {.serial = G_MAXUINT64},
        {.serial = 0},
        {.serial = 2, .uptime = G_MAXINT64, .boot_time = 1},
        {.serial = 2, .uptime = G_MININT64},
        {.serial = 2, .uptime = 1, .boot_time = G_MAXINT64},
        {.serial = 2, .boot_time = G_MININT64},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(faults); i++) {
        const Segment segment = {.id = 1, .size = HEADER + FRAME};
        g_autoptr(GByteArray) bytes = g_byte_array_new();
        guint8 data[HEADER + 3 * FRAME];
        Frame frame;

        make_segment(data, sizeof data);
        stop();
        g_assert_true(frame_decode(&frame, data + segment.size, FRAME, &segment, segment.size));
        frame.serial = faults[i].serial;
        frame.uptime = faults[i].uptime;
        frame.boot_time = faults[i].boot_time;
        frame_encode(&frame, &segment, bytes);
        memcpy(data + segment.size, bytes->data, FRAME);
        put_file(FIRST, data, sizeof data);
        restart();
        push(A, 3, 4);
        restart();
        expect_but(A, 0, 4, 1);
        g_assert_true(exists(ASIDE));
        stop();
        remove_tree("state");
    }
}

static void test_impossible_ledger(void)
{
    guint8 data[HEADER + 3 * FRAME];

    make_segment(data, sizeof data);
    stop();
    g_assert_true(store_save(store, "backlog",
                             g_variant_new_parsed("{'removed': <[(%t, uint16 1, b'a')]>,"
                                                  " 'boots': <[(uint64 7, %x, %x, %t)]>}",
                                                  G_MAXUINT64, G_MAXINT64, G_MAXINT64, G_MAXUINT64),
                             NULL));
    restart();
    push(A, 3, 4);
    restart();
    expect(A, 0, 4);
    stop();
}

static void push_step(gint64 number)
{
    if (backlog == NULL)
        start(1 << 24, 0);
    push(A, number, number + 1);
}

static void test_kills(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(3);
    gint64 count = 0;

    for (guint round = 0; round < 50; round++) {
        gint64 done = kill_during(push_step, count, random);

        start(1 << 24, 0);
        count = (gint64)backlog_count(backlog, A);
        g_assert_true(count == done + 1 || count == done + 2);
        stop();
    }
    restart();
    expect(A, 0, count);
    stop();
}

static void count_call(gpointer calls)
{
    ++*(guint *)calls;
}

static void test_clock_set_later(void)
{
    guint calls = 0;

    reboot_as("one", SECONDS(10));
    push(A, 0, 1);
    clock_advance(SECONDS(100));
    restart();
    backlog_watch_clock(backlog, count_call, &calls);
    g_assert_false(backlog_clock_is_set(backlog));
    clock_step_wall(TODAY - clock_wall());
    g_assert_true(backlog_clock_is_set(backlog));
    clock_advance(0);
    g_assert_cmpuint(calls, ==, 1);
    g_assert_cmpint(time_of(0), ==, TODAY - SECONDS(100));
    reboot_as("two", TODAY + SECONDS(5000));
    g_assert_cmpint(time_of(0), ==, TODAY - SECONDS(100));
    stop();
}

static void test_stale_clock(void)
{
    reboot_as("one", TODAY - SECONDS(9000));
    push(A, 0, 1);
    stop();
    clock_step_wall(SECONDS(9000));
    restart();
    g_assert_cmpint(time_of(0), ==, TODAY);
    clock_step_wall(-TODAY);
    g_assert_cmpint(time_of(0), ==, TODAY);
    reboot_as("two", TODAY + SECONDS(5000));
    g_assert_cmpint(time_of(0), ==, TODAY);
    stop();
}

static void test_clock_never_set(void)
{
    reboot_as("one", SECONDS(10));
    push(A, 0, 1);
    clock_advance(SECONDS(7));
    push(A, 1, 2);
    reboot_as("two", TODAY);
    push(A, 2, 3);
    g_assert_cmpint(time_of(1) - time_of(0), ==, SECONDS(7));
    g_assert_cmpint(time_of(1), ==, TODAY - timeline_uptime());
    g_assert_cmpint(time_of(2), ==, TODAY);
    stop();
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    add_test("/backlog/golden", test_golden);
    add_test("/backlog/flush-timing", test_flush_timing);
    add_test("/backlog/removal", test_removal);
    add_test("/backlog/limit", test_limit);
    add_test("/backlog/drain", test_drain);
    add_test("/backlog/long-queue", test_long_queue);
    add_test("/backlog/full-disk", test_full_disk);
    add_test("/backlog/truncation", test_truncation);
    add_test("/backlog/bit-flips", test_bit_flips);
    add_test("/backlog/damage-while-running", test_damage_while_running);
    add_test("/backlog/no-descriptors", test_no_descriptors);
    add_test("/backlog/impossible-frames", test_impossible_frames);
    add_test("/backlog/impossible-ledger", test_impossible_ledger);
    add_test("/backlog/kills", test_kills);
    add_test("/backlog/clock-set-later", test_clock_set_later);
    add_test("/backlog/stale-clock", test_stale_clock);
    add_test("/backlog/clock-never-set", test_clock_never_set);
    return g_test_run();
}
