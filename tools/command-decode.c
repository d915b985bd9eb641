#include "bus/variant.h"
#include "codec/codec.h"
#include "codec/link-format.h"
#include "json.h"
#include "model/path.h"
#include "show.h"

#include <errno.h>
#include <stdio.h>

#define DECODE_MAX_MIB 32
#define DECODE_LINK_FORMAT "link"

static struct {
    char *format, *path, *file;
    char **definitions;
} decode_flags;

const GOptionEntry decode_options[] = {
    {"format", 0, 0, G_OPTION_ARG_FILENAME, &decode_flags.format,
     "The content format, by name or number", "FORMAT"},
    {"path", 0, 0, G_OPTION_ARG_FILENAME, &decode_flags.path,
     "The path of the request (default: /)", "PATH"},
    {"file", 0, 0, G_OPTION_ARG_FILENAME, &decode_flags.file,
     "Take the payload's bytes from a file, or with - from standard input", "FILE"},
    {"definition", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &decode_flags.definitions,
     "Take names and types from an OMA XML file; may be repeated", "FILE"},
    {NULL},
};

static char *decode_list_formats(void)
{
    GString *names = g_string_new(NULL);

    for (gsize i = 0; codec_at(i); i++)
        g_string_append_printf(names, "%s ", codec_at(i)->name);
    g_string_append(names, DECODE_LINK_FORMAT);
    return g_string_free(names, FALSE);
}

static gboolean decode_parse_format(const char *text, int *format, GError **error)
{
    g_autofree char *names = decode_list_formats();
    guint64 number;

    *format = g_strcmp0(text, DECODE_LINK_FORMAT) == 0 ? FORMAT_LINK : FORMAT_NONE;
    if (text && g_ascii_string_to_unsigned(text, 10, 0, G_MAXUINT16, &number, NULL))
        *format = (int)number;
    for (gsize i = 0; text && codec_at(i); i++) {
        if (g_ascii_strcasecmp(text, codec_at(i)->name) == 0)
            *format = codec_at(i)->format;
    }
    return *format == FORMAT_LINK || codec_find(*format) ||
           ctl_fail(error, CTL_INVALID, "--format takes a content format's number, or one of: %s",
                    names);
}

static gboolean decode_read_stream(FILE *stream, GByteArray *bytes, GError **error)
{
    guint8 chunk[4096];

    while (!feof(stream)) {
        size_t count = fread(chunk, 1, sizeof chunk, stream);

        if (ferror(stream))
            return ctl_fail(error, CTL_FAILED, "cannot read the payload: %s", g_strerror(errno));
        g_byte_array_append(bytes, chunk, (guint)count);
        if (bytes->len > (guint)DECODE_MAX_MIB << 20)
            return ctl_fail(error, CTL_INVALID, "a payload has at most %d MiB", DECODE_MAX_MIB);
    }
    return TRUE;
}

static GByteArray *decode_read_file(const char *name, GError **error)
{
    FILE *stream = fopen(g_str_equal(name, "-") ? "/dev/stdin" : name, "rbe");
    int number = errno;
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    gboolean read;

    if (!stream) {
        g_set_error(error, CTL_ERROR, number == ENOENT ? CTL_NOT_FOUND : CTL_FAILED, "%s: %s", name,
                    g_strerror(number));
        return NULL;
    }
    read = decode_read_stream(stream, bytes, error);
    (void)fclose(stream);
    return read ? g_steal_pointer(&bytes) : NULL;
}

static gboolean decode_load_definitions(Catalog *catalog, GError **error)
{
    catalog_add_bundled(catalog);
    for (char **file = decode_flags.definitions; file && *file; file++) {
        Lwm2mdDefinition *definition = lwm2md_definition_load(*file, error);

        if (!definition)
            return FALSE;
        catalog_take(catalog, definition);
    }
    return TRUE;
}

