#include <math.h>

#include "base/clock.h"
#include "codec/decimal.h"
#include "codec/resolve.h"
#include "codec/senml.h"
#include "model/value.h"

#define SENML_VERSION 10

/* Seconds that still fit 64 bits as microseconds. */
#define MAX_SECONDS 9e12

const SenmlFieldSpec senml_fields[SENML_UNKNOWN] = {
    [SENML_BASE_VERSION] = {"bver", -1, LWM2MD_TYPE_FLOAT},
    [SENML_BASE_NAME] = {"bn", -2, LWM2MD_TYPE_STRING},
    [SENML_BASE_TIME] = {"bt", -3, LWM2MD_TYPE_FLOAT},
    [SENML_BASE_VALUE] = {"bv", -5, LWM2MD_TYPE_FLOAT},
    [SENML_NAME] = {"n", 0, LWM2MD_TYPE_STRING},
    [SENML_TIME] = {"t", 6, LWM2MD_TYPE_FLOAT},
    [SENML_NUMBER] = {"v", 2, LWM2MD_TYPE_FLOAT},
    [SENML_STRING] = {"vs", 3, LWM2MD_TYPE_STRING},
    [SENML_BOOLEAN] = {"vb", 4, LWM2MD_TYPE_BOOLEAN},
    [SENML_DATA] = {"vd", 8, LWM2MD_TYPE_OPAQUE},
    [SENML_LINK] = {"vlo", SENML_NO_LABEL, LWM2MD_TYPE_STRING},
};

gboolean senml_find_field(const char *name, gsize size, SenmlField *field, GError **error)
{
    g_autofree char *shown = NULL;

    for (*field = 0; *field < SENML_UNKNOWN; ++*field) {
        const char *known = senml_fields[*field].name;

        if (strlen(known) == size && memcmp(known, name, size) == 0)
            return TRUE;
    }
    if (size == 0 || name[size - 1] != '_')
        return TRUE;
    shown = g_utf8_make_valid(name, (gssize)MIN(size, 40));
    return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                       "the field \"%s\" must be understood, and is unknown", shown);
}

static gboolean senml_has(const SenmlRecord *record, SenmlField field)
{
    return record->values[field].type != LWM2MD_TYPE_NONE;
}

gboolean senml_record_set(SenmlRecord *record, SenmlField field, const Lwm2mdValue *value,
                          GError **error)
{
    const SenmlFieldSpec *spec = &senml_fields[field];
    Lwm2mdValue checked = *value;

    if (senml_has(record, field))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a record has \"%s\" twice", spec->name);
    if (spec->type == LWM2MD_TYPE_FLOAT && !value_type_is_number(value->type))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "\"%s\" must be a number", spec->name);
    if (!value_convert(&checked, spec->type, error)) {
        g_prefix_error(error, "\"%s\": ", spec->name);
        return FALSE;
    }
    record->values[field] = *value;
    return TRUE;
}

gboolean senml_record_set_null(SenmlRecord *record, SenmlField field, const SenmlReader *reader)
{
    if (!reader->context->removing || field < SENML_NUMBER || field == SENML_UNKNOWN)
        return FALSE;
    record->is_null = TRUE;
    return TRUE;
}

/* Leaves `time`, in microseconds, as it is if the record lacks `field`. */
static gboolean senml_read_time(const SenmlRecord *record, SenmlField field, gint64 *time,
                                GError **error)
{
    double seconds = value_to_double(&record->values[field]), whole = trunc(seconds);
    Decimal exact;

    if (!senml_has(record, field))
        return TRUE;
    if (fabs(seconds) > MAX_SECONDS)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the time is out of range");
    if (record->digits[field] == NULL || !decimal_parse(record->digits[field], 6, &exact) ||
        !decimal_to_signed(&exact, time))
        *time = (gint64)whole * G_USEC_PER_SEC + llround((seconds - whole) * G_USEC_PER_SEC);
    return TRUE;
}

/* Leaves `name` as it is if the record lacks `field`. */
static gboolean senml_read_name(const SenmlRecord *record, SenmlField field, char *name, gsize room,
                                GError **error)
{
    const Lwm2mdValue *text = &record->values[field];

    if (!senml_has(record, field))
        return TRUE;
    if (text->size >= room)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a name is too long to be a path");
    memcpy(name, text->data, text->size);
    name[text->size] = '\0';
    return TRUE;
}

static gboolean senml_read_bases(SenmlReader *reader, const SenmlRecord *record, GError **error)
{
    if (value_to_double(&record->values[SENML_BASE_VERSION]) > SENML_VERSION)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "SenML versions after " G_STRINGIFY(SENML_VERSION) " are not supported");
    if (senml_has(record, SENML_BASE_VALUE))
        reader->base_value = record->values[SENML_BASE_VALUE];
    return senml_read_name(record, SENML_BASE_NAME, reader->base_name, sizeof reader->base_name,
                           error) &&
           senml_read_time(record, SENML_BASE_TIME, &reader->base_time, error);
}

