#include "model/stage.h"

#include "model/definition.h"
#include "model/path.h"
#include "model/records.h"
#include "model/value.h"

/* The part of a request that concerns one instance, while its stage is being filled. */
typedef struct {
    const ChangeRequest *request;
    Lwm2mdObject *object;
    const Instance *instance; /* NULL if it is being created */
    Lwm2mdPath path;
    Lwm2mdRecords *values, *previous;
    Stage *stage;
} Draft;

static void stage_free(gpointer data)
{
    Stage *stage = data;

    lwm2md_records_free((Lwm2mdRecords *)stage->edit.values);
    lwm2md_records_free((Lwm2mdRecords *)stage->edit.previous);
    lwm2md_records_free(stage->valueless);
    object_unref(stage->object);
    g_free(stage);
}

static Draft stage_add(GPtrArray *stages, const ChangeRequest *request, Lwm2mdObject *object,
                       const Lwm2mdPath *path, Lwm2mdEditKind kind)
{
    static const Lwm2mdEditKind inverse[] = {
        [LWM2MD_EDIT_UPDATE] = LWM2MD_EDIT_UPDATE,
        [LWM2MD_EDIT_CREATE] = LWM2MD_EDIT_DELETE,
        [LWM2MD_EDIT_DELETE] = LWM2MD_EDIT_CREATE,
    };
    Stage *stage = g_new0(Stage, 1);
    Draft draft = {request,
                   object,
                   object_find_instance(object, path->instance),
                   path_prefix(path, PATH_INSTANCE),
                   lwm2md_records_new(),
                   lwm2md_records_new(),
                   stage};

    stage->object = object_ref(object);
    stage->edit = (Lwm2mdEdit){kind, path->instance, draft.values, draft.previous, FALSE};
    stage->undo = (Lwm2mdEdit){inverse[kind], path->instance, draft.previous, draft.values, TRUE};
    stage->valueless = lwm2md_records_new();
    g_ptr_array_add(stages, stage);
    return draft;
}

static gboolean stage_check_shape(const Lwm2mdResourceSpec *spec, const ChangeRequest *request,
                                  gsize index, GError **error)
{
    const Lwm2mdRecords *records = request->records;
    gboolean may_remove = request->mode == WRITE_UPDATE && request->target.depth == 0;
    const Lwm2mdRecord *record = lwm2md_records_at(records, index);
    gboolean of_list = record->path.depth == PATH_ITEM || record->value.type == LWM2MD_TYPE_NONE;

    if (index > 0 && path_equal(&record->path, &lwm2md_records_at(records, index - 1)->path))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "it is given twice");
    if (record->path.depth == PATH_ITEM &&
        (record->path.item == LWM2MD_NO_ID ||
         (record->value.type == LWM2MD_TYPE_NONE && !may_remove)))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected an id below 65535 and a value");
    if (of_list && !(spec->flags & LWM2MD_MULTIPLE))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected one value, not a list");
    if (!of_list && (spec->flags & LWM2MD_MULTIPLE))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected a list, not one value");
    return TRUE;
}

static gboolean stage_add_value(const Draft *draft, const Lwm2mdResourceSpec *spec, gsize index,
                                GError **error)
{
    Lwm2mdRecord record = *lwm2md_records_at(draft->request->records, index);
    gboolean is_mark = record.value.type == LWM2MD_TYPE_NONE;

    record.path.instance = draft->path.instance;
    if (!stage_check_shape(spec, draft->request, index, error) ||
        (!is_mark && (!value_convert(&record.value, spec->type, error) ||
                      !definition_check_range(spec, &record.value, error)))) {
        g_prefix_error(error, "%s: ", PATH_TEXT(&record.path));
        return FALSE;
    }
    if (!is_mark)
        lwm2md_records_add(draft->values, &record.path, &record.value);
    return TRUE;
}

