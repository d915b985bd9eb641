/* Even in its strict mode json-c takes NaN, single quotes, raw control characters and half a
 * surrogate pair, clamps large integers, and lets a repeated key win. So the tokens are checked
 * here first, and json-c is left with the grammar. */
#include "codec/json-syntax.h"

#include "codec/codec.h"

#define DIGITS "0123456789"

/* Any integer of this many characters fits 64 bits. */
#define MAX_SAFE_INTEGER_TEXT 18

typedef struct {
    const char *at; /* in a text that ends with its only NUL */
    GString *checked;
    gsize members;
    int depth;
} Scanner;

/* The code unit of a \uXXXX escape, or -1. */
static int scanner_code_unit(const char *text)
{
    int unit = 0;

    if (text[0] != '\\' || text[1] != 'u')
        return -1;
    for (int i = 2; i < 6; i++) {
        if (!g_ascii_isxdigit(text[i]))
            return -1;
        unit = unit * 16 + g_ascii_xdigit_value(text[i]);
    }
    return unit;
}

/* The length of the escape at `text`, or 0 if it stands for NUL or for no character. */
static gsize scanner_escape_size(const char *text)
{
    int unit = scanner_code_unit(text);

    if (text[1] != '\0' && strchr("\"\\/bfnrt", text[1]) != NULL)
        return 2;
    if (unit <= 0)
        return 0;
    if ((unit & 0xfc00) == 0xd800)
        return (scanner_code_unit(text + 6) & 0xfc00) == 0xdc00 ? 12 : 0;
    return (unit & 0xfc00) == 0xdc00 ? 0 : 6;
}

/* Like the others below, returns what is wrong, or NULL after moving past the token. */
static const char *scanner_take(Scanner *scanner, gsize size)
{
    g_string_append_len(scanner->checked, scanner->at, (gssize)size);
    scanner->at += size;
    return NULL;
}

static const char *scanner_string(Scanner *scanner)
{
    const char *end = scanner->at + 1;

    while (*end != '"') {
        gsize size = *end == '\\' ? scanner_escape_size(end) : 1;

        if (*end == '\0')
            return "a string is truncated";
        if ((guchar)*end < ' ')
            return "a string holds a raw control character";
        if (size == 0)
            return "a string holds an escape that is invalid or stands for NUL";
        end += size;
    }
    return scanner_take(scanner, (gsize)(end + 1 - scanner->at));
}

/* Moves `text` past one or more digits. */
static gboolean scanner_digits(const char **text)
{
    gsize count = strspn(*text, DIGITS);

    *text += count;
    return count > 0;
}

static const char *scanner_number(Scanner *scanner)
{
    const char *start = scanner->at, *end = start + (*start == '-'), *integer_end;
    gboolean valid = !(end[0] == '0' && g_ascii_isdigit(end[1])) && scanner_digits(&end);

    integer_end = end;
    if (valid && *end == '.') {
        end++;
        valid = scanner_digits(&end);
    }
    if (valid && g_ascii_tolower(*end) == 'e') {
        end += end[1] == '+' || end[1] == '-' ? 2 : 1;
        valid = scanner_digits(&end);
    }
    if (!valid || *end == '-')
        return "a number is malformed";
    scanner_take(scanner, (gsize)(end - start));
    /* json-c keeps the text of a float, but of an integer only what fits its own. */
    if (end == integer_end && (end - start > MAX_SAFE_INTEGER_TEXT || strncmp(start, "-0", 2) == 0))
        g_string_append(scanner->checked, "e0");
    return NULL;
}

