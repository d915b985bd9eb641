/* Object 31900 holds one value of each type. The log shows what proxies see of org.example.Peer,
 * whose signals tell the plugin what to do with them. */
#include <lwm2md/bus.h>

#define PROBE_SERVICE "org.example.Peer"
#define PROBE_PATH "/org/example/Thing"
#define PROBE_INTERFACE "org.example.Thing"

enum {
    PROBE_LIST = 9,
    PROBE_EMPTY_LIST,
    PROBE_PRIVATE,
    PROBE_PRIVATE_LIST,
    PROBE_ACTION,
    PROBE_REMOTE,
};

typedef struct {
    Lwm2mdObject *object;
    Lwm2mdProxy *cached;   /* keeps properties and watches signals */
    Lwm2mdProxy *plain;    /* keeps none */
    Lwm2mdProxy *one_shot; /* frees itself and `bystander` when it is first called */
    Lwm2mdProxy *bystander;
    GQueue tasks; /* refreshes that wait for the peer */
} Probe;

static const Lwm2mdResourceSpec probe_specs[] = {
    {0, "String", LWM2MD_TYPE_STRING, LWM2MD_READ},
    {1, "Integer", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
    {2, "Unsigned", LWM2MD_TYPE_UNSIGNED, LWM2MD_READ},
    {3, "Float", LWM2MD_TYPE_FLOAT, LWM2MD_READ},
    {4, "Boolean", LWM2MD_TYPE_BOOLEAN, LWM2MD_READ},
    {5, "Opaque", LWM2MD_TYPE_OPAQUE, LWM2MD_READ},
    {6, "Time", LWM2MD_TYPE_TIME, LWM2MD_READ},
    {7, "Objlnk", LWM2MD_TYPE_OBJLNK, LWM2MD_READ},
    {8, "Corelnk", LWM2MD_TYPE_CORELNK, LWM2MD_READ},
    {PROBE_LIST, "List", LWM2MD_TYPE_INTEGER, LWM2MD_READ | LWM2MD_MULTIPLE},
    {PROBE_EMPTY_LIST, "Empty list", LWM2MD_TYPE_INTEGER, LWM2MD_READ | LWM2MD_MULTIPLE},
    {PROBE_PRIVATE, "Private", LWM2MD_TYPE_STRING, LWM2MD_READ | LWM2MD_PRIVATE},
    {PROBE_PRIVATE_LIST, "Private list", LWM2MD_TYPE_INTEGER,
     LWM2MD_READ | LWM2MD_MULTIPLE | LWM2MD_PRIVATE},
    {PROBE_ACTION, "Action", LWM2MD_TYPE_NONE, LWM2MD_EXECUTE},
    {PROBE_REMOTE, "Remote", LWM2MD_TYPE_INTEGER, LWM2MD_READ},
};

static void probe_on_measured(GVariant *reply, const GError *error, gpointer data)
{
    Probe *probe = data;
    gint32 value;

    if (reply) {
        g_variant_get(reply, "(i)", &value);
        lwm2md_object_set(probe->object, 1, PROBE_REMOTE, LWM2MD_INTEGER(value));
    }
    lwm2md_task_finish(g_queue_pop_head(&probe->tasks), error ? g_error_copy(error) : NULL);
}

static void probe_refresh(gpointer data, const Lwm2mdPath *path, Lwm2mdTask *task)
{
    Probe *probe = data;

    g_queue_push_tail(&probe->tasks, task);
    lwm2md_proxy_call(probe->plain, "Measure", NULL, "(i)", probe_on_measured, probe);
}

static void probe_on_cached_changed(Lwm2mdProxy *proxy, gpointer data)
{
    GVariant *level = lwm2md_proxy_get(proxy, "Level", "i");

    if (!lwm2md_proxy_is_ready(proxy))
        g_message("probe cached: gone");
    else if (level)
        g_message("probe cached: level %d", g_variant_get_int32(level));
    else
        g_message("probe cached: no level");
}

static void probe_on_plain_changed(Lwm2mdProxy *proxy, gpointer data)
{
    g_message("probe plain: %s", lwm2md_proxy_is_ready(proxy) ? "ready" : "gone");
}

static void probe_on_one_shot_changed(Lwm2mdProxy *proxy, gpointer data)
{
    Probe *probe = data;

    g_clear_pointer(&probe->one_shot, lwm2md_proxy_free);
    g_clear_pointer(&probe->bystander, lwm2md_proxy_free);
    g_message("probe one-shot: freed");
}

static void probe_on_reply(GVariant *reply, const GError *error, gpointer data)
{
    g_autofree char *text = reply ? g_variant_print(reply, TRUE) : NULL;

    g_message("probe reply: %s", reply ? text : error->message);
}

static void probe_on_signal(Lwm2mdProxy *proxy, const char *name, GVariant *arguments,
                            gpointer data)
{
    Probe *probe = data;
    g_autofree char *text = g_variant_print(arguments, TRUE);
    g_autoptr(GVariant) value = NULL;
    const char *member, *type;

    g_message("probe signal: %s %s", name, text);
    if (g_str_equal(name, "DoCall")) {
        g_variant_get(arguments, "(&sv&s)", &member, &value, &type);
        lwm2md_proxy_call(proxy, member, value, *type ? type : NULL, probe_on_reply, NULL);
    } else if (g_str_equal(name, "DoSet")) {
        g_variant_get(arguments, "(&sv)", &member, &value);
        lwm2md_proxy_set(proxy, member, value, probe_on_reply, NULL);
    } else if (g_str_equal(name, "DoCallAndFree")) {
        lwm2md_proxy_call(proxy, "Measure", NULL, NULL, probe_on_reply, NULL);
        g_clear_pointer(&probe->cached, lwm2md_proxy_free);
    }
}

static void probe_set_values(Lwm2mdObject *object)
{
    const Lwm2mdValue items[] = {*LWM2MD_INTEGER(-1), *LWM2MD_INTEGER(7)};

    lwm2md_object_set(object, 0, 0, LWM2MD_STRING("Gr\303\274n <&>"));
    lwm2md_object_set(object, 0, 1, LWM2MD_INTEGER(G_MININT64));
    lwm2md_object_set(object, 0, 2, LWM2MD_UNSIGNED(G_MAXUINT64));
    lwm2md_object_set(object, 0, 3, LWM2MD_FLOAT(-2.5));
    lwm2md_object_set(object, 0, 4, LWM2MD_BOOLEAN(TRUE));
    lwm2md_object_set(object, 0, 5, LWM2MD_OPAQUE("\x00\xff\x10", 3));
    lwm2md_object_set(object, 0, 6, LWM2MD_TIME(4102444800));
    lwm2md_object_set(object, 0, 7, LWM2MD_OBJLNK(3, 65535));
    lwm2md_object_set(object, 0, 8, LWM2MD_VALUE(CORELNK, .data = "</3/0>", .size = 6));
    lwm2md_object_set_list(object, 0, PROBE_LIST, (guint16[]){2, 10}, items, 2);
    lwm2md_object_set_list(object, 0, PROBE_EMPTY_LIST, NULL, NULL, 0);
    lwm2md_object_set(object, 0, PROBE_PRIVATE, LWM2MD_STRING("51.5N"));
    lwm2md_object_set_list(object, 0, PROBE_PRIVATE_LIST, NULL, items, 1);
    lwm2md_object_offer(object, 0, PROBE_ACTION);
    lwm2md_object_offer_live(object, 1, PROBE_REMOTE, 0);
}

static Lwm2mdProxy *probe_new_proxy(Lwm2mdPlugin *plugin, guint flags,
                                    Lwm2mdProxyChangedFunc changed)
{
    return lwm2md_proxy_new(plugin, PROBE_SERVICE, PROBE_PATH, PROBE_INTERFACE, flags, changed,
                            lwm2md_plugin_get_data(plugin));
}

static gboolean probe_start(Lwm2mdPlugin *plugin, const Lwm2mdConfig *config, GError **error)
{
    static const Lwm2mdObjectOps ops = {.size = sizeof ops, .refresh = probe_refresh};
    g_autoptr(Lwm2mdDefinition) definition =
        lwm2md_definition_new(31900, "Bus probe", LWM2MD_MULTIPLE);
    Probe *probe = g_new0(Probe, 1);

    lwm2md_plugin_set_data(plugin, probe, g_free);
    lwm2md_definition_add(definition, probe_specs, G_N_ELEMENTS(probe_specs));
    probe->object = lwm2md_plugin_add_object(plugin, definition, 0, &ops, probe, error);
    if (!probe->object)
        return FALSE;
    probe_set_values(probe->object);

    probe->cached = probe_new_proxy(plugin, 0, probe_on_cached_changed);
    probe->plain = probe_new_proxy(plugin, LWM2MD_PROXY_NO_PROPERTIES, probe_on_plain_changed);
    probe->one_shot =
        probe_new_proxy(plugin, LWM2MD_PROXY_NO_PROPERTIES, probe_on_one_shot_changed);
    probe->bystander =
        probe_new_proxy(plugin, LWM2MD_PROXY_NO_PROPERTIES, probe_on_one_shot_changed);
    lwm2md_proxy_watch_signals(probe->cached, probe_on_signal);
    if (!lwm2md_proxy_new(plugin, PROBE_SERVICE, "/it's", PROBE_INTERFACE, 0, NULL, NULL))
        g_message("probe malformed: refused");
    return TRUE;
}

static void probe_stop(Lwm2mdPlugin *plugin)
{
    Probe *probe = lwm2md_plugin_get_data(plugin);

    lwm2md_proxy_free(probe->cached);
    lwm2md_proxy_free(probe->plain);
    lwm2md_proxy_free(probe->one_shot);
    lwm2md_proxy_free(probe->bystander);
    while (!g_queue_is_empty(&probe->tasks))
        lwm2md_task_finish(g_queue_pop_head(&probe->tasks),
                           lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "stopping"));
}

LWM2MD_PLUGIN(.name = "bus-probe", .start = probe_start, .stop = probe_stop);
