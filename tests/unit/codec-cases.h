/* Tables of payloads and the records that they stand for. */
#pragma once

#include "codec-support.h"

typedef enum {
    BOTH,        /* the payload and the records turn into each other */
    READS,       /* the payload decodes to the records */
    WRITES,      /* the records encode to the payload */
    REFUSES,     /* the payload is invalid, and the last field is part of the message */
    CANNOT_CARRY /* the records do not encode, and the payload field is part of the message */
} Check;

/* JSON payloads have ' for " and ` for '. */
typedef struct {
    Check check;
    const char *target, *payload, *records;
} Case;

static inline void check_failure(int format, const Case *row, const GString *payload)
{
    CodecContext context = context_for(row->target);
    g_autoptr(GString) out = g_string_new(NULL);
    g_autoptr(Lwm2mdRecords) records = NULL;
    g_autoptr(GError) error = NULL;

    if (row->check == REFUSES) {
        g_assert_null(decode(format, &context, payload, &error));
        assert_failure(error, LWM2MD_ERROR_INVALID, row->records);
        return;
    }
    records = records_from(row->records);
    g_assert_false(codec_find(format)->encode(&context, records, out, &error));
    assert_failure(error, LWM2MD_ERROR_NOT_ACCEPTABLE, row->payload);
}

static inline void check_case(int format, const Case *row)
{
    g_autoptr(GString) payload =
        payload_from(format, row->check == CANNOT_CARRY ? "" : row->payload);
    CodecContext context = context_for(row->target);
    g_autoptr(Lwm2mdRecords) records = NULL;
    gboolean is_json = format == FORMAT_JSON || format == FORMAT_SENML_JSON;

    g_strdelimit(payload->str, is_json ? "'" : "", '"');
    g_strdelimit(payload->str, is_json ? "`" : "", '\'');
    if (row->check == REFUSES || row->check == CANNOT_CARRY) {
        check_failure(format, row, payload);
        return;
    }
    records = records_from(row->records);
    if (row->check != WRITES)
        assert_decodes(format, &context, payload, records);
    if (row->check != READS)
        assert_encodes(format, &context, records, payload);
}
