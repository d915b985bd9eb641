#include "protocol/view.h"

#include "model/definition.h"
#include "model/path.h"
#include "model/records.h"
#include "protocol/core-objects.h"

#define OBJECT_DEVICE 3
#define DEVICE_BINDINGS 16

/* The minor version of each object that LwM2M 1.0, 1.1 and 1.2 themselves define. */
static const guint8 enabler_objects[][3] = {
    [0] = {0, 1, 2}, [1] = {0, 1, 2}, [2] = {0, 0, 1}, [3] = {0, 1, 2},
    [4] = {0, 2, 3}, [5] = {0, 0, 1}, [6] = {0, 0, 0}, [7] = {0, 0, 0},
};

/* 0 for an object that LwM2M itself does not define. */
static guint view_get_enabler_version(const View *view, guint16 id)
{
    return id < G_N_ELEMENTS(enabler_objects)
               ? VERSION(1, enabler_objects[id][MIN(VERSION_MINOR(view->version), 2)])
               : 0;
}

guint view_get_object_version(const View *view, const Lwm2mdObject *object)
{
    const Lwm2mdDefinition *definition = lwm2md_object_get_definition(object);
    guint16 id = lwm2md_definition_get_id(definition);
    guint newest = definition_get_version(definition), usual = view_get_enabler_version(view, id);

    for (guint i = 0; view->pins != NULL && i < view->pins->len; i++) {
        if (g_array_index(view->pins, ObjectVersion, i).object == id)
            return g_array_index(view->pins, ObjectVersion, i).version;
    }
    return usual != 0 && VERSION_MAJOR(newest) == 1 ? MIN(newest, usual) : newest;
}

gboolean view_states_version(const View *view, const Lwm2mdObject *object)
{
    guint16 id = lwm2md_definition_get_id(lwm2md_object_get_definition(object));

    /* With no version given, some servers assume 1.0 and others the one of the protocol. */
    return view_get_object_version(view, object) != VERSION(1, 0) ||
           view_get_enabler_version(view, id) > VERSION(1, 0);
}

gboolean view_has_resource(const View *view, const Tree *tree, guint16 object,
                           const Lwm2mdResourceSpec *spec)
{
    guint since = definition_get_since(spec);

    return since == 0 || since <= view_get_object_version(view, tree_find_object(tree, object));
}

/* 1.0 has no T, and from 1.1 on queue mode is no part of a binding. NULL if there is none such. */
static const char *view_find_foreign_letter(const View *view, const Lwm2mdRecord *record)
{
    const Lwm2mdPath *path = &record->path;
    gboolean is_binding = (path->object == OBJECT_SERVER && path->resource == SERVER_BINDING) ||
                          (path->object == OBJECT_DEVICE && path->resource == DEVICE_BINDINGS);

    return is_binding && record->value.type == LWM2MD_TYPE_STRING
               ? strchr(record->value.data, view->version == VERSION(1, 0) ? 'T' : 'Q')
               : NULL;
}

Lwm2mdRecords *view_translate(const View *view, const Lwm2mdRecords *records)
{
    gsize count = lwm2md_records_count(records), first = 0;
    Lwm2mdRecords *copy;

    while (first < count &&
           view_find_foreign_letter(view, lwm2md_records_at(records, first)) == NULL)
        first++;
    if (first == count)
        return NULL;
    copy = records_copy(records);
    for (gsize i = first; i < count; i++) {
        Lwm2mdRecord *record = (Lwm2mdRecord *)lwm2md_records_at(copy, i);
        char *letter = (char *)view_find_foreign_letter(view, record);

        if (letter != NULL) {
            memmove(letter, letter + 1, strlen(letter));
            record->value.size--;
        }
    }
    return copy;
}
