/* SenML (RFC 8428) as LwM2M uses it, apart from its two syntaxes. */
#pragma once

#include "codec/codec.h"
#include "model/path.h"

/* The fields that matter here. Units and sums are passed over like unknown ones. */
typedef enum {
    SENML_BASE_VERSION,
    SENML_BASE_NAME,
    SENML_BASE_TIME,
    SENML_BASE_VALUE,
    SENML_NAME,
    SENML_TIME,
    /* A record has one of these: */
    SENML_NUMBER,
    SENML_STRING,
    SENML_BOOLEAN,
    SENML_DATA,
    SENML_LINK,
    SENML_UNKNOWN,
} SenmlField;

#define SENML_NO_LABEL G_MININT

typedef struct {
    char name[5];
    int label;       /* in CBOR; with SENML_NO_LABEL, the name serves there too */
    Lwm2mdType type; /* Float stands for any number */
} SenmlFieldSpec;

extern const SenmlFieldSpec senml_fields[SENML_UNKNOWN];

/* Writing */

/* One record as it is to be written. Empty names and a `time` of zero are left out. */
typedef struct {
    char base_name[sizeof(PathText)], name[sizeof(PathText)];
    gboolean has_base_time;
    gint64 base_time, time; /* microseconds */
    SenmlField field;
    const Lwm2mdValue *value;
} SenmlEntry;

typedef struct {
    guint name_overhead; /* the bytes that a name takes beyond its text */
    void (*begin)(gsize count, GString *out);
    void (*write)(const SenmlEntry *entry, gboolean is_first, GString *out);
} SenmlSyntax;

/* Writes all of a pack but its end. Fails with NOT_ACCEPTABLE. */
gboolean senml_write(const SenmlSyntax *syntax, const Lwm2mdRecords *records, GString *out,
                     GError **error);

/* Reading. Whatever fails here fails with INVALID. */

/* One record as it was read. It borrows its bytes. */
typedef struct {
    Lwm2mdValue values[SENML_UNKNOWN]; /* of type None where absent */
    const char *digits[SENML_UNKNOWN]; /* of a number that came as decimal text, or NULL */
    gboolean is_null;
} SenmlRecord;

typedef struct {
    const CodecContext *context;
    Lwm2mdRecords *out;
    gboolean paths_only;
    /* The rest starts as zeros. */
    char base_name[2 * sizeof(PathText)];
    gint64 base_time;
    Lwm2mdValue base_value;
    gboolean has_output;
} SenmlReader;

/* Gives SENML_UNKNOWN for a field that may be ignored, and fails for one that may not. */
gboolean senml_find_field(const char *name, gsize size, SenmlField *field, GError **error);

/* Fails if `value` is of the wrong type for `field`, or the record has that field already. */
gboolean senml_record_set(SenmlRecord *record, SenmlField field, const Lwm2mdValue *value,
                          GError **error);

/* Notes that `field` is null. FALSE where that means nothing. */
gboolean senml_record_set_null(SenmlRecord *record, SenmlField field, const SenmlReader *reader);

gboolean senml_reader_add(SenmlReader *reader, const SenmlRecord *record, GError **error);
gboolean senml_reader_finish(const SenmlReader *reader, GError **error);
