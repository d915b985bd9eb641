#include "bus/provided.h"

#include "bus/values.h"
#include "model/definition.h"
#include "model/path.h"
#include "model/task.h"
#include "model/value.h"

#include <dbus/dbus.h>

#define PROVIDED_RECORD_BYTES 96

/* Counted, since an answer may come after the app has withdrawn the object. */
struct Provided {
    Tree *tree;
    Lwm2mdObject *object; /* NULL once withdrawn */
    Lwm2mdDefinition *definition;
    Handler *handler;
    char *address;   /* of the app's D-Bus object, or NULL if it is not to be asked */
    GArray *offered; /* the ids of the resources that each instance has without a value */
    guint flags;     /* Lwm2mdObjectFlags */
    gsize definition_size;
};

typedef struct {
    Provided *provided;
    guint16 instance;
    Lwm2mdTask *task;
} Creation;

static void provided_clear(gpointer data)
{
    Provided *provided = data;

    g_clear_pointer(&provided->definition, lwm2md_definition_unref);
    g_clear_pointer(&provided->offered, g_array_unref);
    g_free(provided->address);
}

void provided_free(Provided *provided)
{
    if (provided->object)
        tree_remove_object(provided->tree, g_steal_pointer(&provided->object));
    g_rc_box_release_full(provided, provided_clear);
}

guint16 provided_get_id(const Provided *provided)
{
    return lwm2md_definition_get_id(provided->definition);
}

void provided_add_instance(Provided *provided, guint16 instance)
{
    lwm2md_object_add_instance(provided->object, instance);
    for (guint i = 0; i < provided->offered->len; i++)
        lwm2md_object_offer(provided->object, instance,
                            g_array_index(provided->offered, guint16, i));
}

void provided_remove(Provided *provided, const Lwm2mdPath *path)
{
    if (path->depth == PATH_INSTANCE)
        lwm2md_object_remove_instance(provided->object, path->instance);
    else
        lwm2md_object_remove(provided->object, path->instance, path->resource);
}

static void provided_on_created(const GError *error, gpointer data)
{
    Creation *creation = data;

    if (!error && creation->provided->object)
        provided_add_instance(creation->provided, creation->instance);
    lwm2md_task_finish(creation->task, error ? g_error_copy(error) : NULL);
    g_rc_box_release_full(creation->provided, provided_clear);
}

static void provided_ask(const Provided *provided, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    if (provided->address)
        handler_edit(provided->handler, provided->address, provided_get_id(provided), edit, task);
    else
        lwm2md_task_finish(task, NULL);
}

static void provided_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    if (edit->kind != LWM2MD_EDIT_CREATE) {
        provided_ask(data, edit, task);
        return;
    }

    Creation *creation = g_new(Creation, 1);
    Lwm2mdTask *question = task_new(provided_on_created, creation, g_free);

    *creation = (Creation){g_rc_box_acquire(data), edit->instance, task};
    provided_ask(data, edit, question);
    task_await(question);
}

static void provided_execute(gpointer data, const Lwm2mdPath *path, const char *arguments,
                             Lwm2mdTask *task)
{
    const Provided *provided = data;

    if (provided->address)
        handler_execute(provided->handler, provided->address, path, arguments, task);
    else
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_NOT_ALLOWED,
                                                  "the app has no handler to execute it"));
}

static gboolean provided_take_address(Provided *provided, GVariant *value, GError **error)
{
    if ((!g_variant_is_of_type(value, G_VARIANT_TYPE_STRING) &&
         !g_variant_is_of_type(value, G_VARIANT_TYPE_OBJECT_PATH)) ||
        !dbus_validate_path(g_variant_get_string(value, NULL), NULL))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected a D-Bus object path");
    g_free(provided->address);
    provided->address = g_variant_dup_string(value, NULL);
    return TRUE;
}

static gboolean provided_take_flag(Provided *provided, guint flag, GVariant *value, GError **error)
{
    if (!g_variant_is_of_type(value, G_VARIANT_TYPE_BOOLEAN))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected a boolean");
    provided->flags |= g_variant_get_boolean(value) ? flag : 0;
    return TRUE;
}

static gboolean provided_take_ids(const Provided *provided, GVariant *value, GArray *ids,
                                  GError **error)
{
    if (!g_variant_is_of_type(value, G_VARIANT_TYPE_ARRAY) ||
        g_variant_n_children(value) > lwm2md_definition_count(provided->definition))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "expected an array of distinct resource ids");
    for (gsize i = 0; i < g_variant_n_children(value); i++) {
        g_autoptr(GVariant) item = g_variant_get_child_value(value, i);
        guint16 id;

        if (!values_parse_id(item, &id, error))
            return FALSE;
        if (!lwm2md_definition_find(provided->definition, id))
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "no resource %u is defined", id);
        g_array_append_val(ids, id);
    }
    return TRUE;
}

static gboolean provided_take_private(Provided *provided, GVariant *value, GError **error)
{
    g_autoptr(GArray) ids = g_array_new(FALSE, FALSE, sizeof(guint16));

    if (!provided_take_ids(provided, value, ids, error))
        return FALSE;
    for (guint i = 0; i < ids->len; i++) {
        Lwm2mdResourceSpec spec =
            *lwm2md_definition_find(provided->definition, g_array_index(ids, guint16, i));

        spec.flags |= LWM2MD_PRIVATE;
        lwm2md_definition_add(provided->definition, &spec, 1);
    }
    return TRUE;
}

