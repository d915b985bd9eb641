/* The request handlers. An input's first part picks the setup, and each later one is a step: a byte
 * for its kind, and then its arguments. */
#include "fuzz.h"
#include "model/path.h"
#include "model/records.h"
#include "network.h"
#include "objects.h"
#include "rig.h"
#include "transport/pdu.h"

#define MAX_STEPS 48

typedef void (*StepFunc)(Rig *rig, Reader arguments);

/* Options and payload as they are on the wire, in a block of just their size. Free it. */
static guint8 *requests_parse(Reader body, ParsedPdu *parsed)
{
    g_autofree guint8 *exact = g_malloc(MAX(body.left, 1));

    memcpy(exact, body.data, body.left);
    if (!pdu_check_body(exact, body.left) || pdu_parse_body(exact, body.left, parsed) != NULL)
        return NULL;
    return g_steal_pointer(&exact);
}

static Lwm2mdRecords *requests_collect(const Rig *rig, const Lwm2mdPath *path)
{
    Lwm2mdRecords *records = lwm2md_records_new();

    tree_collect(rig->tree, path, NULL, NULL, records);
    return records;
}

/* What a management server is refused changes nothing. A refused bootstrap is taken back whole. */
static void requests_deliver(const Rig *rig, guint peer, const Message *request)
{
    gboolean reads = request->code == METHOD_GET || request->code == METHOD_FETCH;
    g_autoptr(Lwm2mdRecords) before = NULL, after = NULL;

    if (!reads && rig->setup < SETUP_BOOTSTRAP_1_0)
        before = requests_collect(rig, PATH_ROOT);
    if (CODE_CLASS(network_request(peer, request)) < 4 || before == NULL)
        return;
    after = requests_collect(rig, PATH_ROOT);
    g_assert_true(records_equal(before, after));
}

/* The peer, the method, the token, the message id, and the body. An id from 128 on is of a message
 * that is not confirmable. */
static void step_request(Rig *rig, Reader arguments)
{
    guint peer = input_byte(&arguments), method = input_byte(&arguments);
    guint token = input_byte(&arguments), id = input_byte(&arguments);
    ParsedPdu parsed;
    g_autofree guint8 *body = requests_parse(arguments, &parsed);

    if (body == NULL)
        return;
    parsed.message.code = (guint8)MAX(method % (METHOD_IPATCH + 1), METHOD_GET);
    parsed.message.token = (Token){token != 0, {(guint8)token}};
    parsed.message.id = (int)id;
    parsed.message.confirmable = id < 128;
    requests_deliver(rig, peer, &parsed.message);
}

/* The peer, the code, and the body. */
static void step_respond(Rig *rig, Reader arguments)
{
    guint peer = input_byte(&arguments), code = input_byte(&arguments);
    ParsedPdu parsed;
    g_autofree guint8 *body = requests_parse(arguments, &parsed);

    if (body == NULL || CODE_CLASS(code) < 2)
        return;
    parsed.message.code = (guint8)code;
    network_respond(peer, &parsed.message);
}

static void step_wait(Rig *rig, Reader arguments)
{
    rig_wait(input_byte(&arguments));
}

static void step_mood(Rig *rig, Reader arguments)
{
    network_set_mood(input_byte(&arguments) % MOOD_COUNT);
}

/* The object, the instance, the resource, and the number to set it from. */
static void step_change(Rig *rig, Reader arguments)
{
    guint16 object = OBJECT_PROMPT + input_byte(&arguments) % 3;
    guint16 instance = input_byte(&arguments) % (object == OBJECT_FIXED ? 1 : 4);
    guint16 resource = input_byte(&arguments) % 32;

    objects_change(rig->tree, LWM2MD_PATH(object, instance, resource), input_byte(&arguments));
}

static void step_finish(Rig *rig, Reader arguments)
{
    objects_finish_tasks(input_byte(&arguments) % 2 == 0);
}

static void requests_on_sent(const Lwm2mdSendResult *const *results, gsize count,
                             const GError *error, gpointer data)
{
    fuzz_check_outcome(count > 0, error);
}

static void step_send(Rig *rig, Reader arguments)
{
    g_autoptr(Lwm2mdRecords) records = requests_collect(rig, LWM2MD_PATH(OBJECT_PROMPT, 0, 2));
    Uplink *uplink = client_get_uplink(rig->client);

    if (lwm2md_records_count(records) > 0)
        uplink->send(uplink, input_byte(&arguments) % 3, records, requests_on_sent, NULL);
}

static void step_restart(Rig *rig, Reader arguments)
{
    rig_stop(rig);
    rig_start(rig, rig->setup);
}

static void requests_run(Reader input, Setup first, Setup end)
{
    static const StepFunc steps[] = {step_request, step_respond, step_wait, step_mood,
                                     step_change,  step_finish,  step_send, step_restart};
    Reader part = {0};
    Setup setup;
    Rig rig;

    /* libFuzzer learns the key from the check for it, and a refusal quotes what it was sent. */
    if (input.left > 0 && memmem(input.data, input.left, NETWORK_SECRET, strlen(NETWORK_SECRET)))
        return;
    input_next_part(&input, &part);
    setup = first + input_byte(&part) % (end - first);
    network_set_mood(input_byte(&part) % MOOD_COUNT);
    scratch_remove(RIG_STATE);
    rig_start(&rig, setup);
    for (guint i = 0; i < MAX_STEPS && input_next_part(&input, &part); i++) {
        StepFunc step = steps[input_byte(&part) % G_N_ELEMENTS(steps)];

        step(&rig, part);
        rig_settle();
    }
    rig_stop(&rig);
}

void fuzz_management(Reader input)
{
    requests_run(input, SETUP_1_0, SETUP_BOOTSTRAP_1_0);
}

void fuzz_bootstrap(Reader input)
{
    requests_run(input, SETUP_BOOTSTRAP_1_0, SETUP_COUNT);
}
