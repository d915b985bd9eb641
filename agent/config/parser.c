/* Built on libyaml's events, since its own loader has no limits and takes duplicate keys. */
#include "config/parser.h"

#include "base/text.h"

#include <yaml.h>

#define NO_BREAK_SPACE "\xc2\xa0"

typedef struct {
    yaml_parser_t yaml;
    yaml_event_t event; /* the current one */
    char *file;         /* a GRefString */
    char *text;
    GHashTable *anchors; /* name -> finished node, borrowed from the tree or from `retired` */
    GPtrArray *retired;  /* keys and `<<` values: not in the tree, but they may have anchors */
    gsize aliased_nodes;
} Parser;

static Lwm2mdConfig *parser_read_node(Parser *parser, guint depth, GError **error);

static void parser_clear(Parser *parser)
{
    yaml_event_delete(&parser->event);
    yaml_parser_delete(&parser->yaml);
    g_hash_table_unref(parser->anchors);
    g_ptr_array_unref(parser->retired);
    g_ref_string_release(parser->file);
    g_free(parser->text);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Parser, parser_clear)

static guint parser_line(const Parser *parser)
{
    return (guint)parser->event.start_mark.line + 1;
}

#define parser_fail(parser, line, error, format, ...)                                              \
    lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s:%u: " format, (parser)->file, line, ##__VA_ARGS__)

static const char *parser_hint(const Parser *parser)
{
    const yaml_parser_t *yaml = &parser->yaml;
    glong index = MIN((glong)yaml->problem_mark.index, g_utf8_strlen(parser->text, -1));
    const char *place = g_utf8_offset_to_pointer(parser->text, index);

    if (*place == '\t')
        return "; indent with spaces, not tabs";
    if (g_str_has_prefix(place, "```"))
        return "; remove the lines with ```";
    if (strstr(yaml->problem, "mapping values") != NULL)
        return "; check the indentation, and put a value that contains ': ' in quotes";
    return "";
}

static gboolean parser_fail_syntax(const Parser *parser, GError **error)
{
    const yaml_parser_t *yaml = &parser->yaml;
    guint line = (guint)yaml->problem_mark.line + 1;

    if (yaml->problem == NULL)
        return parser_fail(parser, line, error, "out of memory");
    if (yaml->error == YAML_READER_ERROR)
        return parser_fail(parser, text_line_at(parser->text, yaml->problem_offset), error, "%s",
                           yaml->problem);
    if (yaml->context == NULL || yaml->context_mark.line == yaml->problem_mark.line)
        return parser_fail(parser, line, error, "not valid YAML: %s%s", yaml->problem,
                           parser_hint(parser));
    return parser_fail(parser, line, error, "not valid YAML: %s (%s from line %u)%s", yaml->problem,
                       yaml->context, (guint)yaml->context_mark.line + 1, parser_hint(parser));
}

static gboolean parser_advance(Parser *parser, GError **error)
{
    yaml_event_delete(&parser->event);
    return yaml_parser_parse(&parser->yaml, &parser->event) || parser_fail_syntax(parser, error);
}

static gboolean parser_check_depth(const Parser *parser, guint depth, GError **error)
{
    return depth <= PARSER_MAX_DEPTH ||
           parser_fail(parser, parser_line(parser), error,
                       "nested deeper than the limit of %d levels", PARSER_MAX_DEPTH);
}

/* Counts what an alias at `depth` would add, before anything is copied. */
static gboolean parser_charge_alias(Parser *parser, const Lwm2mdConfig *node, guint depth,
                                    GError **error)
{
    if (++parser->aliased_nodes > PARSER_MAX_ALIASED_NODES)
        return parser_fail(parser, parser_line(parser), error,
                           "aliases expand to more than the limit of %d values",
                           PARSER_MAX_ALIASED_NODES);
    if (node->children != NULL && !parser_check_depth(parser, depth, error))
        return FALSE;
    for (gsize i = 0; i < lwm2md_config_count(node); i++) {
        if (!parser_charge_alias(parser, lwm2md_config_at(node, i), depth + 1, error))
            return FALSE;
    }
    return TRUE;
}

static Lwm2mdConfig *parser_read_alias(Parser *parser, guint depth, GError **error)
{
    const char *name = (const char *)parser->event.data.alias.anchor;
    const Lwm2mdConfig *target = g_hash_table_lookup(parser->anchors, name);

    if (target == NULL) {
        (void)parser_fail(parser, parser_line(parser), error,
                          "the alias '*%.60s' names no anchor that ends before it", name);
        return NULL;
    }
    return parser_charge_alias(parser, target, depth, error) ? node_copy(target) : NULL;
}

