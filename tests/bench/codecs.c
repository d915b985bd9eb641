/* How fast each format encodes and decodes, and how that grows with the number of records. */
#include "codec/codec.h"

#include <stdio.h>
#include <time.h>

#define OBJECT 31000
#define RECORDS_IN_ALL 1000000

static const Lwm2mdResourceSpec specs[] = {
    {0, "Name", LWM2MD_TYPE_STRING},
    {1, "Count", LWM2MD_TYPE_INTEGER},
    {2, "Level", LWM2MD_TYPE_FLOAT},
    {3, "On", LWM2MD_TYPE_BOOLEAN},
};

static const Lwm2mdResourceSpec *look_up(guint16 object, guint16 resource, gpointer data)
{
    return resource < G_N_ELEMENTS(specs) ? &specs[resource] : NULL;
}

static double cpu_nanoseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static Lwm2mdRecords *make_records(guint count)
{
    Lwm2mdRecords *records = lwm2md_records_new();

    for (guint i = 0; i < count / G_N_ELEMENTS(specs); i++) {
        lwm2md_records_add(records, LWM2MD_PATH(OBJECT, i, 0), LWM2MD_STRING("a sensor's name"));
        lwm2md_records_add(records, LWM2MD_PATH(OBJECT, i, 1), LWM2MD_INTEGER((gint64)i * 37));
        lwm2md_records_add(records, LWM2MD_PATH(OBJECT, i, 2), LWM2MD_FLOAT((i % 400) / 10.0));
        lwm2md_records_add(records, LWM2MD_PATH(OBJECT, i, 3), LWM2MD_BOOLEAN(i % 2));
    }
    return records;
}

/* Prints the format, the count, and the nanoseconds a record to encode and to decode. */
static void measure(const Codec *codec, guint count)
{
    CodecContext context = {*LWM2MD_PATH(OBJECT), look_up};
    g_autoptr(Lwm2mdRecords) records = make_records(count);
    g_autoptr(GString) body = g_string_new(NULL);
    double start = cpu_nanoseconds(), encoded;

    for (guint done = 0; done < RECORDS_IN_ALL; done += count) {
        if (!codec->encode(&context, records, g_string_truncate(body, 0), NULL))
            g_error("%s does not encode", codec->name);
    }
    encoded = cpu_nanoseconds();
    for (guint done = 0; done < RECORDS_IN_ALL; done += count) {
        g_autoptr(Lwm2mdRecords) decoded = lwm2md_records_new();

        if (!codec->decode(&context, (const guint8 *)body->str, body->len, decoded, NULL) ||
            lwm2md_records_count(decoded) != count)
            g_error("%s does not decode", codec->name);
    }
    printf("%s %u %.0f %.0f\n", codec->name, count, (encoded - start) / RECORDS_IN_ALL,
           (cpu_nanoseconds() - encoded) / RECORDS_IN_ALL);
}

int main(void)
{
    const Codec *codec;

    for (gsize i = 0; (codec = codec_at(i)) != NULL; i++) {
        for (guint count = 1000; count <= 100000 && (codec->flags & CODEC_MANY); count *= 100)
            measure(codec, count);
    }
    return 0;
}