static const char *scanner_token(Scanner *scanner)
{
    static const char words[][6] = {"true", "false", "null"};
    char first = *scanner->at;

    if (first == '"')
        return scanner_string(scanner);
    if (first == '-' || g_ascii_isdigit(first))
        return scanner_number(scanner);
    scanner->members += first == ':';
    scanner->depth += (first == '{' || first == '[') - (first == '}' || first == ']');
    if (scanner->depth > CODEC_MAX_NESTING)
        return "nesting is limited to " G_STRINGIFY(CODEC_MAX_NESTING) " levels";
    if (strchr("{}[]:, \t\r\n", first) != NULL)
        return scanner_take(scanner, 1);
    for (gsize i = 0; i < G_N_ELEMENTS(words); i++) {
        if (strncmp(scanner->at, words[i], strlen(words[i])) == 0)
            return scanner_take(scanner, strlen(words[i]));
    }
    return "unexpected character";
}

static gboolean scanner_run(Scanner *scanner, const guint8 *payload, gsize size, GError **error)
{
    g_autofree char *text = NULL;

    if (size == 0)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "invalid JSON: the payload is empty");
    if (!g_utf8_validate_len((const char *)payload, size, NULL))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "invalid JSON: the text is not UTF-8, or holds a NUL");
    text = g_strndup((const char *)payload, size);
    for (scanner->at = text; *scanner->at != '\0';) {
        const char *fault = scanner_token(scanner);

        if (fault != NULL)
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "invalid JSON at byte %td: %s",
                               scanner->at - text, fault);
    }
    return scanner->depth <= 0 ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "invalid JSON: the document is truncated");
}

static gsize json_syntax_count_members(json_object *node)
{
    gsize count = 0;

    if (json_object_is_type(node, json_type_array)) {
        for (gsize i = 0; i < json_object_array_length(node); i++)
            count += json_syntax_count_members(json_object_array_get_idx(node, i));
    } else if (json_object_is_type(node, json_type_object)) {
        for (struct lh_entry *member = json_object_get_object(node)->head; member != NULL;
             member = member->next)
            count += 1 + json_syntax_count_members(lh_entry_v(member));
    }
    return count;
}

/* What is wrong with the document that `tokener` made of the scanned text, or NULL. */
static const char *json_syntax_fault(const Scanner *scanner, json_tokener *tokener,
                                     json_object *root)
{
    if (json_tokener_get_error(tokener) != json_tokener_success)
        return json_tokener_error_desc(json_tokener_get_error(tokener));
    if (json_tokener_get_parse_end(tokener) < scanner->checked->len)
        return "more follows the end of the document";
    if (!json_object_is_type(root, json_type_object) && !json_object_is_type(root, json_type_array))
        return "expected an object or an array";
    if (json_syntax_count_members(root) != scanner->members)
        return "an object has the same key twice";
    return NULL;
}

json_object *json_syntax_parse(const guint8 *payload, gsize size, GError **error)
{
    g_autoptr(GString) checked = g_string_sized_new(size);
    g_autoptr(json_object) root = NULL;
    Scanner scanner = {.checked = checked};
    json_tokener *tokener;
    const char *fault;

    if (!scanner_run(&scanner, payload, size, error))
        return NULL;
    /* json-c counts the innermost value as a level. */
    tokener = json_tokener_new_ex(CODEC_MAX_NESTING + 1);
    if (tokener == NULL)
        g_error("out of memory");
    json_tokener_set_flags(tokener, JSON_TOKENER_STRICT | JSON_TOKENER_ALLOW_TRAILING_CHARS);
    root = json_tokener_parse_ex(tokener, checked->str, -1);
    fault = json_syntax_fault(&scanner, tokener, root);
    json_tokener_free(tokener);
    if (fault == NULL)
        return g_steal_pointer(&root);
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID, "invalid JSON: %s", fault);
    return NULL;
}

void json_syntax_append_string(const char *text, gsize size, GString *out)
{
    g_string_append_c(out, '"');
    for (gsize i = 0; i < size; i++) {
        if ((guchar)text[i] < ' ') {
            g_string_append_printf(out, "\\u%04x", (guint)text[i]);
            continue;
        }
        if (text[i] == '"' || text[i] == '\\')
            g_string_append_c(out, '\\');
        g_string_append_c(out, text[i]);
    }
    g_string_append_c(out, '"');
}