/* Keeps the items that `resource` has from index `*next` on, as far as their ids are below `id`. */
static void stage_keep_items(const Draft *draft, const Resource *resource, guint *next, guint id)
{
    for (; resource != NULL && *next < resource->count && resource->items[*next].id <= id;
         (*next)++) {
        const Item *item = &resource->items[*next];

        if (item->id != id)
            lwm2md_records_add(
                draft->values,
                LWM2MD_PATH(draft->path.object, draft->path.instance, resource->spec->id, item->id),
                &item->value);
    }
}

/* TRUE if the records of a list, from `first` on, leave its other items in place. */
static gboolean stage_merges(const ChangeRequest *request, gsize first)
{
    if (request->mode == WRITE_MARKED)
        return lwm2md_records_at(request->records, first)->path.depth == PATH_ITEM;
    return request->mode == WRITE_UPDATE || request->target.depth == PATH_ITEM;
}

static gboolean stage_resource(const Draft *draft, const Lwm2mdResourceSpec *spec, gsize first,
                               gsize end, GError **error)
{
    const ChangeRequest *request = draft->request;
    const Resource *held = instance_find_resource(draft->instance, spec->id);
    gboolean merges = (spec->flags & LWM2MD_MULTIPLE) && stage_merges(request, first);
    Lwm2mdPath path = path_child(&draft->path, spec->id);
    gsize before = lwm2md_records_count(draft->values);
    guint next = 0;

    for (gsize i = first; i < end; i++) {
        const Lwm2mdPath *given = &lwm2md_records_at(request->records, i)->path;

        if (merges && given->depth == PATH_ITEM)
            stage_keep_items(draft, held, &next, given->item);
        if (!stage_add_value(draft, spec, i, error))
            return FALSE;
    }
    if (merges)
        stage_keep_items(draft, held, &next, LWM2MD_NO_ID);
    draft->stage->edit.merged |= merges;
    if (lwm2md_records_count(draft->values) == before)
        lwm2md_records_add(draft->values, &path, NULL);
    if (held != NULL && !held->has_value)
        lwm2md_records_add(draft->stage->valueless, &path, NULL);
    resource_collect(held, &path, draft->previous);
    return TRUE;
}

static gboolean stage_serves(const Draft *draft, const Lwm2mdResourceSpec *spec)
{
    return spec != NULL &&
           (draft->instance == NULL || (draft->object->flags & LWM2MD_OBJECT_EXTENSIBLE) ||
            instance_find_resource(draft->instance, spec->id) != NULL);
}

/* Stages the records of one resource, skips them, or refuses them. */
static gboolean stage_consider(const Draft *draft, gsize first, gsize end, GError **error)
{
    const ChangeRequest *request = draft->request;
    Lwm2mdPath path =
        path_child(&draft->path, lwm2md_records_at(request->records, first)->path.resource);
    const Lwm2mdResourceSpec *spec =
        lwm2md_definition_find(draft->object->definition, path.resource);
    gboolean bootstrap = request->actor.kind == ACTOR_BOOTSTRAP;
    gboolean creating = request->kind == REQUEST_CREATE;
    gboolean lenient = request->actor.kind != ACTOR_LOCAL &&
                       request->target.depth <= PATH_INSTANCE &&
                       (request->target.depth > 0 || bootstrap);

    if (!stage_serves(draft, spec))
        return lenient || lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND, "there is no resource %s",
                                      PATH_TEXT(&path));
    if (creating && request->actor.kind == ACTOR_SERVER && !(spec->flags & LWM2MD_WRITE))
        return TRUE;
    if (spec->type == LWM2MD_TYPE_NONE || !(bootstrap || creating || (spec->flags & LWM2MD_WRITE)))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "%s cannot be written",
                           PATH_TEXT(&path));
    return stage_resource(draft, spec, first, end, error);
}

