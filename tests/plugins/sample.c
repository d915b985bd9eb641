/* Objects that use all of the plugin interface, for the system tests. tests/harness/sample.py names
 * their paths. Writing one of these words to a Types string or an item's name steers the write:
 * "refuse" fails validation, "fail" fails when applied, "late" finishes both steps later,
 * "late-refuse" fails validation later, and "hold" is applied only at the next Release. */
#include <lwm2md/lwm2md.h>
#include <signal.h>

enum {
    TYPES = 31000,
    ITEMS,
    NODES,
    SOURCES,
    CONTROL,
    VACANT,
    EXTRA
};
enum {
    SOURCE_QUICK,
    SOURCE_SLOW,
    SOURCE_FAILING,
    SOURCE_HELD,
    SOURCE_CONSTANT,
    SOURCE_RUN_HELD
};
enum {
    CONTROL_RUN,
    CONTROL_RUN_LATE,
    CONTROL_RUN_FAILING,
    CONTROL_AFTER_REPLY,
    CONTROL_DIE_AFTER_REPLY,
    CONTROL_RELEASE,
    CONTROL_TOGGLE_EXTRA,
    CONTROL_RUNS = 10,
    CONTROL_ARGUMENTS,
    CONTROL_APPLIED,
    CONTROL_UNDONE,
};

#define R LWM2MD_READ
#define RW (LWM2MD_READ | LWM2MD_WRITE)
#define LATE_MS 100

static const Lwm2mdResourceSpec types_specs[] = {
    {0, "String", LWM2MD_TYPE_STRING, RW},
    {1, "Integer", LWM2MD_TYPE_INTEGER, RW},
    {2, "Unsigned", LWM2MD_TYPE_UNSIGNED, RW},
    {3, "Float", LWM2MD_TYPE_FLOAT, RW, "Cel"},
    {4, "Boolean", LWM2MD_TYPE_BOOLEAN, RW},
    {5, "Opaque", LWM2MD_TYPE_OPAQUE, RW},
    {6, "Time", LWM2MD_TYPE_TIME, RW},
    {7, "Objlnk", LWM2MD_TYPE_OBJLNK, RW},
    {8, "Corelnk", LWM2MD_TYPE_CORELNK, RW},
    {10, "Strings", LWM2MD_TYPE_STRING, RW | LWM2MD_MULTIPLE},
    {11, "Integers", LWM2MD_TYPE_INTEGER, RW | LWM2MD_MULTIPLE},
    {12, "Empty List", LWM2MD_TYPE_INTEGER, RW | LWM2MD_MULTIPLE},
    {20, "Read Only", LWM2MD_TYPE_STRING, R | LWM2MD_MANDATORY},
    {21, "Write Only", LWM2MD_TYPE_STRING, LWM2MD_WRITE},
    {22, "Private", LWM2MD_TYPE_STRING, RW | LWM2MD_PRIVATE},
    {23, "Percentage", LWM2MD_TYPE_INTEGER, RW, "%", "0..100"},
    {24, "Short Text", LWM2MD_TYPE_STRING, RW, NULL, "2..4"},
    {25, "Absent", LWM2MD_TYPE_INTEGER, RW},
    {300, "Wide Id", LWM2MD_TYPE_INTEGER, RW},
};

static const Lwm2mdResourceSpec items_specs[] = {
    {0, "Name", LWM2MD_TYPE_STRING, RW | LWM2MD_MANDATORY},
    {1, "Count", LWM2MD_TYPE_INTEGER, RW, NULL, "0..1000000"},
    {2, "Tags", LWM2MD_TYPE_STRING, RW | LWM2MD_MULTIPLE},
    {3, "Data", LWM2MD_TYPE_OPAQUE, RW},
    {4, "Level", LWM2MD_TYPE_FLOAT, RW},
};

static const Lwm2mdResourceSpec nodes_specs[] = {
    {0, "Name", LWM2MD_TYPE_STRING, R},
    {1, "Next", LWM2MD_TYPE_OBJLNK, RW},
    {2, "Others", LWM2MD_TYPE_OBJLNK, RW | LWM2MD_MULTIPLE},
};

