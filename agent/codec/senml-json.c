/* SenML in JSON: an array of objects. */
#include "codec/decimal.h"
#include "codec/formats.h"
#include "codec/json-syntax.h"
#include "codec/resolve.h"
#include "codec/senml.h"
#include "model/value.h"

/* The pack is the root. */
#define PACK_DEPTH 1

static void senml_json_begin(gsize count, GString *out)
{
    g_string_append_c(out, '[');
}

static void senml_json_write_key(SenmlField field, GString *out)
{
    g_string_append(out, out->str[out->len - 1] == '{' ? "\"" : ",\"");
    g_string_append(out, senml_fields[field].name);
    g_string_append(out, "\":");
}

/* Base64 in the URL-safe alphabet, without padding. */
static void senml_json_write_data(const Lwm2mdValue *value, GString *out)
{
    g_autofree char *text = g_base64_encode((const guchar *)value->data, value->size);

    g_strdelimit(text, "+", '-');
    g_strdelimit(text, "/", '_');
    json_syntax_append_string(text, strcspn(text, "="), out);
}

static void senml_json_write_field(SenmlField field, const Lwm2mdValue *value, GString *out)
{
    senml_json_write_key(field, out);
    if (value->type == LWM2MD_TYPE_OPAQUE)
        senml_json_write_data(value, out);
    else
        json_syntax_append_value(value, out);
}

static void senml_json_write_time(SenmlField field, gint64 microseconds, GString *out)
{
    senml_json_write_key(field, out);
    decimal_append_seconds(microseconds, out);
}

static void senml_json_write(const SenmlEntry *entry, gboolean is_first, GString *out)
{
    g_string_append(out, is_first ? "{" : ",{");
    if (*entry->base_name != '\0')
        senml_json_write_field(SENML_BASE_NAME, LWM2MD_STRING(entry->base_name), out);
    if (entry->has_base_time)
        senml_json_write_time(SENML_BASE_TIME, entry->base_time, out);
    if (*entry->name != '\0')
        senml_json_write_field(SENML_NAME, LWM2MD_STRING(entry->name), out);
    senml_json_write_field(entry->field, entry->value, out);
    if (entry->time != 0)
        senml_json_write_time(SENML_TIME, entry->time, out);
    g_string_append_c(out, '}');
}

static gboolean senml_json_encode(const CodecContext *context, const Lwm2mdRecords *records,
                                  GString *out, GError **error)
{
    static const SenmlSyntax syntax = {sizeof "\"n\":\"\",", senml_json_begin, senml_json_write};

    if (!senml_write(&syntax, records, out, error))
        return FALSE;
    g_string_append_c(out, ']');
    return TRUE;
}

/* `data` gets the bytes of "vd", which the record borrows. */
static gboolean senml_json_read_field(SenmlRecord *record, SenmlField field, json_object *member,
                                      GByteArray **data, GError **error)
{
    json_type type = json_object_get_type(member);
    const char *text = json_object_get_string(member);
    Lwm2mdValue value = {.type = LWM2MD_TYPE_NONE};

    if (type == json_type_boolean) {
        value = *LWM2MD_BOOLEAN(json_object_get_boolean(member));
    } else if (type == json_type_int || type == json_type_double) {
        record->digits[field] = text;
        if (!resolve_integer(text, &value) &&
            !value_parse(LWM2MD_TYPE_FLOAT, text, strlen(text), &value, error))
            return FALSE;
    } else if (type == json_type_string && field == SENML_DATA) {
        *data = value_decode_base64(text, strlen(text), error);
        if (*data == NULL)
            return FALSE;
        value = *LWM2MD_OPAQUE((*data)->data, (*data)->len);
    } else if (type == json_type_string) {
        value = *LWM2MD_STRING(text);
    }
    return senml_record_set(record, field, &value, error);
}

static gboolean senml_json_read_record(json_object *object, SenmlReader *reader, GError **error)
{
    g_autoptr(GByteArray) data = NULL;
    SenmlRecord record = {0};
    SenmlField field;

    if (!json_object_is_type(object, json_type_object))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "each record must be an object");
    for (struct lh_entry *member = json_object_get_object(object)->head; member != NULL;
         member = member->next) {
        const char *key = lh_entry_k(member);

        if (!senml_find_field(key, strlen(key), &field, error))
            return FALSE;
        if (lh_entry_v(member) == NULL && senml_record_set_null(&record, field, reader))
            continue;
        if (field != SENML_UNKNOWN &&
            !senml_json_read_field(&record, field, lh_entry_v(member), &data, error))
            return FALSE;
    }
    return senml_reader_add(reader, &record, error);
}

static gboolean senml_json_read(SenmlReader *reader, const guint8 *payload, gsize size,
                                GError **error)
{
    g_autoptr(JsonDocument) document = json_document_parse(payload, size, PACK_DEPTH, error);
    json_object *pack;

    if (document == NULL)
        return FALSE;
    pack = json_document_root(document);
    if (!json_object_is_type(pack, json_type_array))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected an array of records");
    for (gsize i = 0; i < json_document_count(pack); i++) {
        g_autoptr(json_object) object = json_document_item(document, pack, i);

        if (!senml_json_read_record(object, reader, error))
            return FALSE;
    }
    return senml_reader_finish(reader, error);
}

static gboolean senml_json_decode(const CodecContext *context, const guint8 *payload, gsize size,
                                  Lwm2mdRecords *out, GError **error)
{
    return senml_json_read(&(SenmlReader){.context = context, .out = out}, payload, size, error);
}

static gboolean senml_json_decode_paths(const CodecContext *context, const guint8 *payload,
                                        gsize size, Lwm2mdRecords *out, GError **error)
{
    SenmlReader reader = {.context = context, .out = out, .paths_only = TRUE};

    return senml_json_read(&reader, payload, size, error);
}

const Codec senml_json_codec = {
    .name = "senml-json",
    .format = FORMAT_SENML_JSON,
    .since = VERSION(1, 1),
    .flags = CODEC_MANY | CODEC_TIMES | CODEC_ANY_PATH,
    .encode = senml_json_encode,
    .decode = senml_json_decode,
    .decode_paths = senml_json_decode_paths,
};
