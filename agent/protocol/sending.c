#include "protocol/sending.h"

#include "codec/codec.h"
#include "model/path.h"
#include "model/records.h"
#include "model/value.h"
#include "protocol/core-objects.h"
#include "protocol/sender.h"

typedef struct Sending Sending;

typedef struct {
    Sending *sending;
    Lwm2mdSendResult result; /* owns its detail */
} Slot;

struct Sending {
    Lwm2mdSendFunc done;
    gpointer data;
    GError *error;
    Timer report;
    guint pending, count;
    Slot slots[];
};

static void sending_report(gpointer data)
{
    Sending *sending = data;
    g_autofree const Lwm2mdSendResult **results = g_new(const Lwm2mdSendResult *, sending->count);

    for (guint i = 0; i < sending->count; i++)
        results[i] = &sending->slots[i].result;
    sending->done(results, sending->count, sending->error, sending->data);
    for (guint i = 0; i < sending->count; i++)
        g_free((char *)sending->slots[i].result.detail);
    g_clear_error(&sending->error);
    g_free(sending);
}

static void sending_release(Sending *sending)
{
    if (--sending->pending == 0)
        timer_start(&sending->report, 0);
}

static void sending_on_outcome(Lwm2mdSendOutcome outcome, const char *detail, gpointer data)
{
    Slot *slot = data;

    slot->result.outcome = outcome;
    slot->result.detail = g_strdup(detail);
    sending_release(slot->sending);
}

static gboolean sending_check_record(const Tree *tree, Lwm2mdRecord *record, GError **error)
{
    const Lwm2mdPath *path = &record->path;
    const Lwm2mdResourceSpec *spec = tree_find_spec(tree, path->object, path->resource);
    Lwm2mdPath instance = path_prefix(path, PATH_INSTANCE);

    if (!tree_require(tree, &instance, error))
        return FALSE;
    if (path->depth < PATH_RESOURCE || spec == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND, "it is no resource");
    if (!(spec->flags & LWM2MD_READ) || path->object == OBJECT_SECURITY)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "it cannot be read");
    if ((path->depth == PATH_ITEM) != ((spec->flags & LWM2MD_MULTIPLE) != 0))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s",
                           path->depth == PATH_ITEM ? "the resource has no items"
                                                    : "a multiple resource needs an item's id");
    if (record->time != 0 && record->time < CODEC_EARLIEST_TIME)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "SenML cannot carry a time before July 1978");
    return value_convert(&record->value, spec->type, error);
}

/* The values of `records`, each of its resource's type. */
static Lwm2mdRecords *sending_check(const Tree *tree, const Lwm2mdRecords *records, GError **error)
{
    g_autoptr(Lwm2mdRecords) checked = lwm2md_records_new();

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        Lwm2mdRecord record = *lwm2md_records_at(records, i);

        if (record.value.type == LWM2MD_TYPE_NONE)
            continue;
        if (!sending_check_record(tree, &record, error)) {
            g_prefix_error(error, "%s: ", PATH_TEXT(&record.path));
            return NULL;
        }
        records_add_record(checked, &record);
    }
    if (lwm2md_records_count(checked) > 0)
        return g_steal_pointer(&checked);
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_NOT_FOUND, "there is no value to send");
    return NULL;
}

void sending_start(const Context *context, const Roster *roster, guint16 server,
                   const Lwm2mdRecords *records, Lwm2mdSendFunc done, gpointer data)
{
    const GPtrArray *servers = roster_get_servers(roster);
    Sending *sending = g_malloc0(sizeof(Sending) + servers->len * sizeof(Slot));
    g_autoptr(Lwm2mdRecords) checked = sending_check(context->tree, records, &sending->error);

    sending->done = done;
    sending->data = data;
    sending->pending = 1;
    timer_init(&sending->report, sending_report, sending);
    for (guint i = 0; i < servers->len && checked != NULL; i++) {
        const Server *candidate = servers->pdata[i];
        Slot *slot = &sending->slots[sending->count];

        if (server != 0 && candidate->account->id != server)
            continue;
        *slot = (Slot){sending, {.server = candidate->account->id}};
        sending->count++;
        sending->pending++;
        sender_send(candidate->sender, checked, sending_on_outcome, slot);
    }
    if (checked != NULL && sending->count == 0)
        g_set_error(&sending->error, LWM2MD_ERROR, LWM2MD_ERROR_UNAVAILABLE,
                    server != 0 ? "there is no server with that id" : "there is no server");
    sending_release(sending);
}
