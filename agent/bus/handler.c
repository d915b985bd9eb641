#include "bus/handler.h"

#include "base/clock.h"
#include "bus/connection.h"
#include "bus/names.h"
#include "bus/variant.h"
#include "model/path.h"
#include "model/records.h"

#define HANDLER_DEADLINE_SECONDS 10

/* A bus lets the agent await only so many replies from all its peers together, and counts a call
 * until it is answered, however late. */
#define HANDLER_MAX_OPEN 8

struct Handler {
    Bus *bus;
    char *name;
    GList *open;   /* of Question */
    guint overdue; /* how many of them are past the deadline */
};

typedef struct {
    const char *method;
    GVariant *arguments; /* not floating */
} Wording;

typedef struct {
    Handler *handler;
    char *address;
    Wording undo;     /* for a yes that comes too late; may be empty */
    Lwm2mdTask *task; /* NULL once finished, and for such an undoing */
    Timer deadline;
    gboolean overdue;
} Question;

static void handler_ask(Handler *handler, const char *address, Wording wording, Wording undo,
                        Lwm2mdTask *task);

static void question_finish(Question *question, GError *error)
{
    if (question->task)
        lwm2md_task_finish(g_steal_pointer(&question->task), error);
    else
        g_clear_error(&error);
}

static void question_free(gpointer data)
{
    Question *question = data;

    question_finish(question, lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "the app has left"));
    timer_stop(&question->deadline);
    g_clear_pointer(&question->undo.arguments, g_variant_unref);
    g_free(question->address);
    g_free(question);
}

static GError *handler_new_timeout(const Handler *handler)
{
    return lwm2md_error_new(LWM2MD_ERROR_TIMEOUT, "the app %s has not answered for %d seconds",
                            handler->name, HANDLER_DEADLINE_SECONDS);
}

static void question_on_deadline(gpointer data)
{
    Question *question = data;

    question->overdue = TRUE;
    if (question->handler->overdue++ == 0)
        g_warning("The app %s does not answer; its requests fail until it does",
                  question->handler->name);
    question_finish(question, handler_new_timeout(question->handler));
}

static GError *handler_interpret(const GError *error)
{
    if (g_str_has_prefix(error->message, DBUS_ERROR_UNKNOWN_METHOD ":"))
        return lwm2md_error_new(LWM2MD_ERROR_NOT_ALLOWED, "the app does not take such requests");
    return g_error_copy(error);
}

static void question_on_answer(GVariant *reply, const GError *error, gpointer data)
{
    Question *question = data;
    Handler *handler = question->handler;

    handler->open = g_list_remove(handler->open, question);
    handler->overdue -= question->overdue;
    question_finish(question, error ? handler_interpret(error) : NULL);
    /* The server was told that this failed, so the app must not be left with it. */
    if (question->overdue && !error && question->undo.arguments) {
        handler_ask(handler, question->address, question->undo, (Wording){0}, NULL);
        question->undo.arguments = NULL;
    }
    question_free(question);
}

static gboolean handler_is_available(const Handler *handler)
{
    return handler->overdue == 0 && g_list_length(handler->open) < HANDLER_MAX_OPEN;
}

/* Takes the arguments of both wordings. */
static void handler_ask(Handler *handler, const char *address, Wording wording, Wording undo,
                        Lwm2mdTask *task)
{
    g_autoptr(GVariant) arguments = wording.arguments;
    Question *question = g_new(Question, 1);

    *question = (Question){handler, g_strdup(address), undo, task};
    timer_init(&question->deadline, question_on_deadline, question);
    if (task && !handler_is_available(handler)) {
        question_finish(question, handler->overdue > 0
                                      ? handler_new_timeout(handler)
                                      : lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE,
                                                         "the app %s is busy with %d requests",
                                                         handler->name, HANDLER_MAX_OPEN));
        question_free(question);
        return;
    }
    handler->open = g_list_prepend(handler->open, question);
    timer_start(&question->deadline, SECONDS(HANDLER_DEADLINE_SECONDS));
    bus_call(handler->bus, &(CallSpec){handler->name, address, HANDLER_INTERFACE, wording.method,
                                       arguments, .no_timeout = TRUE, .owner = handler,
                                       .func = question_on_answer, .data = question});
}

/* The resources that an edit leaves with no value. */
static GVariant *handler_list_removed(const Lwm2mdEdit *edit)
{
    GVariantBuilder removed = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_STRING_ARRAY);

    for (gsize i = 0; i < lwm2md_records_count(edit->previous);
         i = records_run_end(edit->previous, i, PATH_RESOURCE)) {
        Lwm2mdPath path = path_prefix(&lwm2md_records_at(edit->previous, i)->path, PATH_RESOURCE);
        gsize at = records_lower_bound(edit->values, &path);

        if (!records_have_below(edit->values, &path, PATH_RESOURCE) ||
            lwm2md_records_at(edit->values, at)->value.type == LWM2MD_TYPE_NONE)
            g_variant_builder_add(&removed, "s", PATH_TEXT(&path));
    }
    return g_variant_builder_end(&removed);
}

static Wording handler_word_edit(guint16 object, const Lwm2mdEdit *edit)
{
    PathText instance = path_to_text(LWM2MD_PATH(object, edit->instance));
    GVariantBuilder details = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);

    variant_add(&details, "undo", g_variant_new_boolean(edit->undo));
    if (edit->kind == LWM2MD_EDIT_DELETE)
        return (Wording){"Delete",
                         g_variant_ref_sink(g_variant_new("(sa{sv})", instance.text, &details))};
    if (edit->kind == LWM2MD_EDIT_UPDATE)
        variant_add(&details, "removed", handler_list_removed(edit));
    return (Wording){
        edit->kind == LWM2MD_EDIT_CREATE ? "Create" : "Write",
        g_variant_ref_sink(g_variant_new("(s@a{sv}a{sv})", instance.text,
                                         variant_from_records(edit->values), &details))};
}

void handler_edit(Handler *handler, const char *address, guint16 object, const Lwm2mdEdit *edit,
                  Lwm2mdTask *task)
{
    Lwm2mdEdit undo = {edit->kind, edit->instance, edit->previous, edit->values, TRUE};

    if (edit->kind != LWM2MD_EDIT_UPDATE)
        undo.kind = edit->kind == LWM2MD_EDIT_CREATE ? LWM2MD_EDIT_DELETE : LWM2MD_EDIT_CREATE;
    /* An app that is behind must still learn that a change is void, but nobody waits for that. */
    if (edit->undo && !handler_is_available(handler))
        lwm2md_task_finish(g_steal_pointer(&task), NULL);
    handler_ask(handler, address, handler_word_edit(object, edit),
                edit->undo ? (Wording){0} : handler_word_edit(object, &undo), task);
}

void handler_execute(Handler *handler, const char *address, const Lwm2mdPath *path,
                     const char *arguments, Lwm2mdTask *task)
{
    GVariant *tuple = g_variant_new("(ssa{sv})", PATH_TEXT(path), arguments, NULL);

    handler_ask(handler, address, (Wording){"Execute", g_variant_ref_sink(tuple)}, (Wording){0},
                task);
}

Handler *handler_new(Bus *bus, const char *name)
{
    Handler *handler = g_new(Handler, 1);

    *handler = (Handler){bus, g_strdup(name)};
    return handler;
}

void handler_free(Handler *handler)
{
    bus_cancel_calls(handler->bus, handler);
    g_list_free_full(handler->open, question_free);
    g_free(handler->name);
    g_free(handler);
}