static const Lwm2mdResourceSpec sources_specs[] = {
    {SOURCE_QUICK, "Quick", LWM2MD_TYPE_INTEGER, R},
    {SOURCE_SLOW, "Slow", LWM2MD_TYPE_INTEGER, R},
    {SOURCE_FAILING, "Failing", LWM2MD_TYPE_INTEGER, R},
    {SOURCE_HELD, "Held", LWM2MD_TYPE_INTEGER, R},
    {SOURCE_CONSTANT, "Constant", LWM2MD_TYPE_INTEGER, R},
    {SOURCE_RUN_HELD, "Run Held", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
};

static const Lwm2mdResourceSpec control_specs[] = {
    {CONTROL_RUN, "Run", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {CONTROL_RUN_LATE, "Run Late", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {CONTROL_RUN_FAILING, "Run Failing", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {CONTROL_AFTER_REPLY, "After Reply", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {CONTROL_DIE_AFTER_REPLY, "Die After Reply", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {CONTROL_RELEASE, "Release", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {CONTROL_TOGGLE_EXTRA, "Toggle Extra", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {CONTROL_RUNS, "Runs", LWM2MD_TYPE_INTEGER, R},
    {CONTROL_ARGUMENTS, "Arguments", LWM2MD_TYPE_STRING, R},
    {CONTROL_APPLIED, "Applied", LWM2MD_TYPE_INTEGER, R},
    {CONTROL_UNDONE, "Undone", LWM2MD_TYPE_INTEGER, R},
};

typedef struct {
    Lwm2mdPlugin *plugin;
    Lwm2mdObject *sources, *control, *extra;
    GPtrArray *pending; /* of Pending */
} Sample;

/* A task that finishes when its timer fires or, with no timer, at the next Release. */
typedef struct {
    Sample *sample;
    Lwm2mdTask *task;
    GError *error;
    guint timer;
} Pending;

static void sample_finish(Pending *pending)
{
    g_ptr_array_remove(pending->sample->pending, pending);
    g_clear_handle_id(&pending->timer, g_source_remove);
    lwm2md_task_finish(pending->task, pending->error);
    g_free(pending);
}

static gboolean sample_on_timer(gpointer data)
{
    sample_finish(data);
    return G_SOURCE_REMOVE;
}

static Pending *sample_defer(Sample *sample, Lwm2mdTask *task, GError *error)
{
    Pending *pending = g_new(Pending, 1);
    *pending = (Pending){sample, task, error};
    g_ptr_array_add(sample->pending, pending);
    return pending;
}

static void sample_finish_late(Sample *sample, Lwm2mdTask *task, GError *error)
{
    Pending *pending = sample_defer(sample, task, error);
    pending->timer = g_timeout_add(LATE_MS, sample_on_timer, pending);
}

static void sample_hold(Sample *sample, Lwm2mdTask *task)
{
    sample_defer(sample, task, NULL);
    g_message("holding a task");
}

static void sample_release(Sample *sample)
{
    while (sample->pending->len > 0)
        sample_finish(sample->pending->pdata[0]);
}

static void sample_count(Lwm2mdObject *object, guint16 instance, guint16 resource)
{
    const Lwm2mdValue *value = lwm2md_object_get(object, instance, resource);
    lwm2md_object_set(object, instance, resource, LWM2MD_INTEGER(value ? value->integer + 1 : 1));
}

static gboolean sample_edit_says(const Lwm2mdEdit *edit, const char *word)
{
    for (gsize i = 0; !edit->undo && i < lwm2md_records_count(edit->values); i++) {
        const Lwm2mdValue *value = &lwm2md_records_at(edit->values, i)->value;
        if (value->type == LWM2MD_TYPE_STRING && g_str_equal(value->data, word))
            return TRUE;
    }
    return FALSE;
}

static void sample_validate(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    if (sample_edit_says(edit, "refuse"))
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_INVALID, "refused as asked"));
    else if (sample_edit_says(edit, "late-refuse"))
        sample_finish_late(data, task, lwm2md_error_new(LWM2MD_ERROR_INVALID, "refused as asked"));
    else if (sample_edit_says(edit, "late"))
        sample_finish_late(data, task, NULL);
    else
        lwm2md_task_finish(task, NULL);
}

static void sample_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task)
{
    Sample *sample = data;

    if (sample_edit_says(edit, "fail")) {
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_FAILED, "failed as asked"));
        return;
    }
    sample_count(sample->control, 0, edit->undo ? CONTROL_UNDONE : CONTROL_APPLIED);
    if (sample_edit_says(edit, "late"))
        sample_finish_late(sample, task, NULL);
    else if (sample_edit_says(edit, "hold"))
        sample_hold(sample, task);
    else
        lwm2md_task_finish(task, NULL);
}

/* Each working source counts how often it was asked. */
static void sample_refresh(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    Sample *sample = data;

    if (path->resource == SOURCE_FAILING) {
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "the source is out"));
        return;
    }
    sample_count(sample->sources, path->instance, path->resource);
    if (path->resource == SOURCE_SLOW)
        sample_finish_late(sample, task, NULL);
    else if (path->resource == SOURCE_HELD)
        sample_hold(sample, task);
    else
        lwm2md_task_finish(task, NULL);
}

static void sample_record_run(Sample *sample, const char *arguments)
{
    sample_count(sample->control, 0, CONTROL_RUNS);
    lwm2md_object_set(sample->control, 0, CONTROL_ARGUMENTS, LWM2MD_STRING(arguments));
}

static void sample_run_held(gpointer data, const Lwm2mdPath *path, const char *arguments,
                            Lwm2mdTask *task)
{
    sample_record_run(data, arguments);
    sample_hold(data, task);
}

static void sample_after_reply(gpointer data)
{
    g_message("the reply has left");
}

static void sample_die(gpointer data)
{
    raise(SIGKILL);
}

static Lwm2mdDefinition *sample_define(guint16 id, const char *name, guint flags,
                                       const Lwm2mdResourceSpec *specs, gsize count)
{
    Lwm2mdDefinition *definition = lwm2md_definition_new(id, name, flags);
    lwm2md_definition_add(definition, specs, count);
    return definition;
}

#define SAMPLE_DEFINE(id, name, flags, specs)                                                      \
    sample_define(id, name, flags, specs, G_N_ELEMENTS(specs))

/* Takes `definition`. */
static Lwm2mdObject *sample_add(Sample *sample, Lwm2mdDefinition *definition, guint flags,
                                Lwm2mdObjectOps ops)
{
    g_autoptr(GError) error = NULL;

    ops.size = sizeof ops;
    Lwm2mdObject *object =
        lwm2md_plugin_add_object(sample->plugin, definition, flags, &ops, sample, &error);
    g_assert_no_error(error);
    lwm2md_definition_unref(definition);
    return object;
}

static void sample_toggle_extra(Sample *sample)
{
    if (sample->extra) {
        lwm2md_plugin_remove_object(sample->plugin, g_steal_pointer(&sample->extra));
        return;
    }
    Lwm2mdDefinition *definition = SAMPLE_DEFINE(EXTRA, "Extra", 0, nodes_specs);
    lwm2md_definition_set_version(definition, 2, 1);
    sample->extra = sample_add(sample, definition, 0, (Lwm2mdObjectOps){0});
    lwm2md_object_set(sample->extra, 0, 0, LWM2MD_STRING("extra"));
}

static void sample_execute(gpointer data, const Lwm2mdPath *path, const char *arguments,
                           Lwm2mdTask *task)
{
    Sample *sample = data;
    guint16 action = path->resource;

    if (action == CONTROL_RUN || action == CONTROL_RUN_LATE)
        sample_record_run(sample, arguments);
    else if (action == CONTROL_RELEASE)
        sample_release(sample);
    else if (action == CONTROL_TOGGLE_EXTRA)
        sample_toggle_extra(sample);

    if (action == CONTROL_RUN_LATE)
        sample_finish_late(sample, task, NULL);
    else if (action == CONTROL_RUN_FAILING)
        lwm2md_task_finish(task, lwm2md_error_new(LWM2MD_ERROR_FAILED, "failed as asked"));
    else
        lwm2md_task_finish(task, NULL);

    if (action == CONTROL_AFTER_REPLY)
        lwm2md_plugin_after_reply(sample->plugin, sample_after_reply, NULL);
    else if (action == CONTROL_DIE_AFTER_REPLY)
        lwm2md_plugin_after_reply(sample->plugin, sample_die, NULL);
}

static const Lwm2mdObjectOps steered_ops = {.validate = sample_validate, .apply = sample_apply};

static void sample_add_types(Sample *sample, const char *greeting)
{
    Lwm2mdObject *types =
        sample_add(sample, SAMPLE_DEFINE(TYPES, "Types", 0, types_specs), 0, steered_ops);
    const Lwm2mdValue strings[] = {*LWM2MD_STRING("a"), *LWM2MD_STRING("b"), *LWM2MD_STRING("c")};
    const Lwm2mdValue integers[] = {*LWM2MD_INTEGER(1), *LWM2MD_INTEGER(-300)};

    lwm2md_object_set(types, 0, 0, LWM2MD_STRING(greeting));
    lwm2md_object_set(types, 0, 1, LWM2MD_INTEGER(-42));
    lwm2md_object_set(types, 0, 2, LWM2MD_UNSIGNED(42));
    lwm2md_object_set(types, 0, 3, LWM2MD_FLOAT(1.5));
    lwm2md_object_set(types, 0, 4, LWM2MD_BOOLEAN(TRUE));
    lwm2md_object_set(types, 0, 5, LWM2MD_OPAQUE("\x00\xfb\xff", 3));
    lwm2md_object_set(types, 0, 6, LWM2MD_TIME(G_GINT64_CONSTANT(4102444800)));
    lwm2md_object_set(types, 0, 7, LWM2MD_OBJLNK(ITEMS, 0));
    lwm2md_object_set(types, 0, 8, LWM2MD_VALUE(CORELNK, .data = "</3/0>", .size = 6));
    lwm2md_object_set_list(types, 0, 10, NULL, strings, G_N_ELEMENTS(strings));
    lwm2md_object_set_list(types, 0, 11, (guint16[]){0, 300}, integers, G_N_ELEMENTS(integers));
    lwm2md_object_set_list(types, 0, 12, NULL, NULL, 0);
    lwm2md_object_set(types, 0, 20, LWM2MD_STRING("fixed"));
    lwm2md_object_offer(types, 0, 21);
    lwm2md_object_set(types, 0, 22, LWM2MD_STRING("private"));
    lwm2md_object_set(types, 0, 23, LWM2MD_INTEGER(50));
    lwm2md_object_set(types, 0, 24, LWM2MD_STRING("abc"));
    lwm2md_object_set(types, 0, 300, LWM2MD_INTEGER(129));
}

static void sample_add_items(Sample *sample, gint64 count)
{
    Lwm2mdObject *items =
        sample_add(sample, SAMPLE_DEFINE(ITEMS, "Items", LWM2MD_MULTIPLE, items_specs),
                   LWM2MD_OBJECT_CREATABLE | LWM2MD_OBJECT_EXTENSIBLE, steered_ops);

    for (gint64 instance = 0; instance < count; instance++) {
        lwm2md_object_set(items, instance, 0, LWM2MD_STRING("item"));
        lwm2md_object_set(items, instance, 1, LWM2MD_INTEGER(instance));
    }
}

/* 0 -> 1 -> 2 -> 0 is a cycle. 0 also links to nothing, to a missing instance and to an item. */
static void sample_add_nodes(Sample *sample)
{
    Lwm2mdObject *nodes =
        sample_add(sample, SAMPLE_DEFINE(NODES, "Nodes", LWM2MD_MULTIPLE, nodes_specs), 0,
                   (Lwm2mdObjectOps){0});
    const Lwm2mdValue *null = LWM2MD_OBJLNK(LWM2MD_NO_ID, LWM2MD_NO_ID);
    const Lwm2mdValue others[] = {*null, *LWM2MD_OBJLNK(NODES, 99), *LWM2MD_OBJLNK(ITEMS, 0)};

    for (guint16 instance = 0; instance < 4; instance++) {
        lwm2md_object_set(nodes, instance, 0, LWM2MD_STRING("node"));
        lwm2md_object_set(nodes, instance, 1,
                          instance < 3 ? LWM2MD_OBJLNK(NODES, (instance + 1) % 3) : null);
    }
    lwm2md_object_set_list(nodes, 0, 2, NULL, others, G_N_ELEMENTS(others));
}

/* Instance 1 has what waits for a Release, so that instance 0 can be read whole. */
static void sample_add_sources(Sample *sample)
{
    sample->sources =
        sample_add(sample, SAMPLE_DEFINE(SOURCES, "Sources", LWM2MD_MULTIPLE, sources_specs), 0,
                   (Lwm2mdObjectOps){.refresh = sample_refresh, .execute = sample_run_held});
    lwm2md_object_offer_live(sample->sources, 0, SOURCE_QUICK, 1);
    lwm2md_object_offer_live(sample->sources, 0, SOURCE_SLOW, 0);
    lwm2md_object_offer_live(sample->sources, 0, SOURCE_FAILING, 0);
    lwm2md_object_set(sample->sources, 0, SOURCE_CONSTANT, LWM2MD_INTEGER(7));
    lwm2md_object_offer_live(sample->sources, 1, SOURCE_HELD, 0);
    lwm2md_object_offer(sample->sources, 1, SOURCE_RUN_HELD);
}

static void sample_add_control(Sample *sample)
{
    sample->control = sample_add(sample, SAMPLE_DEFINE(CONTROL, "Control", 0, control_specs), 0,
                                 (Lwm2mdObjectOps){.execute = sample_execute});
    for (gsize i = 0; i < G_N_ELEMENTS(control_specs); i++) {
        const Lwm2mdResourceSpec *spec = &control_specs[i];
        if (spec->flags & LWM2MD_EXECUTE)
            lwm2md_object_offer(sample->control, 0, spec->id);
        else if (spec->type == LWM2MD_TYPE_INTEGER)
            lwm2md_object_set(sample->control, 0, spec->id, LWM2MD_INTEGER(0));
    }
    lwm2md_object_set(sample->control, 0, CONTROL_ARGUMENTS, LWM2MD_STRING(""));
}

typedef struct {
    const char *greeting; /* the first value of the Types string */
    gint64 items;         /* how many instances Items starts with */
} Options;

static gboolean sample_read_options(const Lwm2mdConfig *config, Options *options, GError **error)
{
    *options = (Options){"Hello", 1};
    return lwm2md_config_check_keys(config, (const char *[]){"greeting", "items", NULL}, error) &&
           lwm2md_config_to_string(lwm2md_config_get(config, "greeting"), &options->greeting,
                                   error) &&
           lwm2md_config_to_int(lwm2md_config_get(config, "items"), 0, 65535, &options->items,
                                error);
}

static gboolean sample_check(const Lwm2mdConfig *config, GError **error)
{
    return sample_read_options(config, &(Options){0}, error);
}

static gboolean sample_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    Options options;
    if (!sample_read_options(config, &options, error))
        return FALSE;

    Sample *sample = g_new(Sample, 1);
    *sample = (Sample){.plugin = plugin, .pending = g_ptr_array_new()};
    lwm2md_plugin_set_data(plugin, sample, g_free);
    sample_add_types(sample, options.greeting);
    sample_add_items(sample, options.items);
    sample_add_nodes(sample);
    sample_add_sources(sample);
    sample_add_control(sample);
    sample_add(sample, SAMPLE_DEFINE(VACANT, "Vacant", LWM2MD_MULTIPLE, nodes_specs), 0,
               (Lwm2mdObjectOps){0});
    return TRUE;
}

static void sample_stop(Lwm2mdPlugin *plugin)
{
    Sample *sample = lwm2md_plugin_get_data(plugin);

    sample_release(sample);
    g_ptr_array_unref(sample->pending);
    g_message("the sample has stopped");
}

static void sample_server_changed(Lwm2mdPlugin *plugin)
{
    const char *address = lwm2md_plugin_get_server_address(plugin);
    g_message("the server's address is %s", address ? address : "unknown");
}

LWM2MD_PLUGIN(.name = "sample", .check = sample_check, .start = sample_start, .stop = sample_stop,
              .server_changed = sample_server_changed);
