/* Objects that the configuration declares. */
#include "command.h"
#include "declaration.h"
#include "edit.h"
#include "file.h"
#include "instance.h"
#include "property.h"
#include "reading.h"
#include "watch.h"

#define MAX_FILES 8
#define MAX_COMMANDS 8
#define MAX_CALLS 32
#define MAX_WAITING 256

static void custom_on_run(const Job *job, GBytes *output, const GError *error)
{
    source_report(job->source, &job->path, error);
    job->source->running = FALSE;
    if (job->data != NULL)
        lwm2md_task_finish(job->data, error != NULL ? g_error_copy(error) : NULL);
}

static void custom_run_deferred(gpointer data)
{
    Context *context = data;
    Job *job = g_queue_pop_head(&context->deferred);

    job_submit(job);
    g_bytes_unref(job->input);
    g_free(job);
}

static void custom_execute(gpointer data, const Lwm2mdPath *path, const char *arguments,
                           Lwm2mdTask *task)
{
    Context *context = ((Custom *)data)->context;
    Source *source = declaration_find(data, path->instance, path->resource);
    g_autoptr(GBytes) input = g_bytes_new(arguments, strlen(arguments));
    Job job = {source, JOB_RUN, *path, input, job_deadline(JOB_PATIENCE), custom_on_run, task};

    if (source->background ? source->running : context->commands.waiting.length >= MAX_WAITING) {
        lwm2md_task_finish(
            task, lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "earlier commands are still running"));
    } else if (source->background) {
        source->running = TRUE;
        job.input = g_steal_pointer(&input);
        job.deadline = G_MAXINT64;
        job.data = NULL;
        g_queue_push_tail(&context->deferred, g_memdup2(&job, sizeof job));
        lwm2md_task_finish(task, NULL);
        lwm2md_plugin_after_reply(context->plugin, custom_run_deferred, context);
    } else {
        job_submit(&job);
    }
}

static void custom_connect(gpointer key, gpointer value, gpointer data)
{
    Source *source = value;
    Context *context = data;

    if (source->kind == SOURCE_PROPERTY)
        property_add(context->properties, source);
    else if (source->kind == SOURCE_FILE && source_can_read(source))
        watch_add(context->watches, source);
}

/* No poll fetches a watched file for an observer from before a reload. And a write of some items
 * is merged into those the agent holds, so it has to hold them. */
static void custom_read_first(gpointer key, gpointer value, gpointer data)
{
    Source *source = value;
    guint list = LWM2MD_MULTIPLE | LWM2MD_WRITE;

    if (source->kind != SOURCE_PROPERTY &&
        (source->watched || (source->spec->flags & list) == list))
        reading_update(source);
}

static void custom_serve(Context *context, Custom *custom)
{
    static const Lwm2mdObjectOps ops = {sizeof ops, reading_refresh, edit_validate, edit_apply,
                                        custom_execute};
    guint flags = custom->stored ? LWM2MD_OBJECT_CREATABLE | LWM2MD_OBJECT_EXTENSIBLE : 0;
    g_autoptr(GError) error = NULL;

    custom->context = context;
    custom->object =
        lwm2md_plugin_add_object(context->plugin, custom->definition, flags, &ops, custom, &error);
    if (custom->object == NULL) {
        g_warning("Object %u is left out: %s", custom->id, error->message);
        return;
    }
    g_hash_table_foreach(custom->sources, custom_connect, context);
    instance_add_all(custom);
    g_hash_table_foreach(custom->sources, custom_read_first, NULL);
}

static gboolean custom_check(const Lwm2mdConfig *config, GError **error)
{
    g_autoptr(GPtrArray) objects = declaration_parse_all(config, error);

    return objects != NULL;
}

static gboolean custom_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    GPtrArray *objects = declaration_parse_all(config, error);
    Context *context;

    if (objects == NULL)
        return FALSE;
    context = g_new(Context, 1);
    *context = (Context){.plugin = plugin,
                         .objects = objects,
                         .files = {file_start, MAX_FILES},
                         .commands = {command_start, MAX_COMMANDS},
                         .background = {command_start, MAX_COMMANDS},
                         .calls = {property_start, MAX_CALLS},
                         .watches = watch_new(),
                         .properties = property_new(plugin)};
    lwm2md_plugin_set_data(plugin, context, g_free);
    for (guint i = 0; i < objects->len; i++)
        custom_serve(context, objects->pdata[i]);
    return TRUE;
}

static void custom_stop(Lwm2mdPlugin *plugin)
{
    Context *context = lwm2md_plugin_get_data(plugin);
    Lane *lanes[] = {&context->files, &context->commands, &context->background, &context->calls};

    /* All first, as a job that fails may submit one to another lane. */
    for (gsize i = 0; i < G_N_ELEMENTS(lanes); i++)
        lanes[i]->stopped = TRUE;
    while (context->deferred.length > 0)
        custom_run_deferred(context);
    for (gsize i = 0; i < G_N_ELEMENTS(lanes); i++)
        job_stop_lane(lanes[i]);
    watch_free(context->watches);
    property_free(context->properties);
    g_ptr_array_unref(context->objects);
}

LWM2MD_PLUGIN(.name = "custom", .check = custom_check, .start = custom_start, .stop = custom_stop);
