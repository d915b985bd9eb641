#include "base/text.h"

#include <errno.h>
#include <stdio.h>

#define MAX_FILE_SIZE ((gsize)TEXT_MAX_FILE_MIB * 1024 * 1024)
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(FILE, fclose)

static GString *text_fail_to_read(const char *file, int cause, GError **error)
{
    g_set_error(error, LWM2MD_ERROR, cause == ENOENT ? LWM2MD_ERROR_NOT_FOUND : LWM2MD_ERROR_FAILED,
                "%s: cannot be read: %s", file, g_strerror(cause));
    return NULL;
}

GString *text_read_file(const char *file, GError **error)
{
    g_autoptr(GString) bytes = g_string_new(NULL);
    g_autoptr(FILE) stream = fopen(file, "rbe");
    char buffer[4096];

    if (stream == NULL)
        return text_fail_to_read(file, errno, error);
    while (bytes->len <= MAX_FILE_SIZE && !feof(stream)) {
        gsize size = fread(buffer, 1, sizeof buffer, stream);

        if (ferror(stream))
            return text_fail_to_read(file, errno, error);
        g_string_append_len(bytes, buffer, (gssize)size);
    }
    if (bytes->len > MAX_FILE_SIZE) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_TOO_LARGE,
                    "%s: larger than the limit of %d MiB", file, TEXT_MAX_FILE_MIB);
        return NULL;
    }
    return g_steal_pointer(&bytes);
}

typedef struct {
    gsize width; /* of a code unit, in bytes */
    gboolean big_endian;
} Encoding;

static gunichar text_unit_at(const char *bytes, Encoding encoding)
{
    gunichar unit = 0;

    for (gsize i = 0; i < encoding.width; i++)
        unit = unit << 8 | (guint8)bytes[encoding.big_endian ? i : encoding.width - 1 - i];
    return unit;
}

/* As YAML prescribes: a file starts with a byte-order mark or with an ASCII character. */
static Encoding text_detect(const char *bytes, gsize size)
{
    static const Encoding wide[] = {{4, TRUE}, {4, FALSE}, {2, TRUE}, {2, FALSE}};

    for (gsize i = 0; i < G_N_ELEMENTS(wide); i++) {
        gunichar first = size >= wide[i].width ? text_unit_at(bytes, wide[i]) : 0;

        if (first == 0xfeff || (first > 0 && first < 0x80))
            return wide[i];
    }
    return (Encoding){1, FALSE};
}

/* Stops at the first thing that is not a character. This needs no iconv modules, which small
 * systems leave out. */
static gboolean text_append_wide(GString *text, const char *bytes, gsize size, Encoding encoding)
{
    gsize at = 0;

    for (; at + encoding.width <= size; at += encoding.width) {
        gunichar character = text_unit_at(bytes + at, encoding);

        if (encoding.width == 2 && (character & 0xfc00) == 0xd800 && at + 4 <= size) {
            gunichar low = text_unit_at(bytes + at + 2, encoding);

            if ((low & 0xfc00) != 0xdc00)
                return FALSE;
            character = 0x10000 + ((character & 0x3ff) << 10 | (low & 0x3ff));
            at += 2;
        }
        if (character == 0 || !g_unichar_validate(character))
            return FALSE;
        g_string_append_unichar(text, character);
    }
    return at == size;
}

static gboolean text_append_utf8(GString *text, const char *bytes, gsize size)
{
    const char *end;
    gboolean valid = g_utf8_validate_len(bytes, size, &end);

    g_string_append_len(text, bytes, end - bytes);
    return valid;
}

char *text_decode(const char *file, const char *bytes, gsize size, GError **error)
{
    g_autoptr(GString) text = g_string_new(NULL);
    Encoding encoding = text_detect(bytes, size);

    if (encoding.width == 1 ? !text_append_utf8(text, bytes, size)
                            : !text_append_wide(text, bytes, size, encoding)) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID,
                    "%s:%u: not valid UTF-%u text; save the file as UTF-8", file,
                    text_line_at(text->str, text->len), (guint)encoding.width * 8);
        return NULL;
    }
    if (g_str_has_prefix(text->str, BYTE_ORDER_MARK))
        g_string_erase(text, 0, strlen(BYTE_ORDER_MARK));
    return g_string_free(g_steal_pointer(&text), FALSE);
}

guint text_line_at(const char *text, gsize offset)
{
    guint line = 1;

    for (gsize i = 0; i < offset && text[i] != '\0'; i++)
        line += text[i] == '\n' || (text[i] == '\r' && text[i + 1] != '\n');
    return line;
}
