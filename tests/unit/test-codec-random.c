/* Random records come back from each format as they went in, and damaged payloads are either
 * refused or read as well-typed records. CODEC_SEED picks another sequence. */
#include <math.h>

#include "codec-support.h"
#include "codec/link-format.h"

#define ROUNDS 400
#define PAIR_ROUNDS 40
#define MUTATIONS 25

static GRand *generator;

static void random_restart(void)
{
    const char *seed = g_getenv("CODEC_SEED");

    g_rand_set_seed(generator, seed != NULL ? (guint32)g_ascii_strtoull(seed, NULL, 10) : 1);
}

static guint random_below(gsize limit)
{
    return (guint)g_rand_int_range(generator, 0, (gint32)limit);
}

static guint64 random_bits(void)
{
    guint64 high = g_rand_int(generator);

    return high << 32 | g_rand_int(generator);
}

static void random_bytes(GString *bytes, gboolean text)
{
    for (guint count = random_below(random_below(8) == 0 ? 300 : 10); count > 0; count--) {
        gunichar character = 1 + random_below(random_below(4) == 0 ? 0x10ffff : 127);

        if (!text)
            g_string_append_c(bytes, (char)random_below(256));
        else if (g_unichar_validate(character))
            g_string_append_unichar(bytes, character);
    }
}

static void random_value(Lwm2mdRecords *records, const Lwm2mdPath *path)
{
    g_autoptr(GString) bytes = g_string_new(NULL);
    Lwm2mdValue value = {.type = path->resource % 10, .uinteger = random_bits()};

    if (value_type_has_bytes(value.type)) {
        random_bytes(bytes, value.type != LWM2MD_TYPE_OPAQUE);
        value.data = bytes->str;
        value.size = bytes->len;
    } else if (value.type == LWM2MD_TYPE_BOOLEAN) {
        value.boolean = g_rand_boolean(generator);
    } else if (value.type == LWM2MD_TYPE_FLOAT) {
        if (!isfinite(value.real) || g_rand_boolean(generator))
            value.real = random_below(100000) / 8.0;
    } else if (value.type != LWM2MD_TYPE_OBJLNK) {
        value.integer >>= random_below(64);
    }
    lwm2md_records_add(records, path, &value);
}

/* Fills the tree below `path`. Only two formats can mark each thing that is empty. */
static void random_tree(int format, const Lwm2mdPath *path, Lwm2mdRecords *records)
{
    guint children =
        random_below(4) + (format == FORMAT_TLV || format == FORMAT_LWM2M_CBOR ? 0 : 1);
    guint id = 0;

    if (path->depth == PATH_ITEM || (path->depth == PATH_RESOURCE && path->resource % 20 < 10)) {
        random_value(records, path);
        return;
    }
    if (children == 0 && path->depth > PATH_OBJECT)
        lwm2md_records_add(records, path, NULL);
    for (; children > 0; children--) {
        Lwm2mdPath child;

        id += 1 + random_below(g_rand_boolean(generator) ? 20 : 16000);
        id += id % 10 == 0;
        child = path_child(path, (guint16)id);
        random_tree(format, &child, records);
    }
}

static Lwm2mdRecords *random_history(const Lwm2mdRecords *current)
{
    Lwm2mdRecords *history = lwm2md_records_new();
    gint64 time = ((gint64)1 << 48) + (gint64)(random_bits() >> 11);

    for (gsize i = 0; i < 2 * lwm2md_records_count(current); i++) {
        Lwm2mdRecord record = *lwm2md_records_at(current, i % lwm2md_records_count(current));

        /* Values share a moment, follow closely, or lie years apart. */
        if (g_rand_boolean(generator))
            time += (gint64)(random_bits() >> (14 + random_below(50)));
        if (random_below(4) == 0)
            time -= time % G_USEC_PER_SEC;
        record.time = random_below(20) == 0 ? 0 : time;
        records_add_record(history, &record);
    }
    return history;
}

/* Makes records that `format` can carry, and sets the target to a path at or above them. */
static Lwm2mdRecords *random_records(int format, CodecContext *context)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    guint16 resource = format == FORMAT_OPAQUE ? LWM2MD_TYPE_OPAQUE : 1 + random_below(9);
    guint depth = codec_find(format)->flags & CODEC_MANY ? 1 + random_below(4) : PATH_ITEM;

    *context = context_for("/");
    context->target = path_prefix(LWM2MD_PATH(TYPED_OBJECT, 300, resource + 10, 2), depth);
    random_tree(format, &context->target, records);
    /* An empty instance that is itself the target has no TLV to come back from. */
    if (format == FORMAT_TLV && depth == PATH_INSTANCE &&
        lwm2md_records_find(records, &context->target) != NULL)
        return lwm2md_records_new();
    if ((codec_find(format)->flags & CODEC_TIMES) && g_rand_boolean(generator))
        return random_history(records);
    return g_steal_pointer(&records);
}

static void random_damage(GString *payload)
{
    static const char syntax[] =
        "\"\\{}[]:,-.eu09/<>;=\x1b\x5f\x7f\x9b\x9f\xbf\xc0\xc1\xc4\xf9\xff";

    for (guint count = 1 + random_below(3); count > 0; count--) {
        guint at = random_below(payload->len + 1);
        guint action = at < payload->len ? random_below(5) : 0;

        if (action == 0)
            g_string_insert_c(payload, at, syntax[random_below(sizeof syntax)]);
        else if (action == 1)
            g_string_erase(payload, at, 1);
        else if (action == 2)
            g_string_truncate(payload, at);
        else
            payload->str[at] = (char)(payload->str[at] ^ 1 << random_below(8));
    }
}

