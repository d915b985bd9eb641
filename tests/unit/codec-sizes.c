/* Prints the rows of the table of sizes in docs/formats.md, and fails if the file that it is given
 * lacks one. */
#include "codec-support.h"

#define SAMPLES 100

/* One a minute, from 20.0 degrees up in steps of 0.1. */
static Lwm2mdRecord sample_at(guint index)
{
    return (Lwm2mdRecord){*LWM2MD_PATH(3303, 0, 5700), *LWM2MD_FLOAT((200 + index) / 10.0),
                          (1800000000 + (gint64)index * 60) * G_USEC_PER_SEC};
}

static gsize size_of(const Codec *codec, const char *target, const Lwm2mdRecords *records)
{
    CodecContext context = context_for(target);
    g_autoptr(GString) payload = encode(codec->format, &context, records);

    return payload->len;
}

static gsize size_of_samples(const Codec *codec, guint per_message)
{
    gsize size = 0;

    for (guint first = 0; first < SAMPLES; first += per_message) {
        g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();

        for (guint i = first; i < first + per_message; i++) {
            Lwm2mdRecord sample = sample_at(i);

            records_add_record(records, &sample);
        }
        size += size_of(codec, "/3303/0/5700", records);
    }
    return size;
}

static char *row_for(const Codec *codec)
{
    g_autoptr(Lwm2mdRecords) device = records_from(EXAMPLE_DEVICE);
    gboolean timed = (codec->flags & CODEC_TIMES) != 0;
    GString *row = g_string_new(NULL);

    g_string_printf(row, "| `%s` | ", codec->name);
    if (codec->flags & CODEC_MANY)
        g_string_append_printf(row, "%" G_GSIZE_FORMAT, size_of(codec, "/3/0", device));
    else
        g_string_append(row, "cannot");
    g_string_append_printf(row, " | %" G_GSIZE_FORMAT " | %s |\n",
                           size_of_samples(codec, timed ? SAMPLES : 1),
                           timed ? "1, with times" : G_STRINGIFY(SAMPLES) ", without times");
    return g_string_free(row, FALSE);
}

int main(int argc, char **argv)
{
    g_autofree char *page = NULL;
    gboolean stale = argc > 1 && !g_file_get_contents(argv[1], &page, NULL, NULL);

    for (gsize i = 0; codec_at(i) != NULL; i++) {
        g_autofree char *row = NULL;

        if (codec_at(i)->format == FORMAT_OPAQUE)
            continue;
        row = row_for(codec_at(i));
        g_print("%s", row);
        stale = stale || (page != NULL && strstr(page, row) == NULL);
    }
    if (stale)
        g_printerr("%s does not have these rows\n", argv[1]);
    return stale;
}