static void decode_add_link(const Catalog *catalog, const LinkFormatEntry *link, Table *table,
                            GVariantBuilder *json)
{
    g_autoptr(GString) text = g_string_new(NULL);
    GVariantBuilder attributes = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    Lwm2mdPath path;
    const char *name = path_parse(link->target, &path, NULL) && path.depth > 0
                           ? catalog_get_name(catalog, &path)
                           : NULL;

    for (guint i = 0; i < link->names->len; i++) {
        g_autofree char *key = g_utf8_make_valid(link->names->pdata[i], -1);
        const char *value = link->values->pdata[i];

        link_format_append_attribute(text, key, value);
        variant_add_text(&attributes, key, value ? value : "");
    }
    table_add(table, TABLE_ROW(link->target, name, text->str + (text->len > 0)));
    g_variant_builder_open(json, G_VARIANT_TYPE_VARDICT);
    variant_add_text(json, "path", link->target);
    variant_add_text(json, "name", name);
    variant_add(json, "attributes", g_variant_builder_end(&attributes));
    g_variant_builder_close(json);
}

static gboolean decode_links(const Ctl *ctl, const guint8 *payload, gsize size, GError **error)
{
    g_autoptr(GPtrArray) links = link_format_parse((const char *)payload, size, error);
    g_auto(GVariantBuilder) json = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    g_autoptr(Table) table = table_new(TABLE_ROW("PATH", "NAME", "ATTRIBUTES"));

    if (!links)
        return FALSE;
    for (guint i = 0; i < links->len; i++)
        decode_add_link(ctl->catalog, links->pdata[i], table, &json);
    if (ctl->json)
        json_print_field("links", g_variant_builder_end(&json));
    else
        table_print(table);
    return TRUE;
}

static const Lwm2mdResourceSpec *decode_lookup(guint16 object, guint16 resource, gpointer catalog)
{
    return catalog_find_spec(catalog, LWM2MD_PATH(object, 0, resource));
}

/* A Read- or Observe-Composite lists paths, with no values. */
static gboolean decode_path_list(const Ctl *ctl, const Codec *codec, const CodecContext *context,
                                 const guint8 *payload, gsize size)
{
    g_autoptr(Lwm2mdRecords) paths = lwm2md_records_new();

    if (codec->decode_paths == NULL || !codec->decode_paths(context, payload, size, paths, NULL))
        return FALSE;
    show_records(ctl, paths);
    return TRUE;
}

static gboolean decode_values(const Ctl *ctl, const Codec *codec, const guint8 *payload, gsize size,
                              GError **error)
{
    CodecContext context = {.lookup = decode_lookup, .lookup_data = ctl->catalog};
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();

    if (decode_flags.path &&
        !catalog_parse_path(ctl->catalog, PATH_ROOT, decode_flags.path, &context.target, error))
        return FALSE;
    context.creating = context.target.depth == PATH_OBJECT;
    context.removing = context.target.depth == 0;
    if (context.target.depth == 0 && decode_path_list(ctl, codec, &context, payload, size))
        return TRUE;
    if (!codec->decode(&context, payload, size, records, error)) {
        if (!decode_flags.path)
            g_prefix_error(error, "with no --path: ");
        return FALSE;
    }
    show_records(ctl, records);
    return TRUE;
}

gboolean command_decode(Ctl *ctl, char **arguments, GError **error)
{
    g_autofree char *hex = g_strjoinv(" ", arguments);
    g_autoptr(GByteArray) bytes = NULL;
    const guint8 *payload;
    int format;

    if (!decode_parse_format(decode_flags.format, &format, error) ||
        !decode_load_definitions(ctl->catalog, error))
        return FALSE;
    if ((decode_flags.file != NULL) == (arguments[0] != NULL))
        return ctl_fail(error, CTL_INVALID, "give the payload either in hexadecimal or as --file");
    bytes =
        decode_flags.file ? decode_read_file(decode_flags.file, error) : show_parse_hex(hex, error);
    if (!bytes)
        return FALSE;
    payload = bytes->len > 0 ? bytes->data : (const guint8 *)"";
    return format == FORMAT_LINK
               ? decode_links(ctl, payload, bytes->len, error)
               : decode_values(ctl, codec_find(format), payload, bytes->len, error);
}