/* Text pasted from a web page has no-break spaces, which YAML takes for letters. */
static gboolean parser_check_scalar(const Parser *parser, const char *text, GError **error)
{
    if (strlen(text) != parser->event.data.scalar.length)
        return parser_fail(parser, parser_line(parser), error, "text cannot contain a NUL");
    if (parser->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
        (g_str_has_prefix(text, NO_BREAK_SPACE) || g_str_has_suffix(text, NO_BREAK_SPACE) ||
         g_str_has_prefix(text, "-" NO_BREAK_SPACE) || strstr(text, ":" NO_BREAK_SPACE) != NULL))
        return parser_fail(parser, parser_line(parser), error,
                           "found a no-break space (U+00A0); replace it with a plain space");
    return TRUE;
}

static Lwm2mdConfig *parser_read_scalar(Parser *parser, GError **error)
{
    static const char *const nulls[] = {"", "~", "null", "Null", "NULL", NULL};
    const char *text = (const char *)parser->event.data.scalar.value;
    Lwm2mdConfig *node;

    if (!parser_check_scalar(parser, text, error))
        return NULL;
    if (parser->event.data.scalar.plain_implicit && g_strv_contains(nulls, text))
        return node_new(LWM2MD_CONFIG_ABSENT, parser->file, parser_line(parser));
    node = node_new(LWM2MD_CONFIG_SCALAR, parser->file, parser_line(parser));
    node->text = g_ref_string_new(text);
    return node;
}

static gboolean parser_read_item(Parser *parser, Lwm2mdConfig *list, guint depth, GError **error)
{
    Lwm2mdConfig *item = parser_read_node(parser, depth + 1, error);

    if (item != NULL)
        node_append(list, NULL, item);
    return item != NULL;
}

static gboolean parser_check_key(const Parser *parser, const Lwm2mdConfig *mapping,
                                 const Lwm2mdConfig *key, GError **error)
{
    const Lwm2mdConfig *twin;
    g_autofree char *name = NULL;

    if (key->kind != LWM2MD_CONFIG_SCALAR)
        return parser_fail(parser, key->line, error, "expected a name or a number as the key");
    twin = node_find(mapping, key->text);
    if (twin == NULL)
        return TRUE;
    name = node_excerpt(key->text);
    return parser_fail(parser, key->line, error, "duplicate key '%s'; it is already on line %u",
                       name, twin->line);
}

static gboolean parser_read_entry(Parser *parser, Lwm2mdConfig *mapping, guint depth,
                                  GError **error)
{
    guint line = parser_line(parser);
    Lwm2mdConfig *key = parser_read_node(parser, depth + 1, error);
    Lwm2mdConfig *value;

    if (key == NULL)
        return FALSE;
    g_ptr_array_add(parser->retired, key);
    if (!parser_check_key(parser, mapping, key, error) || !parser_advance(parser, error))
        return FALSE;
    value = parser_read_node(parser, depth + 1, error);
    if (value == NULL)
        return FALSE;
    value->line = line;
    node_append(mapping, key->text, value);
    return TRUE;
}

static gboolean parser_inherit(Parser *parser, Lwm2mdConfig *mapping, const Lwm2mdConfig *source,
                               GError **error)
{
    if (source->kind != LWM2MD_CONFIG_MAPPING)
        return parser_fail(parser, source->line, error, "'<<' takes a mapping or a list of them");
    for (gsize i = 0; i < lwm2md_config_count(source); i++) {
        const Lwm2mdConfig *child = lwm2md_config_at(source, i);

        if (node_find(mapping, child->key) == NULL)
            node_append(mapping, child->key, node_copy(child));
    }
    return TRUE;
}

/* Replaces the `<<` entry by those of its mappings that `mapping` lacks. */
static gboolean parser_resolve_merge_key(Parser *parser, Lwm2mdConfig *mapping, GError **error)
{
    Lwm2mdConfig *sources = node_find(mapping, "<<");

    if (sources == NULL)
        return TRUE;
    g_ptr_array_add(parser->retired, node_detach(sources));
    /* The copies count as aliased, or `<<` within `<<` would multiply them unseen. */
    if (!parser_charge_alias(parser, sources, 0, error))
        return FALSE;
    if (sources->kind != LWM2MD_CONFIG_LIST)
        return parser_inherit(parser, mapping, sources, error);
    for (gsize i = 0; i < lwm2md_config_count(sources); i++) {
        if (!parser_inherit(parser, mapping, lwm2md_config_at(sources, i), error))
            return FALSE;
    }
    return TRUE;
}

