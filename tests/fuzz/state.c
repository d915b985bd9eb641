/* The state loaders. Each part of an input is a byte for its kind, and then content for the state
 * directory. Checksums and framing are put right, so that mutations reach what is behind them. */
#include "fuzz.h"
#include "network.h"
#include "objects.h"
#include "rig.h"
#include "store/backlog.h"
#include "store/segment.h"
#include "store/timeline.h"

#define MAX_PARTS 16

/* In the place of a checksum's first byte, this keeps it from being repaired. */
#define DAMAGE 0xff

typedef struct {
    const char *document, *key, *type;
} Member;

static const Member members[] = {
    {"accounts", "seed", "ay"},
    {"accounts", "current", "ay"},
    {"server-1-attributes", "attributes", "a(sas)"},
    {"server-1-observations", "observations", "a(suas)"},
    {"backlog", "removed", "a(tqay)"},
    {"backlog", "boots", "a(txxt)"},
};

/* The kinds of part after those that stand for a member. */
enum {
    PART_SEGMENT = G_N_ELEMENTS(members),
    PART_FILE,
    PART_COUNT,
};

static void state_write_member(Store *store, const Member *member, Reader content)
{
    g_autoptr(GVariant) earlier = store_load(store, member->document);
    g_autoptr(GVariantDict) document = g_variant_dict_new(earlier);
    g_autoptr(GBytes) bytes = g_bytes_new(content.data, content.left);

    g_variant_dict_insert_value(
        document, member->key,
        g_variant_new_from_bytes(G_VARIANT_TYPE(member->type), bytes, FALSE));
    g_assert_true(store_save(store, member->document, g_variant_dict_end(document), NULL));
}

/* A byte for the document, then its whole file. */
static void state_write_file(Reader content)
{
    const Member *member = &members[input_byte(&content) % G_N_ELEMENTS(members)];
    g_autofree char *name = g_strconcat(RIG_STATE "/", member->document, ".state", NULL);
    g_autofree guint8 *file = g_memdup2(content.data, content.left);
    const gsize body = HEADER_SIZE + 8;

    if (content.left >= body && file[body - 4] != DAMAGE) {
        bytes_set(file + HEADER_SIZE - 4, bytes_crc(0, file, HEADER_SIZE - 4), 4);
        bytes_set(file + HEADER_SIZE, content.left - body, 4);
        bytes_set(file + body - 4, bytes_crc(0, file + body, content.left - body), 4);
    }
    scratch_write(name, file, content.left);
}

/* A byte for the segment's id, then its whole file. */
static void state_write_segment(Reader content)
{
    Segment *segment = segment_new(RIG_STATE "/backlog", input_byte(&content));
    g_autoptr(GByteArray) file = g_byte_array_new();
    Frame frame;

    while (content.left > 0) {
        if (file->len < HEADER_SIZE || !frame_peek(&frame, content.data, content.left) ||
            frame.size > content.left || content.data[1] == DAMAGE) {
            g_byte_array_append(file, reader_take(&content, 1), 1);
            continue;
        }
        frame.key = reader_take(&content, frame.size) + FRAME_HEAD_SIZE;
        frame.records = frame.key + frame.key_size;
        frame_encode(&frame, segment, file);
    }
    if (file->len >= HEADER_SIZE && file->data[HEADER_SIZE - 4] != DAMAGE)
        bytes_set(file->data + HEADER_SIZE - 4, bytes_crc(0, file->data, HEADER_SIZE - 4), 4);
    scratch_write(segment->path, file->data, file->len);
    segment_free(segment);
}

static Store *state_lay_out(Reader input)
{
    g_autofree char *directory = scratch_path(RIG_STATE);
    Store *store;
    Reader part;

    scratch_remove(RIG_STATE);
    store = store_open(directory, NULL);
    for (guint i = 0; i < MAX_PARTS && input_next_part(&input, &part); i++) {
        guint kind = input_byte(&part) % PART_COUNT;

        if (kind == PART_SEGMENT)
            state_write_segment(part);
        else if (kind == PART_FILE)
            state_write_file(part);
        else
            state_write_member(store, &members[kind], part);
    }
    return store;
}

