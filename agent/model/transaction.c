#include "model/transaction.h"

#include "model/path.h"
#include "model/records.h"
#include "model/stage.h"
#include "model/task.h"

/* More than this, behind owners that hang, would only be answered after their callers gave up. */
#define MAX_WAITING 256

typedef enum {
    PHASE_VALIDATE,
    PHASE_APPLY,
    PHASE_UNDO,
    PHASE_OVER
} Phase;

/* Counted, since an owner may hold an edit beyond its deadline. */
typedef struct {
    Tree *tree;
    ChangeRequest request;
    TransactionFunc done;
    gpointer data;
    GPtrArray *objects; /* that it needs to itself */
    GPtrArray *stages;
    Phase phase;
    guint next; /* the stage whose turn it is; when undoing, the one after */
    gboolean running, waiting;
    GError *error;
} Transaction;

static void transaction_run(Transaction *transaction);

static void transaction_clear(gpointer data)
{
    Transaction *transaction = data;

    lwm2md_records_free(transaction->request.records);
    g_ptr_array_unref(transaction->objects);
    g_clear_pointer(&transaction->stages, g_ptr_array_unref);
    g_clear_error(&transaction->error);
}

static void transaction_unref(gpointer transaction)
{
    g_rc_box_release_full(transaction, transaction_clear);
}

static gboolean transaction_set_by_owner(const Stage *stage, const Lwm2mdPath *path)
{
    const Resource *resource =
        instance_find_resource(object_find_instance(stage->object, path->instance), path->resource);

    return resource != NULL && resource->stamp > stage->stamp;
}

static void transaction_store(const Stage *stage, const Lwm2mdEdit *edit)
{
    Lwm2mdObject *object = stage->object;

    if (edit->kind == LWM2MD_EDIT_CREATE)
        lwm2md_object_add_instance(object, edit->instance);
    else if (edit->kind == LWM2MD_EDIT_DELETE)
        lwm2md_object_remove_instance(object, edit->instance);
    if (!lwm2md_object_has_instance(object, edit->instance))
        return;
    for (gsize i = 0; i < lwm2md_records_count(edit->previous); i++) {
        Lwm2mdPath path = path_prefix(&lwm2md_records_at(edit->previous, i)->path, PATH_RESOURCE);

        if (records_have_below(edit->values, &path, PATH_RESOURCE))
            continue;
        if (edit->undo && lwm2md_records_find(stage->valueless, &path) != NULL)
            object_clear_value(object, &path);
        else if (edit->undo || !transaction_set_by_owner(stage, &path))
            lwm2md_object_remove(object, path.instance, path.resource);
    }
    for (gsize first = 0, end; first < lwm2md_records_count(edit->values); first = end) {
        end = records_run_end(edit->values, first, PATH_RESOURCE);
        if (edit->undo ||
            !transaction_set_by_owner(stage, &lwm2md_records_at(edit->values, first)->path))
            object_store(object, edit->values, first, end);
    }
}

static gboolean transaction_commit(Transaction *transaction)
{
    const Tree *tree = transaction->tree;
    guint count = transaction->stages->len;
    g_autofree TreeChange *changes = g_new(TreeChange, count);

    for (guint i = 0; i < count; i++) {
        const Stage *stage = transaction->stages->pdata[i];

        transaction_store(stage, &stage->edit);
        changes[i] =
            (TreeChange){*LWM2MD_PATH(stage->object->id, stage->edit.instance), stage->edit.kind};
    }
    if (tree->commit_hook == NULL || tree->commit_hook(&transaction->request.actor, changes, count,
                                                       tree->commit_data, &transaction->error))
        return TRUE;
    for (guint i = count; i-- > 0;) {
        const Stage *stage = transaction->stages->pdata[i];

        transaction_store(stage, &stage->undo);
    }
    return FALSE;
}

static void transaction_answered(const GError *error, gpointer data)
{
    Transaction *transaction = data;

    transaction->waiting = FALSE;
    if (transaction->phase == PHASE_UNDO) {
        if (error != NULL)
            g_warning("A failed write could not be taken back: %s", error->message);
    } else if (error == NULL) {
        transaction->next++;
    } else {
        transaction->error = g_error_copy(error);
        transaction->phase = transaction->phase == PHASE_APPLY ? PHASE_UNDO : PHASE_OVER;
    }
    if (!transaction->running)
        transaction_run(transaction);
}

static void transaction_ask(Transaction *transaction, Stage *stage)
{
    const Lwm2mdObject *object = stage->object;
    void (*func)(gpointer, const Lwm2mdEdit *, Lwm2mdTask *) =
        transaction->phase == PHASE_VALIDATE ? object->ops.validate : object->ops.apply;
    Lwm2mdTask *task =
        task_new(transaction_answered, g_rc_box_acquire(transaction), transaction_unref);

    transaction->waiting = TRUE;
    stage->stamp = transaction->tree->stamp;
    if (object->tree == NULL)
        lwm2md_task_finish(
            task, lwm2md_error_new(LWM2MD_ERROR_NOT_FOUND, "object %u has gone", object->id));
    else if (func == NULL)
        lwm2md_task_finish(task, NULL);
    else
        func(object->data, transaction->phase == PHASE_UNDO ? &stage->undo : &stage->edit, task);
    task_await(task);
}

static void transaction_step(Transaction *transaction)
{
    GPtrArray *stages = transaction->stages;

    if (transaction->phase == PHASE_UNDO) {
        if (transaction->next == 0)
            transaction->phase = PHASE_OVER;
        else
            transaction_ask(transaction, stages->pdata[--transaction->next]);
    } else if (transaction->next < stages->len) {
        transaction_ask(transaction, stages->pdata[transaction->next]);
    } else if (transaction->phase == PHASE_VALIDATE) {
        transaction->phase = PHASE_APPLY;
        transaction->next = 0;
    } else {
        transaction->phase = transaction_commit(transaction) ? PHASE_OVER : PHASE_UNDO;
    }
}