static gboolean provided_take_option(Provided *provided, const char *key, GVariant *value,
                                     GError **error)
{
    if (g_str_equal(key, "handler"))
        return provided_take_address(provided, value, error);
    if (g_str_equal(key, "creatable"))
        return provided_take_flag(provided, LWM2MD_OBJECT_CREATABLE, value, error);
    if (g_str_equal(key, "extensible"))
        return provided_take_flag(provided, LWM2MD_OBJECT_EXTENSIBLE, value, error);
    if (g_str_equal(key, "private"))
        return provided_take_private(provided, value, error);
    if (g_str_equal(key, "offer")) {
        g_array_set_size(provided->offered, 0);
        return provided_take_ids(provided, value, provided->offered, error);
    }
    return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                       "the options are handler, creatable, extensible, offer and private");
}

static gboolean provided_take_options(Provided *provided, GVariant *options, GError **error)
{
    g_autoptr(GVariant) offer = g_variant_lookup_value(options, "offer", NULL);

    for (gsize i = 0; i < g_variant_n_children(options); i++) {
        g_autoptr(GVariant) value = NULL;
        const char *key;

        g_variant_get_child(options, i, "{&sv}", &key, &value);
        if (!provided_take_option(provided, key, value, error)) {
            g_prefix_error(error, "option '%s': ", key);
            return FALSE;
        }
    }
    for (gsize i = 0;
         !offer && provided->address && i < lwm2md_definition_count(provided->definition); i++) {
        const Lwm2mdResourceSpec *spec = lwm2md_definition_at(provided->definition, i);

        if ((spec->flags & (LWM2MD_WRITE | LWM2MD_EXECUTE)) && !(spec->flags & LWM2MD_READ))
            g_array_append_vals(provided->offered, &spec->id, 1);
    }
    return TRUE;
}

Provided *provided_new(Tree *tree, const char *owner, Handler *handler, const char *xml,
                       GVariant *options, GError **error)
{
    static const Lwm2mdObjectOps ops = {
        .size = sizeof ops, .apply = provided_apply, .execute = provided_execute};
    Provided *provided = g_rc_box_new(Provided);

    *provided = (Provided){.tree = tree,
                           .definition = lwm2md_definition_parse(xml, -1, "definition", error),
                           .handler = handler,
                           .offered = g_array_new(FALSE, FALSE, sizeof(guint16)),
                           .definition_size = strlen(xml)};
    if (provided->definition && provided_take_options(provided, options, error))
        provided->object = tree_add_object(tree, owner, provided->definition, provided->flags, &ops,
                                           provided, error);
    if (!provided->object)
        g_clear_pointer(&provided, provided_free);
    return provided;
}

gsize provided_weigh(const Lwm2mdRecords *records)
{
    gsize weight = 0;

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdValue *value = &lwm2md_records_at(records, i)->value;

        weight += PROVIDED_RECORD_BYTES + (value_type_has_bytes(value->type) ? value->size : 0);
    }
    return weight;
}

gsize provided_get_weight(const Provided *provided)
{
    g_autoptr(Lwm2mdRecords) held = lwm2md_records_new();

    tree_collect(provided->tree, LWM2MD_PATH(provided_get_id(provided)), NULL, NULL, held);
    return provided->definition_size + provided_weigh(held);
}

static gboolean provided_check_value(const Provided *provided, Lwm2mdRecord *record, GError **error)
{
    const Lwm2mdResourceSpec *spec =
        lwm2md_definition_find(provided->definition, record->path.resource);
    gboolean is_mark = record->value.type == LWM2MD_TYPE_NONE;
    gboolean of_list = is_mark || record->path.depth == PATH_ITEM;

    if (!spec)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND, "the definition has no such resource");
    if (spec->type == LWM2MD_TYPE_NONE)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "an executable takes no value");
    if (of_list != !!(spec->flags & LWM2MD_MULTIPLE))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "expected %s",
                           of_list ? "one value, not a list" : "a list, not one value");
    return is_mark || (value_convert(&record->value, spec->type, error) &&
                       definition_check_range(spec, &record->value, error));
}

gboolean provided_check(const Provided *provided, const Lwm2mdRecords *records, gsize index,
                        Lwm2mdRecords *out, GError **error)
{
    Lwm2mdRecord record = *lwm2md_records_at(records, index);

    if (index > 0 && path_equal(&record.path, &lwm2md_records_at(records, index - 1)->path))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "it is given twice");
    if (record.path.instance != 0 &&
        !(lwm2md_definition_get_flags(provided->definition) & LWM2MD_MULTIPLE))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the object can only have instance 0");
    if (record.path.depth >= PATH_RESOURCE && !provided_check_value(provided, &record, error))
        return FALSE;
    lwm2md_records_add(out, &record.path,
                       record.value.type != LWM2MD_TYPE_NONE ? &record.value : NULL);
    return TRUE;
}