static Lwm2mdConfig *parser_read_collection(Parser *parser, Lwm2mdConfigKind kind, guint depth,
                                            GError **error)
{
    g_autoptr(Lwm2mdConfig) node = node_new(kind, parser->file, parser_line(parser));

    if (!parser_check_depth(parser, depth, error))
        return NULL;
    while (parser_advance(parser, error)) {
        yaml_event_type_t type = parser->event.type;

        if (type == YAML_SEQUENCE_END_EVENT || type == YAML_MAPPING_END_EVENT)
            return parser_resolve_merge_key(parser, node, error) ? g_steal_pointer(&node) : NULL;
        if (kind == LWM2MD_CONFIG_LIST ? !parser_read_item(parser, node, depth, error)
                                       : !parser_read_entry(parser, node, depth, error))
            return NULL;
    }
    return NULL;
}

typedef struct {
    Lwm2mdConfigKind kind;
    const char *anchor, *tag;
} NodeStart;

static NodeStart parser_describe(const yaml_event_t *event)
{
    if (event->type == YAML_SCALAR_EVENT)
        return (NodeStart){LWM2MD_CONFIG_SCALAR, (char *)event->data.scalar.anchor,
                           (char *)event->data.scalar.tag};
    if (event->type == YAML_SEQUENCE_START_EVENT)
        return (NodeStart){LWM2MD_CONFIG_LIST, (char *)event->data.sequence_start.anchor,
                           (char *)event->data.sequence_start.tag};
    return (NodeStart){LWM2MD_CONFIG_MAPPING, (char *)event->data.mapping_start.anchor,
                       (char *)event->data.mapping_start.tag};
}

/* A tag that changes the meaning (!include, !!binary, or the start of an unquoted "!secret") must
 * not be dropped in silence. */
static gboolean parser_check_tag(const Parser *parser, const char *tag, GError **error)
{
    static const char *const harmless[] = {
        YAML_STR_TAG, YAML_INT_TAG, YAML_FLOAT_TAG, YAML_BOOL_TAG, YAML_SEQ_TAG, YAML_MAP_TAG, NULL,
    };

    return tag == NULL || g_strv_contains(harmless, tag) ||
           parser_fail(parser, parser_line(parser), error,
                       "tags are not supported; put a value that starts with '!' in quotes");
}

/* Reads the node that starts at the current event, and stops at its last. */
static Lwm2mdConfig *parser_read_node(Parser *parser, guint depth, GError **error)
{
    g_autofree char *anchor = NULL;
    Lwm2mdConfig *node;
    NodeStart start;

    if (parser->event.type == YAML_ALIAS_EVENT)
        return parser_read_alias(parser, depth, error);
    start = parser_describe(&parser->event);
    if (!parser_check_tag(parser, start.tag, error))
        return NULL;
    anchor = g_strdup(start.anchor);
    node = start.kind == LWM2MD_CONFIG_SCALAR
               ? parser_read_scalar(parser, error)
               : parser_read_collection(parser, start.kind, depth, error);
    if (node != NULL && anchor != NULL)
        g_hash_table_insert(parser->anchors, g_steal_pointer(&anchor), node);
    return node;
}

/* An empty document, as after a closing "---", is passed over. */
static gboolean parser_read_document(Parser *parser, Lwm2mdConfig **document, GError **error)
{
    g_autoptr(Lwm2mdConfig) node = NULL;

    g_hash_table_remove_all(parser->anchors);
    if (!parser_advance(parser, error))
        return FALSE;
    node = parser_read_node(parser, 1, error);
    if (node == NULL || !lwm2md_config_expect(node, LWM2MD_CONFIG_MAPPING, error))
        return FALSE;
    if (node->kind == LWM2MD_CONFIG_ABSENT)
        return TRUE;
    if (*document != NULL)
        return parser_fail(parser, node->line, error,
                           "a second document starts here; remove the '---' before it");
    *document = g_steal_pointer(&node);
    return TRUE;
}

static Lwm2mdConfig *parser_read_stream(Parser *parser, GError **error)
{
    g_autoptr(Lwm2mdConfig) document = NULL;

    while (parser_advance(parser, error)) {
        if (parser->event.type == YAML_STREAM_END_EVENT)
            return document != NULL ? g_steal_pointer(&document)
                                    : node_new(LWM2MD_CONFIG_MAPPING, parser->file, 1);
        if (parser->event.type == YAML_DOCUMENT_START_EVENT &&
            !parser_read_document(parser, &document, error))
            return NULL;
    }
    return NULL;
}

Lwm2mdConfig *parser_parse(const char *file, const char *bytes, gsize size, GError **error)
{
    g_auto(Parser) parser = {
        .file = g_ref_string_new(file),
        .text = text_decode(file, bytes, size, error),
        .anchors = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .retired = g_ptr_array_new_with_free_func((GDestroyNotify)node_free),
    };

    if (parser.text == NULL)
        return NULL;
    if (!yaml_parser_initialize(&parser.yaml))
        g_error("out of memory");
    yaml_parser_set_input_string(&parser.yaml, (const guchar *)parser.text, strlen(parser.text));
    return parser_read_stream(&parser, error);
}
