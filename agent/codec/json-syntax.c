/* Even in its strict mode json-c takes NaN, single quotes, raw control characters and half a
 * surrogate pair, clamps large integers, and lets a repeated key win. So the tokens are checked
 * here first, and json-c is left with the grammar. The strict mode stays off: in json-c 0.18 it
 * refuses every string that is not ASCII.
 *
 * It also spends about 1 kB on each object, so it gets a long list one item at a time. */
#include "codec/json-syntax.h"

#include "codec/codec.h"
#include "model/value.h"

#define DIGITS "0123456789"
#define ESCAPE_SIZE 6
#define PAIR_SIZE 12

/* Any integer of this many characters fits 64 bits. */
#define MAX_SAFE_INTEGER_TEXT 18

struct JsonDocument {
    json_tokener *tokener;
    json_object *root; /* each list in it is [index of its first item, number of items] */
    GString *items;    /* the text of each item, ended by a NUL */
    GArray *starts;    /* of gsize: where each item starts in `items` */
};

typedef struct {
    GString *text;
    guint tokens;
} Piece;

typedef struct {
    const char *at; /* in a text that ends with its only NUL */
    Piece outline, item;
    Piece *piece; /* the one of these that tokens now go to */
    GArray *starts;
    gsize item_start, members;
    guint first_item; /* of the current list */
    int depth, list_depth;
    char previous; /* the first character of the last token */
} Scanner;