/* What a Create or the replacement of an instance does about the resources that it omits. */
static gboolean stage_omitted(const Draft *draft, GError **error)
{
    const Lwm2mdDefinition *definition = draft->object->definition;

    for (gsize i = 0; i < lwm2md_definition_count(definition); i++) {
        const Lwm2mdResourceSpec *spec = lwm2md_definition_at(definition, i);
        const Resource *held = instance_find_resource(draft->instance, spec->id);
        Lwm2mdPath path = path_child(&draft->path, spec->id);

        if (!(spec->flags & LWM2MD_WRITE) || !stage_serves(draft, spec) ||
            records_have_below(draft->values, &path, PATH_RESOURCE))
            continue;
        if (spec->flags & LWM2MD_MANDATORY)
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                               "the mandatory resource %s (%s) is missing", PATH_TEXT(&path),
                               spec->name);
        if ((draft->object->flags & LWM2MD_OBJECT_EXTENSIBLE) && held != NULL && held->live == NULL)
            resource_collect(held, &path, draft->previous);
    }
    records_sort(draft->previous);
    return TRUE;
}

/* Stages the request's records from `first` up to `end`, which share an instance. */
static gboolean stage_instance(const Draft *draft, gsize first, gsize end, GError **error)
{
    const ChangeRequest *request = draft->request;
    gboolean whole = request->kind == REQUEST_CREATE ||
                     (request->mode == WRITE_REPLACE && request->target.depth == PATH_INSTANCE);

    while (first < end) {
        const Lwm2mdRecord *record = lwm2md_records_at(request->records, first);
        gsize next = first + 1;

        if (record->path.depth >= PATH_RESOURCE) {
            next = records_run_end(request->records, first, PATH_RESOURCE);
            if (!stage_consider(draft, first, next, error))
                return FALSE;
        } else if (record->value.type != LWM2MD_TYPE_NONE) {
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s is no resource, and takes no value",
                               PATH_TEXT(&record->path));
        }
        first = next;
    }
    return !whole || request->actor.kind == ACTOR_BOOTSTRAP || stage_omitted(draft, error);
}

static gboolean stage_check_creatable(const Lwm2mdObject *object, guint16 instance, GError **error)
{
    if (!(object->flags & LWM2MD_OBJECT_CREATABLE))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED,
                           "instances of object %u cannot be created", object->id);
    if (object_find_instance(object, instance) != NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the instance /%u/%u already exists",
                           object->id, instance);
    if (!(lwm2md_definition_get_flags(object->definition) & LWM2MD_MULTIPLE) && instance != 0)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "object %u can only have instance 0",
                           object->id);
    if (instance == LWM2MD_NO_ID)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "object %u has no free instance id",
                           object->id);
    return TRUE;
}

static gboolean stage_check_within(const ChangeRequest *request, GError **error)
{
    for (gsize i = 0; i < lwm2md_records_count(request->records); i++) {
        const Lwm2mdPath *path = &lwm2md_records_at(request->records, i)->path;

        if (path->depth < PATH_INSTANCE || !path_contains(&request->target, path))
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                               "the payload names %s, which is nothing to write within %s",
                               PATH_TEXT(path), PATH_TEXT(&request->target));
    }
    return TRUE;
}

static gboolean stage_create(Tree *tree, const ChangeRequest *request, GPtrArray *stages,
                             GError **error)
{
    Lwm2mdObject *object = tree_find_object(tree, request->target.object);
    gsize count = lwm2md_records_count(request->records);
    guint16 id = count > 0 ? lwm2md_records_at(request->records, 0)->path.instance : LWM2MD_NO_ID;
    Draft draft;

    if (!tree_require(tree, &request->target, error) || !stage_check_within(request, error))
        return FALSE;
    if (id == LWM2MD_NO_ID)
        id = tree_free_instance(object);
    if (!stage_check_creatable(object, id, error))
        return FALSE;
    if (count > 0 && records_run_end(request->records, 0, PATH_INSTANCE) != count)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a Create takes one instance");
    draft = stage_add(stages, request, object, LWM2MD_PATH(request->target.object, id),
                      LWM2MD_EDIT_CREATE);
    return stage_instance(&draft, 0, count, error);
}

