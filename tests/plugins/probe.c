/* Serves its release and a note, and crashes where $CRASH says ("start", "callback") in the manner
 * that $CRASH_BY says. Built twice, as two releases of one plugin. */
#include <lwm2md/lwm2md.h>

#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    PROBE_OBJECT = 31200,
    PROBE_RELEASE = 0,
    PROBE_NOTE,
    PROBE_RUN
};

static const Lwm2mdResourceSpec probe_specs[] = {
    {PROBE_RELEASE, "Release", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
    {PROBE_NOTE, "Note", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {PROBE_RUN, "Run", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
};

static guint probe_recurse(guint depth) /* NOLINT(misc-no-recursion) */
{
    static guint (*volatile again)(guint) = probe_recurse;

    return again(depth + 1) + 1;
}

static void probe_crash(const char *manner)
{
    char *forbidden = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    void (*volatile wild)(void) = (void (*)(void))forbidden;

    if (g_str_equal(manner, "library"))
        g_message("%d", g_variant_type_string_is_valid(forbidden));
    else if (g_str_equal(manner, "wild-call"))
        wild();
    else if (g_str_equal(manner, "recursion"))
        probe_recurse(0);
    else if (g_str_equal(manner, "abort"))
        abort();
    else if (g_str_equal(manner, "g_error"))
        g_error("giving up");
    else if (g_ascii_isdigit(*manner))
        raise((int)g_ascii_strtoll(manner, NULL, 10));
    else if (!g_str_equal(manner, "hang"))
        *(volatile char *)forbidden = 1;
    g_message("the probe hangs");
    for (;;)
        pause();
}

static void probe_pass(const char *place)
{
    if (g_strcmp0(g_getenv("CRASH"), place) == 0)
        probe_crash(g_getenv("CRASH_BY") != NULL ? g_getenv("CRASH_BY") : "write");
}

__attribute__((constructor)) static void probe_load(void)
{
    probe_pass("load");
}

static gpointer probe_work(gpointer data)
{
    probe_pass("thread");
    return NULL;
}

static void probe_on_idle(gpointer data)
{
    probe_pass("callback");
    g_thread_join(g_thread_new("probe", probe_work, NULL));
}

static void probe_execute(gpointer data, const Lwm2mdPath *path, const char *arguments,
                          Lwm2mdTask *task)
{
    probe_pass("execute");
    lwm2md_task_finish(task, NULL);
}

static gboolean probe_check(const Lwm2mdConfig *config, GError **error)
{
    static const char *const keys[] = {"note", "definition", NULL};

    probe_pass("check");
    return lwm2md_config_check_keys(config, keys, error);
}

/* Adds an instance of the object that the file named by `node` defines. */
static gboolean probe_add_defined(Lwm2mdPlugin *plugin, const Lwm2mdConfig *node, GError **error)
{
    g_autoptr(Lwm2mdDefinition) definition = NULL;
    g_autofree char *file = NULL;
    Lwm2mdObject *object;

    if (node == NULL)
        return TRUE;
    if (!lwm2md_config_to_filename(node, &file, error))
        return FALSE;
    definition = lwm2md_definition_load(file, error);
    object = definition ? lwm2md_plugin_add_object(plugin, definition, 0, NULL, NULL, error) : NULL;
    if (object != NULL)
        lwm2md_object_add_instance(object, 0);
    return object != NULL;
}

static gboolean probe_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    static const Lwm2mdObjectOps ops = {sizeof ops, .execute = probe_execute};
    g_autoptr(Lwm2mdDefinition) definition = lwm2md_definition_new(PROBE_OBJECT, "Probe", 0);
    const char *note = "none";
    Lwm2mdObject *object;

    probe_pass("start");
    lwm2md_definition_add(definition, probe_specs, G_N_ELEMENTS(probe_specs));
    object = lwm2md_plugin_add_object(plugin, definition, 0, &ops, NULL, error);
    if (object == NULL ||
        !lwm2md_config_to_string(lwm2md_config_get(config, "note"), &note, error) ||
        !probe_add_defined(plugin, lwm2md_config_get(config, "definition"), error))
        return FALSE;
    lwm2md_object_set(object, 0, PROBE_RELEASE, LWM2MD_INTEGER(RELEASE));
    lwm2md_object_set(object, 0, PROBE_NOTE, LWM2MD_STRING(note));
    lwm2md_object_offer(object, 0, PROBE_RUN);
    lwm2md_plugin_set_data(plugin, (gpointer)note, NULL);
    if (g_getenv("CRASH") != NULL)
        g_idle_add_once(probe_on_idle, NULL);
    return TRUE;
}

/* The note is still the configuration's own text. */
static void probe_stop(Lwm2mdPlugin *plugin)
{
    g_message("the probe has stopped, with the note %s", (char *)lwm2md_plugin_get_data(plugin));
}

LWM2MD_PLUGIN(.name = "probe", .check = probe_check, .start = probe_start, .stop = probe_stop);