/* The code unit of a \uXXXX escape, or -1. */
static int scanner_code_unit(const char *text)
{
    int unit = 0;

    if (text[0] != '\\' || text[1] != 'u')
        return -1;
    for (int i = 2; i < ESCAPE_SIZE; i++) {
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
        return (scanner_code_unit(text + ESCAPE_SIZE) & 0xfc00) == 0xdc00 ? PAIR_SIZE : 0;
    return (unit & 0xfc00) == 0xdc00 ? 0 : ESCAPE_SIZE;
}

/* Like the others below, returns what is wrong, or NULL after moving past the token. */
static const char *scanner_take(Scanner *scanner, gsize size)
{
    g_string_append_len(scanner->piece->text, scanner->at, (gssize)size);
    scanner->at += size;
    return NULL;
}

/* json-c 0.16 garbles some surrogate pairs, such as that of U+1D800, so it gets the character. */
static void scanner_surrogate_pair(Scanner *scanner)
{
    gunichar high = scanner_code_unit(scanner->at) & 0x3ff;
    gunichar low = scanner_code_unit(scanner->at + ESCAPE_SIZE) & 0x3ff;

    g_string_append_unichar(scanner->piece->text, 0x10000 + (high << 10 | low));
    scanner->at += PAIR_SIZE;
}

static const char *scanner_string(Scanner *scanner)
{
    scanner_take(scanner, 1);
    while (*scanner->at != '"') {
        gsize size = *scanner->at == '\\' ? scanner_escape_size(scanner->at) : 1;

        if (*scanner->at == '\0')
            return "a string is truncated";
        if ((guchar)*scanner->at < ' ')
            return "a string holds a raw control character";
        if (size == 0)
            return "a string holds an escape that is invalid or stands for NUL";
        if (size == PAIR_SIZE)
            scanner_surrogate_pair(scanner);
        else
            scanner_take(scanner, size);
    }
    return scanner_take(scanner, 1);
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
        g_string_append(scanner->piece->text, "e0");
    return NULL;
}

/* At the comma or bracket after an item of a list, or at the end of an empty list. */
static const char *scanner_end_item(Scanner *scanner)
{
    gboolean is_last = *scanner->at != ',';

    if (!is_last || scanner->item.tokens > 0 || scanner->starts->len > scanner->first_item) {
        g_array_append_val(scanner->starts, scanner->item_start);
        g_string_append_c(scanner->item.text, '\0');
    }
    scanner->item_start = scanner->item.text->len;
    scanner->item.tokens = 0;
    if (!is_last) {
        scanner->at++;
        return NULL;
    }
    scanner->piece = &scanner->outline;
    scanner->depth--;
    g_string_append_printf(scanner->outline.text, "%u,%u", scanner->first_item,
                           scanner->starts->len - scanner->first_item);
    return scanner_take(scanner, 1);
}

static const char *scanner_punctuation(Scanner *scanner)
{
    char mark = *scanner->at;

    scanner->members += mark == ':';
    scanner->depth += (mark == '{' || mark == '[') - (mark == '}' || mark == ']');
    if (scanner->depth > CODEC_MAX_NESTING)
        return "nesting is limited to " G_STRINGIFY(CODEC_MAX_NESTING) " levels";
    scanner_take(scanner, 1);
    if (mark == '[' && scanner->depth == scanner->list_depth) {
        scanner->piece = &scanner->item;
        scanner->first_item = scanner->starts->len;
    }
    return NULL;
}

static const char *scanner_token(Scanner *scanner)
{
    static const char words[][6] = {"true", "false", "null"};
    char first = *scanner->at;

    if (strchr(" \t\r\n", first) != NULL)
        return scanner_take(scanner, 1);
    if (scanner->previous == ',' && (first == ']' || first == '}'))
        return "nothing follows a comma";
    scanner->previous = first;
    if (scanner->piece == &scanner->item && scanner->depth == scanner->list_depth &&
        strchr(",]}", first) != NULL)
        return scanner_end_item(scanner);
    if (++scanner->piece->tokens > JSON_MAX_TOKENS)
        return "an entry, or what is around the entries, is limited to " G_STRINGIFY(
            JSON_MAX_TOKENS) " tokens";
    if (first == '"')
        return scanner_string(scanner);
    if (first == '-' || g_ascii_isdigit(first))
        return scanner_number(scanner);
    if (strchr("{}[]:,", first) != NULL)
        return scanner_punctuation(scanner);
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
    scanner->piece = &scanner->outline;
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

/* Returns what is wrong with `text`, or NULL. The caller owns `node` either way. */
static const char *json_document_read(JsonDocument *document, const char *text, json_object **node)
{
    json_tokener *tokener = document->tokener;

    json_tokener_reset(tokener);
    *node = json_tokener_parse_ex(tokener, text, -1);
    if (json_tokener_get_error(tokener) != json_tokener_success)
        return json_tokener_error_desc(json_tokener_get_error(tokener));
    if (json_tokener_get_parse_end(tokener) < strlen(text))
        return "more follows the end of a value";
    return NULL;
}

static const char *json_document_item_text(const JsonDocument *document, gsize index)
{
    return document->items->str + g_array_index(document->starts, gsize, index);
}

/* Reads the root and tries each item, so that nothing can fail later. */
static const char *json_document_check(JsonDocument *document, const Scanner *scanner)
{
    const char *fault = json_document_read(document, scanner->outline.text->str, &document->root);
    gsize members = json_syntax_count_members(document->root);

    for (guint i = 0; fault == NULL && i < document->starts->len; i++) {
        g_autoptr(json_object) item = NULL;

        fault = json_document_read(document, json_document_item_text(document, i), &item);
        members += json_syntax_count_members(item);
    }
    if (fault == NULL && members != scanner->members)
        return "an object has the same key twice";
    return fault;
}

static JsonDocument *json_document_new(void)
{
    JsonDocument *document = g_new0(JsonDocument, 1);

    /* json-c counts the innermost value as a level. */
    document->tokener = json_tokener_new_ex(CODEC_MAX_NESTING + 1);
    if (document->tokener == NULL)
        g_error("out of memory");
    document->items = g_string_new(NULL);
    document->starts = g_array_new(FALSE, FALSE, sizeof(gsize));
    return document;
}

JsonDocument *json_document_parse(const guint8 *payload, gsize size, int list_depth, GError **error)
{
    g_autoptr(JsonDocument) document = json_document_new();
    g_autoptr(GString) outline = g_string_new(NULL);
    Scanner scanner = {.outline.text = outline,
                       .item.text = document->items,
                       .starts = document->starts,
                       .list_depth = list_depth};
    const char *fault;

    if (!scanner_run(&scanner, payload, size, error))
        return NULL;
    fault = json_document_check(document, &scanner);
    if (fault == NULL)
        return g_steal_pointer(&document);
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID, "invalid JSON: %s", fault);
    return NULL;
}

void json_document_free(JsonDocument *document)
{
    json_tokener_free(document->tokener);
    json_object_put(document->root);
    g_string_free(document->items, TRUE);
    g_array_unref(document->starts);
    g_free(document);
}

json_object *json_document_root(const JsonDocument *document)
{
    return document->root;
}

gsize json_document_count(json_object *list)
{
    return (gsize)json_object_get_int64(json_object_array_get_idx(list, 1));
}

json_object *json_document_item(JsonDocument *document, json_object *list, gsize index)
{
    gsize first = (gsize)json_object_get_int64(json_object_array_get_idx(list, 0));
    json_object *item;

    json_document_read(document, json_document_item_text(document, first + index), &item);
    return item;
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

void json_syntax_append_value(const Lwm2mdValue *value, GString *out)
{
    switch (value->type) {
    case LWM2MD_TYPE_STRING:
    case LWM2MD_TYPE_CORELNK:
        json_syntax_append_string(value->data, value->size, out);
        break;
    case LWM2MD_TYPE_OPAQUE:
    case LWM2MD_TYPE_OBJLNK:
        g_string_append_c(out, '"');
        lwm2md_value_append_text(value, out);
        g_string_append_c(out, '"');
        break;
    case LWM2MD_TYPE_BOOLEAN:
        g_string_append(out, value->boolean ? "true" : "false");
        break;
    case LWM2MD_TYPE_FLOAT:
        value_append_double(value->real, out);
        break;
    default:
        lwm2md_value_append_text(value, out);
    }
}