static void check_damaged(int format, const CodecContext *context, const GString *payload)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Lwm2mdRecords) records = decode(format, context, payload, &error);

    if (records == NULL) {
        g_assert_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID);
        g_assert_true(g_utf8_validate(error->message, -1, NULL));
        return;
    }
    g_assert_no_error(error);
    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        Lwm2mdRecord record = *lwm2md_records_at(records, i);
        Lwm2mdType type = record.path.object == TYPED_OBJECT ? record.path.resource % 10 : 0;

        if (record.value.type == LWM2MD_TYPE_NONE)
            continue;
        g_assert_cmpuint(record.path.depth, >=, PATH_RESOURCE);
        g_assert_true(type == LWM2MD_TYPE_NONE || type == record.value.type);
        g_assert_true(value_convert(&record.value, record.value.type, NULL));
    }
}

static void test_format(gconstpointer data)
{
    int format = ((const Codec *)data)->format;

    random_restart();
    for (int round = 0; round < ROUNDS; round++) {
        CodecContext context;
        g_autoptr(Lwm2mdRecords) records = random_records(format, &context);
        g_autoptr(GString) payload = encode(format, &context, records);

        assert_decodes(format, &context, payload, records);
        for (int i = 0; i < MUTATIONS; i++) {
            g_autoptr(GString) damaged = g_string_new_len(payload->str, (gssize)payload->len);

            random_damage(damaged);
            context.creating = context.target.depth == PATH_OBJECT && i % 2 == 0;
            check_damaged(format, &context, damaged);
        }
    }
}

/* Records that both formats can carry. With the root as target, some are of another object. */
static Lwm2mdRecords *random_records_for_pair(const Codec *a, const Codec *b, CodecContext *context)
{
    guint flags = a->flags & b->flags;
    gboolean opaque = a->format == FORMAT_OPAQUE || b->format == FORMAT_OPAQUE;
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();

    if (!(flags & CODEC_MANY))
        return random_records(opaque ? FORMAT_OPAQUE : FORMAT_TEXT, context);
    *context = context_for((flags & CODEC_ANY_PATH) ? "/" : "/9");
    if (flags & CODEC_ANY_PATH)
        lwm2md_records_add(records, LWM2MD_PATH(3, 0, 9), LWM2MD_INTEGER(random_below(100)));
    random_tree(FORMAT_JSON, LWM2MD_PATH(TYPED_OBJECT), records);
    return (flags & CODEC_TIMES) ? random_history(records) : g_steal_pointer(&records);
}

static void check_pair(const Codec *a, const Codec *b)
{
    CodecContext context;
    g_autoptr(Lwm2mdRecords) records = random_records_for_pair(a, b, &context);
    g_autoptr(GString) first = encode(a->format, &context, records), second = NULL;
    g_autoptr(Lwm2mdRecords) between = decode(a->format, &context, first, NULL);

    g_assert_nonnull(between);
    second = encode(b->format, &context, between);
    assert_decodes(b->format, &context, second, records);
}

static void test_pairs(void)
{
    random_restart();
    for (gsize a = 0; codec_at(a) != NULL; a++) {
        for (gsize b = 0; codec_at(b) != NULL; b++) {
            for (int round = 0; round < PAIR_ROUNDS; round++)
                check_pair(codec_at(a), codec_at(b));
        }
    }
}

static void test_links(void)
{
    random_restart();
    for (int round = 0; round < ROUNDS * 10; round++) {
        g_autoptr(GString) value = g_string_new(NULL), links = g_string_new(NULL);
        g_autoptr(GPtrArray) entries = NULL, damaged = NULL;
        g_autoptr(GError) error = NULL;

        random_bytes(value, TRUE);
        link_format_append_path(links, LWM2MD_PATH(3, 0));
        link_format_append_attribute(links, "title", value->str);
        link_format_append_path(links, LWM2MD_PATH(4));
        entries = link_format_parse(links->str, links->len, NULL);
        g_assert_cmpuint(entries->len, ==, 2);
        g_assert_cmpstr(((LinkFormatEntry *)entries->pdata[0])->values->pdata[0], ==, value->str);
        random_damage(links);
        damaged = link_format_parse(links->str, links->len, &error);
        g_assert_true((damaged == NULL) == (error != NULL));
    }
}

static void test_large(gconstpointer data)
{
    int format = ((const Codec *)data)->format;
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    g_autoptr(GString) payload = NULL;
    CodecContext context = context_for("/9");

    for (guint i = 0; i < 100000; i++)
        lwm2md_records_add(records, LWM2MD_PATH(TYPED_OBJECT, i / 50000, 12, i % 50000),
                           LWM2MD_INTEGER(i));
    payload = encode(format, &context, records);
    assert_decodes(format, &context, payload, records);
}

int main(int argc, char **argv)
{
    g_autoptr(GRand) owned = g_rand_new();

    generator = owned;
    g_test_init(&argc, &argv, NULL);
    for (gsize i = 0; codec_at(i) != NULL; i++) {
        g_autofree char *random = g_strconcat("/codec/random/", codec_at(i)->name, NULL);
        g_autofree char *large = g_strconcat("/codec/large/", codec_at(i)->name, NULL);

        g_test_add_data_func(random, codec_at(i), test_format);
        if (codec_at(i)->flags & CODEC_MANY)
            g_test_add_data_func(large, codec_at(i), test_large);
    }
    g_test_add_func("/codec/random/pairs", test_pairs);
    g_test_add_func("/codec/random/links", test_links);
    return g_test_run();
}