static void state_get(const char *const *path, int accept, int observe)
{
    static guint8 id;
    Message request = MESSAGE(METHOD_GET);

    request.id = ++id;
    request.token = (Token){1, {id}};
    request.path = path;
    request.query = request.location = (const char *const[]){NULL};
    request.accept = accept;
    request.observe = observe;
    network_request(0, &request);
    rig_settle();
}

/* The agent starts on the files, and a server asks for what they hold. */
void fuzz_documents(Reader input)
{
    Rig rig;

    store_free(state_lay_out(input));
    network_set_mood(MOOD_OBLIGING);
    rig_start(&rig, SETUP_1_2);
    state_get((const char *const[]){"1", NULL}, FORMAT_TLV, OPTION_ABSENT);
    state_get((const char *const[]){"9", "0", NULL}, FORMAT_LINK, OPTION_ABSENT);
    state_get((const char *const[]){"9", "0", "2", NULL}, FORMAT_NONE, 0);
    state_get((const char *const[]){"9", "1", NULL}, FORMAT_JSON, 0);
    objects_change(rig.tree, LWM2MD_PATH(OBJECT_PROMPT, 0, 2), 99);
    rig_wait(70);
    rig_stop(&rig);
}

/* Reads all of a queue, and removes its first sample. */
static void state_read_queue(Backlog *backlog, const BacklogQueue *queue)
{
    guint64 count = backlog_count(backlog, queue), cursor = 0, previous = 0, first = 0;
    Lwm2mdRecords *sample;

    while ((sample = backlog_next(backlog, queue, &cursor)) != NULL) {
        g_assert_cmpuint(cursor, >, previous);
        g_assert_cmpuint(count--, >, 0);
        previous = cursor;
        first = first != 0 ? first : cursor;
        lwm2md_records_free(sample);
    }
    backlog_remove(backlog, queue, first);
}

static void state_read_queues(Backlog *backlog)
{
    g_autoptr(GArray) servers = backlog_list_servers(backlog);

    for (guint i = 0; i < servers->len; i++) {
        guint16 server = g_array_index(servers, guint16, i);
        g_auto(GStrv) keys = backlog_list_keys(backlog, server);

        for (char **key = keys; *key != NULL; key++)
            state_read_queue(backlog, &(BacklogQueue){server, *key});
    }
}

/* Whatever was on the disk, a new sample outlasts a restart. */
void fuzz_backlog(Reader input)
{
    /* The new sample stays in memory at first, where it has a cursor whatever its serial. */
    static const BacklogLimits limits = {1 << 20, G_USEC_PER_SEC};
    /* Longer than any key in an input. */
    g_autofree char *key = g_strnfill(input.left + 1, 'k');
    const BacklogQueue queue = {1, key};
    g_autoptr(Store) store = state_lay_out(input);
    g_autoptr(Backlog) backlog = backlog_new(store, &limits);
    g_autoptr(Lwm2mdRecords) sample = lwm2md_records_new(), kept = NULL;
    guint64 cursor = 0;

    state_read_queues(backlog);
    lwm2md_records_add(sample, LWM2MD_PATH(3, 0, 9), LWM2MD_INTEGER(95));
    g_assert_true(backlog_push(backlog, &queue, sample, 0, NULL));
    lwm2md_records_free(backlog_next(backlog, &queue, &cursor));
    /* The files claim that every serial has been used. */
    if (cursor > MAX_SERIAL)
        return;
    cursor = 0;
    backlog_free(backlog);
    backlog = backlog_new(store, &limits);
    kept = backlog_next(backlog, &queue, &cursor);
    g_assert_nonnull(kept);
    g_assert_cmpint(lwm2md_records_find(kept, LWM2MD_PATH(3, 0, 9))->integer, ==, 95);
    state_read_queues(backlog);
}
