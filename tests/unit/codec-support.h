/* What the tests of the codecs share. */
#pragma once

#include "codec/codec.h"
#include "model/path.h"
#include "model/records.h"
#include "model/value.h"

/* In this object, a resource's id modulo 10 is its Lwm2mdType, so 0 is an executable:
 * 1 String, 2 Integer, 3 Unsigned, 4 Float, 5 Boolean, 6 Opaque, 7 Time, 8 Objlnk, 9 Corelnk.
 * Resources with an odd tens digit are multiple. Every other object is unknown. */
#define TYPED_OBJECT 9

static inline const Lwm2mdResourceSpec *typed_lookup(guint16 object, guint16 resource,
                                                     gpointer data)
{
    static Lwm2mdResourceSpec specs[20];
    Lwm2mdResourceSpec *spec = &specs[resource % 20];

    spec->type = resource % 10;
    spec->flags = resource % 20 >= 10 ? LWM2MD_MULTIPLE : 0;
    return object == TYPED_OBJECT ? spec : NULL;
}

/* A request to `target`. One that starts with "+" is a Create. */
static inline CodecContext context_for(const char *target)
{
    CodecContext context = {.lookup = typed_lookup, .creating = *target == '+'};

    g_assert_true(path_parse(target + context.creating, &context.target, NULL));
    return context;
}

/* Binary payloads are written in hexadecimal in the tests, with any spaces. */
static inline gboolean format_is_binary(int format)
{
    return format != FORMAT_TEXT && format != FORMAT_JSON && format != FORMAT_SENML_JSON;
}

static inline GString *payload_from(int format, const char *text)
{
    GString *bytes = g_string_new(format_is_binary(format) ? NULL : text);

    for (const char *c = text; format_is_binary(format) && *c != '\0'; c += *c == ' ' ? 1 : 2) {
        if (*c != ' ')
            g_string_append_c(bytes,
                              (char)(g_ascii_xdigit_value(c[0]) * 16 + g_ascii_xdigit_value(c[1])));
    }
    return bytes;
}

/* Decodes from a block of just the payload's size, so that a sanitizer sees any overrun. */
static inline Lwm2mdRecords *decode(int format, const CodecContext *context, const GString *payload,
                                    GError **error)
{
    g_autofree guint8 *exact = g_memdup2(payload->str, payload->len);
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();

    if (!codec_find(format)->decode(context, exact, payload->len, records, error))
        return NULL;
    return g_steal_pointer(&records);
}

static inline GString *encode(int format, const CodecContext *context, const Lwm2mdRecords *records)
{
    g_autoptr(GError) error = NULL;
    GString *out = g_string_new(NULL);
    gboolean encoded = codec_find(format)->encode(context, records, out, &error);

    g_assert_no_error(error);
    g_assert_true(encoded);
    return out;
}

/* Records as the tests write them: "/9/0/2 i 5|/9/0/12|/9/0/4 f 1.5@2000000". The letters stand for
 * the types in their order, a path alone marks emptiness, and times are microseconds. */
#define TYPE_LETTERS "-siufbotlc"

static inline Lwm2mdRecords *records_from(const char *text)
{
    g_auto(GStrv) lines = g_strsplit(text, "|", -1);
    Lwm2mdRecords *records = lwm2md_records_new();

    for (char **line = lines; *line != NULL; line++) {
        g_auto(GStrv) timed = g_strsplit(*line, "@", 2);
        g_auto(GStrv) fields = g_strsplit(timed[0], " ", 3);
        g_auto(GStrv) ids = g_strsplit(fields[0] + 1, "/", -1);
        g_autoptr(Lwm2mdRecords) one = lwm2md_records_new();
        Lwm2mdRecord record = {.time = timed[1] != NULL ? g_ascii_strtoll(timed[1], NULL, 10) : 0};

        for (char **id = ids; *id != NULL; id++)
            record.path = path_child(&record.path, (guint16)g_ascii_strtoull(*id, NULL, 10));
        if (fields[1] != NULL) {
            Lwm2mdType type = (Lwm2mdType)strcspn(TYPE_LETTERS, fields[1]);

            g_assert_true(
                lwm2md_records_add_text(one, PATH_ROOT, type, fields[2], strlen(fields[2]), NULL));
            record.value = lwm2md_records_at(one, 0)->value;
        }
        records_add_record(records, &record);
    }
    return records;
}

static inline char *records_to_text(const Lwm2mdRecords *records)
{
    GString *text = g_string_new(NULL);

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        g_string_append_printf(text, "%s%s", i > 0 ? "|" : "", PATH_TEXT(&record->path));
        if (record->value.type != LWM2MD_TYPE_NONE)
            g_string_append_printf(text, " %c ", TYPE_LETTERS[record->value.type]);
        lwm2md_value_append_text(&record->value, text);
        if (record->time != 0)
            g_string_append_printf(text, "@%" G_GINT64_FORMAT, record->time);
    }
    return g_string_free(text, FALSE);
}

static inline void assert_records(const Lwm2mdRecords *actual, const Lwm2mdRecords *expected)
{
    g_autofree char *actual_text = records_to_text(actual);
    g_autofree char *expected_text = records_to_text(expected);

    g_assert_cmpstr(actual_text, ==, expected_text);
    g_assert_true(records_equal(actual, expected));
}

static inline void assert_decodes(int format, const CodecContext *context, const GString *payload,
                                  const Lwm2mdRecords *expected)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Lwm2mdRecords) records = decode(format, context, payload, &error);

    g_assert_no_error(error);
    assert_records(records, expected);
}

static inline void assert_encodes(int format, const CodecContext *context,
                                  const Lwm2mdRecords *records, const GString *expected)
{
    g_autoptr(GString) payload = encode(format, context, records);

    if (!format_is_binary(format))
        g_assert_cmpstr(payload->str, ==, expected->str);
    g_assert_cmpmem(payload->str, payload->len, expected->str, expected->len);
}

static inline void assert_failure(const GError *error, Lwm2mdError code, const char *cause)
{
    g_assert_error(error, LWM2MD_ERROR, (int)code);
    if (strstr(error->message, cause) == NULL)
        g_assert_cmpstr(error->message, ==, cause);
}

/* The Device instance of the example client in OMA's LwM2M Core 1.2. */
#define EXAMPLE_DEVICE                                                                             \
    "/3/0/0 s Open Mobile Alliance|/3/0/1 s Lightweight M2M Client|/3/0/2 s 345000123|"            \
    "/3/0/3 s 1.0|/3/0/6/0 i 1|/3/0/6/1 i 5|/3/0/7/0 i 3800|/3/0/7/1 i 5000|/3/0/8/0 i 125|"       \
    "/3/0/8/1 i 900|/3/0/9 i 100|/3/0/10 i 15|/3/0/11/0 i 0|/3/0/13 i 1367491215|"                 \
    "/3/0/14 s +02:00|/3/0/16 s U"
