#include "objects.h"

#define RW (LWM2MD_READ | LWM2MD_WRITE)
#define TYPED_RESOURCES 20

/* An edit that sets RESOURCE_RANGED to one of these fails. */
#define REFUSED_NUMBER 13
#define FAILING_NUMBER 14

enum {
    RESOURCE_LIVE = TYPED_RESOURCES,
    RESOURCE_STREAM,
    RESOURCE_RANGED,
    RESOURCE_WRITE_ONLY,
    RESOURCE_READ_ONLY,
    RESOURCE_RECENT,
};

static const Lwm2mdResourceSpec special_resources[] = {
    {RESOURCE_LIVE, "Live", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
    {RESOURCE_STREAM, "Stream", LWM2MD_TYPE_OPAQUE, LWM2MD_WRITE},
    {RESOURCE_RANGED, "Ranged", LWM2MD_TYPE_INTEGER, RW | LWM2MD_MANDATORY, "s", "0..255,1000"},
    {RESOURCE_WRITE_ONLY, "Write-only", LWM2MD_TYPE_STRING, LWM2MD_WRITE, NULL, "0..8"},
    {RESOURCE_READ_ONLY, "Read-only", LWM2MD_TYPE_STRING, LWM2MD_READ | LWM2MD_PRIVATE},
    {RESOURCE_RECENT, "Recent", LWM2MD_TYPE_FLOAT, RW},
};

static GQueue slow_tasks;

/* `owner` is the id of the object. */
static void objects_answer(gpointer owner, Lwm2mdTask *task, gboolean succeed)
{
    if (GPOINTER_TO_UINT(owner) == OBJECT_SLOW && succeed)
        g_queue_push_tail(&slow_tasks, task);
    else
        lwm2md_task_finish(task,
                           succeed ? NULL : g_error_new(LWM2MD_ERROR, LWM2MD_ERROR_INVALID, "no"));
}

gboolean objects_finish_tasks(gboolean succeed)
{
    guint count = slow_tasks.length;

    for (guint i = 0; i < count; i++)
        objects_answer(NULL, g_queue_pop_head(&slow_tasks), succeed);
    return count > 0;
}

static gboolean objects_edit_sets(gpointer owner, const Lwm2mdEdit *edit, gint64 number)
{
    const Lwm2mdValue *value =
        lwm2md_records_find(edit->values, LWM2MD_PATH((guint16)GPOINTER_TO_UINT(owner),
                                                      edit->instance, RESOURCE_RANGED));

    return !edit->undo && value != NULL && value->integer == number;
}

static void objects_refresh(gpointer owner, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    objects_answer(owner, task, path->instance == 0);
}

static void objects_validate(gpointer owner, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    objects_answer(owner, task, !objects_edit_sets(owner, edit, REFUSED_NUMBER));
}

static void objects_apply(gpointer owner, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    objects_answer(owner, task, !objects_edit_sets(owner, edit, FAILING_NUMBER));
}

static void objects_execute(gpointer owner, const Lwm2mdPath *path, const char *arguments,
                            Lwm2mdTask *task)
{
    objects_answer(owner, task, strchr(arguments, '9') == NULL);
}

static void objects_write_part(gpointer owner, const Lwm2mdPath *path, const Lwm2mdPart *part,
                               Lwm2mdTask *task)
{
    objects_answer(owner, task, part->size == 0 || part->bytes[part->size - 1] != '!');
}

static Lwm2mdDefinition *objects_define(guint16 id)
{
    Lwm2mdDefinition *definition =
        lwm2md_definition_new(id, "Sample", id != OBJECT_FIXED ? LWM2MD_MULTIPLE : 0);

    for (guint16 resource = 0; resource < TYPED_RESOURCES; resource++) {
        Lwm2mdResourceSpec spec = {resource, "Typed", resource % 10, LWM2MD_EXECUTE};

        if (spec.type != LWM2MD_TYPE_NONE)
            spec.flags = resource < 10 ? RW : RW | LWM2MD_MULTIPLE;
        lwm2md_definition_add(definition, &spec, 1);
    }
    lwm2md_definition_add(definition, special_resources, G_N_ELEMENTS(special_resources));
    lwm2md_definition_set_version(definition, 1, 1);
    lwm2md_definition_set_since(definition, RESOURCE_RECENT, 1, 1);
    return definition;
}

static Lwm2mdValue objects_make_value(Lwm2mdType type, guint number)
{
    static const char text[] = "</9/0>;a=\"b\",</9/1>";

    switch (type) {
    case LWM2MD_TYPE_STRING:
    case LWM2MD_TYPE_OPAQUE:
    case LWM2MD_TYPE_CORELNK:
        return (Lwm2mdValue){type, .data = text, .size = number % sizeof text};
    case LWM2MD_TYPE_FLOAT:
        return *LWM2MD_FLOAT(number / 10.0);
    case LWM2MD_TYPE_BOOLEAN:
        return *LWM2MD_BOOLEAN(number % 2);
    case LWM2MD_TYPE_OBJLNK:
        return *LWM2MD_OBJLNK((guint16)(number % 16), (guint16)(number / 16));
    default:
        return (Lwm2mdValue){type, .integer = number};
    }
}

void objects_change(Tree *tree, const Lwm2mdPath *path, guint number)
{
    Lwm2mdObject *object = tree_find_object(tree, path->object);
    const Lwm2mdResourceSpec *spec = tree_find_spec(tree, path->object, path->resource);
    Lwm2mdValue value = objects_make_value(spec != NULL ? spec->type : LWM2MD_TYPE_NONE, number);

    if (spec == NULL)
        lwm2md_object_remove_instance(object, path->instance);
    else if (number == 0)
        lwm2md_object_remove(object, path->instance, spec->id);
    else if (spec->id == RESOURCE_STREAM)
        lwm2md_object_offer_stream(object, path->instance, spec->id);
    else if (spec->type == LWM2MD_TYPE_NONE)
        lwm2md_object_offer(object, path->instance, spec->id);
    else if (spec->flags & LWM2MD_MULTIPLE)
        lwm2md_object_set_list(object, path->instance, spec->id, NULL,
                               (Lwm2mdValue[]){value, value}, number % 3);
    else
        lwm2md_object_set(object, path->instance, spec->id, &value);
}

static void objects_add(Tree *tree, guint16 id, guint flags, guint16 first_resource)
{
    static const Lwm2mdObjectOps ops = {sizeof ops,    objects_refresh, objects_validate,
                                        objects_apply, objects_execute, objects_write_part};
    g_autoptr(Lwm2mdDefinition) definition = objects_define(id);
    Lwm2mdObject *object =
        tree_add_object(tree, "sample", definition, flags, &ops, GUINT_TO_POINTER(id), NULL);

    objects_change(tree, LWM2MD_PATH(id, 0, 0), 1);
    lwm2md_object_offer_live(object, 0, RESOURCE_LIVE, 60);
    /* As a link, this number leads to OBJECT_FIXED. */
    for (int resource = first_resource; resource <= RESOURCE_RECENT; resource++)
        objects_change(tree, LWM2MD_PATH(id, 0, (guint16)resource), OBJECT_FIXED);
}

Tree *objects_new_tree(void)
{
    Tree *tree = tree_new();

    objects_add(tree, OBJECT_PROMPT, LWM2MD_OBJECT_CREATABLE | LWM2MD_OBJECT_EXTENSIBLE, 1);
    objects_add(tree, OBJECT_SLOW, LWM2MD_OBJECT_CREATABLE | LWM2MD_OBJECT_EXTENSIBLE, 18);
    objects_add(tree, OBJECT_FIXED, LWM2MD_OBJECT_VITAL, 18);
    objects_change(tree, LWM2MD_PATH(OBJECT_PROMPT, 1, RESOURCE_RANGED), 1);
    return tree;
}