static gboolean transaction_can_start(const Transaction *transaction)
{
    for (guint i = 0; i < transaction->objects->len; i++) {
        if (((const Lwm2mdObject *)transaction->objects->pdata[i])->busy)
            return FALSE;
    }
    return TRUE;
}

static void transaction_hold(const Transaction *transaction, gboolean busy)
{
    for (guint i = 0; i < transaction->objects->len; i++)
        ((Lwm2mdObject *)transaction->objects->pdata[i])->busy = busy;
}

static void transaction_start(Transaction *transaction)
{
    transaction_hold(transaction, TRUE);
    transaction->stages =
        stage_request(transaction->tree, &transaction->request, &transaction->error);
    if (transaction->stages == NULL)
        transaction->phase = PHASE_OVER;
    transaction_run(transaction);
}

static void transaction_start_waiting(Tree *tree)
{
    for (GList *link = tree->waiting.head; link != NULL;) {
        Transaction *transaction = link->data;

        if (!transaction_can_start(transaction)) {
            link = link->next;
            continue;
        }
        g_queue_delete_link(&tree->waiting, link);
        transaction_start(transaction);
        link = tree->waiting.head;
    }
}

static void transaction_end(Transaction *transaction)
{
    Tree *tree = transaction->tree;
    Lwm2mdPath created = {0};

    for (guint i = 0; transaction->stages != NULL && i < transaction->stages->len; i++) {
        const Stage *stage = transaction->stages->pdata[i];

        if (stage->edit.kind != LWM2MD_EDIT_CREATE)
            continue;
        /* Its owner may have begun to fill an instance that is now not to be. */
        if (transaction->error != NULL)
            lwm2md_object_remove_instance(stage->object, stage->edit.instance);
        else if (transaction->request.kind == REQUEST_CREATE)
            created = *LWM2MD_PATH(stage->object->id, stage->edit.instance);
    }
    transaction_hold(transaction, FALSE);
    transaction->done(created.depth > 0 ? &created : NULL, transaction->error, transaction->data);
    transaction_unref(transaction);
    transaction_start_waiting(tree);
}

/* A loop, so that the stack does not grow with the number of instances. */
static void transaction_run(Transaction *transaction)
{
    transaction->running = TRUE;
    while (transaction->phase != PHASE_OVER && !transaction->waiting)
        transaction_step(transaction);
    transaction->running = FALSE;
    if (transaction->phase == PHASE_OVER)
        transaction_end(transaction);
}

static void transaction_need(Transaction *transaction, const Lwm2mdPath *path)
{
    GPtrArray *objects = transaction->objects;
    Lwm2mdObject *object =
        path->depth > 0 ? tree_find_object(transaction->tree, path->object) : NULL;

    if (object != NULL && (objects->len == 0 || objects->pdata[objects->len - 1] != object))
        g_ptr_array_add(objects, object_ref(object));
}

static void transaction_submit(Tree *tree, const ChangeRequest *request, TransactionFunc done,
                               gpointer data)
{
    Transaction *transaction = g_rc_box_new0(Transaction);

    *transaction = (Transaction){tree, *request, done, data,
                                 g_ptr_array_new_with_free_func((GDestroyNotify)object_unref)};
    records_sort(request->records);
    transaction_need(transaction, &request->target);
    for (gsize i = 0; i < lwm2md_records_count(request->records); i++)
        transaction_need(transaction, &lwm2md_records_at(request->records, i)->path);
    if (transaction_can_start(transaction)) {
        transaction_start(transaction);
    } else if (tree->waiting.length < MAX_WAITING) {
        g_queue_push_tail(&tree->waiting, transaction);
    } else {
        transaction->error =
            lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "%d writes wait already", MAX_WAITING);
        done(NULL, transaction->error, data);
        transaction_unref(transaction);
    }
}

void transaction_write(Tree *tree, const Actor *actor, const Lwm2mdPath *target, WriteMode mode,
                       Lwm2mdRecords *records, TransactionFunc done, gpointer data)
{
    transaction_submit(tree, &(ChangeRequest){REQUEST_WRITE, *actor, *target, mode, records}, done,
                       data);
}

gboolean transaction_check_write(Tree *tree, const Actor *actor, const Lwm2mdPath *target,
                                 WriteMode mode, Lwm2mdRecords *records, GError **error)
{
    g_autoptr(GPtrArray) stages = NULL;

    records_sort(records);
    stages =
        stage_request(tree, &(ChangeRequest){REQUEST_WRITE, *actor, *target, mode, records}, error);
    return stages != NULL;
}

void transaction_create(Tree *tree, const Actor *actor, guint16 object, Lwm2mdRecords *records,
                        TransactionFunc done, gpointer data)
{
    transaction_submit(
        tree,
        &(ChangeRequest){REQUEST_CREATE, *actor, *LWM2MD_PATH(object), WRITE_REPLACE, records},
        done, data);
}

void transaction_delete(Tree *tree, const Actor *actor, const Lwm2mdPath *paths, gsize count,
                        TransactionFunc done, gpointer data)
{
    Lwm2mdRecords *records = lwm2md_records_new();

    for (gsize i = 0; i < count; i++)
        lwm2md_records_add(records, &paths[i], NULL);
    transaction_submit(tree, &(ChangeRequest){REQUEST_DELETE, *actor, .records = records}, done,
                       data);
}