/* Whole numbers stay exact. FALSE if their sum fits no type. */
static gboolean senml_add_base(const Lwm2mdValue *base, Lwm2mdValue *value)
{
    Lwm2mdValue a = *base, b = *value;

    if (a.type == LWM2MD_TYPE_FLOAT || b.type == LWM2MD_TYPE_FLOAT) {
        *value = *LWM2MD_FLOAT(value_to_double(&a) + value_to_double(&b));
        return TRUE;
    }
    if (b.type == LWM2MD_TYPE_UNSIGNED) {
        a = *value;
        b = *base;
    }
    value->type = LWM2MD_TYPE_INTEGER;
    if (a.type != LWM2MD_TYPE_UNSIGNED &&
        !__builtin_add_overflow(a.integer, b.integer, &value->integer))
        return TRUE;
    value->type = LWM2MD_TYPE_UNSIGNED;
    if (a.type != LWM2MD_TYPE_UNSIGNED)
        return !__builtin_add_overflow(a.integer, b.integer, &value->uinteger);
    return b.type != LWM2MD_TYPE_UNSIGNED &&
           !__builtin_add_overflow(a.uinteger, b.integer, &value->uinteger);
}

static gboolean senml_read_value(const SenmlReader *reader, const SenmlRecord *record,
                                 SenmlField field, const Lwm2mdPath *path, Lwm2mdValue *value,
                                 GError **error)
{
    const Lwm2mdValue *given = &record->values[field];

    *value = *given;
    if (field == SENML_LINK)
        return value_parse(LWM2MD_TYPE_OBJLNK, given->data, given->size, value, error) ||
               resolve_blame(path, error);
    if (field != SENML_NUMBER)
        return resolve_link(reader->context, path, value, error);
    if (value_to_double(&reader->base_value) != 0)
        return senml_add_base(&reader->base_value, value) ||
               lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "%s: the sum with the base value does not fit 64 bits", PATH_TEXT(path));
    return record->digits[field] == NULL ||
           resolve_number(reader->context, path, record->digits[field], value, error);
}

static gboolean senml_resolve_time(const SenmlReader *reader, const SenmlRecord *record,
                                   gint64 *time, GError **error)
{
    gint64 offset = 0, sum;

    if (!senml_read_time(record, SENML_TIME, &offset, error))
        return FALSE;
    if (__builtin_add_overflow(reader->base_time, offset, &sum) || sum <= 0 ||
        sum >= CODEC_EARLIEST_TIME)
        return resolve_time(reader->base_time, offset, time, error);
    return resolve_time(MAX(clock_wall(), 0), sum, time, error);
}

/* Gives SENML_UNKNOWN for a record with no value. */
static gboolean senml_find_value(const SenmlRecord *record, SenmlField *found, GError **error)
{
    *found = SENML_UNKNOWN;
    for (SenmlField field = SENML_NUMBER; field < SENML_UNKNOWN; field++) {
        if (!senml_has(record, field))
            continue;
        if (*found != SENML_UNKNOWN)
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a record has both \"%s\" and \"%s\"",
                               senml_fields[*found].name, senml_fields[field].name);
        *found = field;
    }
    return TRUE;
}

static gboolean senml_add_value(const SenmlReader *reader, const SenmlRecord *record,
                                SenmlField field, const Lwm2mdPath *path, GError **error)
{
    Lwm2mdRecord *added;
    Lwm2mdValue value;

    if (record->is_null && field != SENML_UNKNOWN)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: the record has a value and a null",
                           PATH_TEXT(path));
    if (record->is_null)
        return resolve_removal(path, reader->out, error);
    if (field == SENML_UNKNOWN)
        return resolve_emptiness(reader->context, path, reader->out) ||
               lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: the record has no value",
                           PATH_TEXT(path));
    if (!senml_read_value(reader, record, field, path, &value, error))
        return FALSE;
    added = resolve_add(reader->context, path, &value, reader->out, error);
    return added != NULL && senml_resolve_time(reader, record, &added->time, error);
}

static gboolean senml_add_path(const SenmlReader *reader, const SenmlRecord *record,
                               SenmlField field, const Lwm2mdPath *path, GError **error)
{
    if (field != SENML_UNKNOWN)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: a list of paths takes no values",
                           PATH_TEXT(path));
    if (!senml_has(record, SENML_NAME) && *reader->base_name == '\0')
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a record has no name");
    lwm2md_records_add(reader->out, path, NULL);
    return TRUE;
}

gboolean senml_reader_add(SenmlReader *reader, const SenmlRecord *record, GError **error)
{
    char name[sizeof reader->base_name] = "";
    SenmlField field;
    Lwm2mdPath path;

    if (!senml_read_bases(reader, record, error) || !senml_find_value(record, &field, error) ||
        !senml_read_name(record, SENML_NAME, name, sizeof name, error))
        return FALSE;
    /* A record may be there just to set the bases. */
    if (!reader->paths_only && field == SENML_UNKNOWN && !record->is_null &&
        !senml_has(record, SENML_NAME))
        return TRUE;
    reader->has_output = TRUE;
    if (!resolve_path(reader->context, reader->base_name, name, &path, error))
        return FALSE;
    return reader->paths_only ? senml_add_path(reader, record, field, &path, error)
                              : senml_add_value(reader, record, field, &path, error);
}

gboolean senml_reader_finish(const SenmlReader *reader, GError **error)
{
    Lwm2mdPath path;

    if (reader->has_output)
        return TRUE;
    if (reader->paths_only)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the list of paths is empty");
    if (!resolve_path(reader->context, reader->base_name, NULL, &path, error))
        return FALSE;
    return resolve_emptiness(reader->context, &path, reader->out) || *reader->base_name == '\0' ||
           path.depth < PATH_RESOURCE ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: the record has no value",
                       PATH_TEXT(&path));
}