static gboolean stage_write_instance(Tree *tree, const ChangeRequest *request,
                                     const Lwm2mdPath *within, gsize first, gsize end,
                                     GPtrArray *stages, GError **error)
{
    Lwm2mdPath path = path_prefix(within, PATH_INSTANCE);
    Lwm2mdObject *object = tree_find_object(tree, path.object);
    gboolean creates = request->actor.kind == ACTOR_BOOTSTRAP && object != NULL &&
                       object_find_instance(object, path.instance) == NULL;
    Draft draft;

    if (creates ? !stage_check_creatable(object, path.instance, error)
                : !tree_require(tree, &path, error))
        return FALSE;
    draft = stage_add(stages, request, object, &path,
                      creates ? LWM2MD_EDIT_CREATE : LWM2MD_EDIT_UPDATE);
    return stage_instance(&draft, first, end, error);
}

static gboolean stage_write(Tree *tree, const ChangeRequest *request, GPtrArray *stages,
                            GError **error)
{
    gsize count = lwm2md_records_count(request->records);

    if (!stage_check_within(request, error))
        return FALSE;
    if (count == 0 && request->target.depth == PATH_INSTANCE)
        return stage_write_instance(tree, request, &request->target, 0, 0, stages, error);
    if (count == 0 && request->target.depth > PATH_INSTANCE)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the payload has no value for %s",
                           PATH_TEXT(&request->target));
    for (gsize first = 0, end; first < count; first = end) {
        end = records_run_end(request->records, first, PATH_INSTANCE);
        if (!stage_write_instance(tree, request, &lwm2md_records_at(request->records, first)->path,
                                  first, end, stages, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean stage_delete_item(Tree *tree, const ChangeRequest *request, const Lwm2mdPath *path,
                                  GPtrArray *stages, GError **error)
{
    const Resource *resource = tree_find_resource(tree, path);
    Lwm2mdPath parent = path_prefix(path, PATH_RESOURCE);
    guint next = 0;
    Draft draft;

    if (!(resource->spec->flags & LWM2MD_WRITE))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "%s cannot be written",
                           PATH_TEXT(&parent));
    draft =
        stage_add(stages, request, tree_find_object(tree, path->object), path, LWM2MD_EDIT_UPDATE);
    draft.stage->edit.merged = TRUE;
    stage_keep_items(&draft, resource, &next, path->item);
    stage_keep_items(&draft, resource, &next, LWM2MD_NO_ID);
    if (resource->count == 1)
        lwm2md_records_add(draft.values, &parent, NULL);
    resource_collect(resource, &parent, draft.previous);
    return TRUE;
}

static gboolean stage_delete(Tree *tree, const ChangeRequest *request, const Lwm2mdPath *path,
                             GPtrArray *stages, GError **error)
{
    Lwm2mdObject *object = tree_find_object(tree, path->object);
    Draft draft;

    if (!tree_require(tree, path, error))
        return FALSE;
    if (path->depth == PATH_ITEM)
        return stage_delete_item(tree, request, path, stages, error);
    if (path->depth != PATH_INSTANCE || !(object->flags & LWM2MD_OBJECT_CREATABLE))
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "%s cannot be deleted",
                           PATH_TEXT(path));
    draft = stage_add(stages, request, object, path, LWM2MD_EDIT_DELETE);
    for (guint i = 0; i < draft.instance->resources->len; i++)
        resource_collect(&g_array_index(draft.instance->resources, Resource, i), path,
                         draft.previous);
    return TRUE;
}

GPtrArray *stage_request(Tree *tree, const ChangeRequest *request, GError **error)
{
    g_autoptr(GPtrArray) stages = g_ptr_array_new_with_free_func(stage_free);
    gboolean staged = TRUE;

    if (request->kind == REQUEST_WRITE)
        staged = stage_write(tree, request, stages, error);
    else if (request->kind == REQUEST_CREATE)
        staged = stage_create(tree, request, stages, error);
    else
        for (gsize i = 0; staged && i < lwm2md_records_count(request->records); i++)
            staged = stage_delete(tree, request, &lwm2md_records_at(request->records, i)->path,
                                  stages, error);
    return staged ? g_steal_pointer(&stages) : NULL;
}
