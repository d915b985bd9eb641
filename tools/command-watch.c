#include "bus/connection.h"
#include "bus/names.h"
#include "bus/variant.h"
#include "json.h"
#include "model/path.h"
#include "model/records.h"
#include "remote.h"
#include "show.h"

typedef struct {
    Ctl *ctl;
    const GArray *paths;
    Table *table;
    int changes;            /* signals so far */
    GHashTable *activities; /* object id -> the text last shown */
} Watch;

static int watch_count;

const GOptionEntry watch_options[] = {
    {"count", 0, 0, G_OPTION_ARG_INT, &watch_count, "Exit after this many changes", "N"},
    {NULL},
};

/* Appends a record with no value for each path of an array. */
static void watch_unpack_paths(GVariant *texts, Lwm2mdRecords *out)
{
    g_autofree const char **list = g_variant_get_strv(texts, NULL);
    Lwm2mdPath path;

    for (gsize i = 0; list[i]; i++) {
        if (path_parse(list[i], &path, NULL))
            lwm2md_records_add(out, &path, NULL);
    }
}

/* Prints records with the present time, as a table's rows or as a field of `json`. */
static void watch_add(const Watch *watch, const char *key, const char *empty,
                      const Lwm2mdRecords *records, GVariantBuilder *json)
{
    g_autoptr(Lwm2mdRecords) stamped = lwm2md_records_new();
    gint64 now = g_get_real_time();

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        records_add_record(stamped, &(Lwm2mdRecord){record->path, record->value, now});
    }
    if (watch->ctl->json)
        variant_add(json, key, show_pack(watch->ctl->catalog, stamped));
    else
        show_add_rows(watch->ctl->catalog, stamped, empty, watch->table);
}

static gboolean watch_print(const Watch *watch, GVariantBuilder *json, GError **error)
{
    if (watch->ctl->json)
        json_print(json);
    else
        table_print(watch->table);
    return terminal_flush(error);
}

/* What cannot be read now may appear later, and is no error. */
static gboolean watch_print_all(const Watch *watch, GError **error)
{
    g_auto(GVariantBuilder) json = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();

    for (guint i = 0; i < watch->paths->len; i++)
        remote_read(watch->ctl, &g_array_index(watch->paths, Lwm2mdPath, i), records, NULL);
    watch_add(watch, "values", NULL, records, &json);
    return watch_print(watch, &json, error);
}

static gboolean watch_print_changes(const Watch *watch, DBusMessage *message, GError **error)
{
    g_auto(GVariantBuilder) json = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    g_autoptr(GVariant) arguments = variant_from_message(message);
    g_autoptr(GVariant) changed = NULL, came = NULL, went = NULL, objects = NULL;
    g_autoptr(Lwm2mdRecords) values = lwm2md_records_new(), added = lwm2md_records_new(),
                             removed = lwm2md_records_new();

    g_variant_get(arguments, "(@a{sv}@as@as)", &changed, &came, &went);
    remote_unpack(changed, values);
    watch_unpack_paths(came, added);
    watch_unpack_paths(went, removed);
    for (gsize i = 0; i < lwm2md_records_count(added) && objects == NULL; i++) {
        if (lwm2md_records_at(added, i)->path.depth == PATH_OBJECT)
            objects = remote_describe(watch->ctl, NULL);
    }
    watch_add(watch, "removed", "(removed)", removed, &json);
    watch_add(watch, "added", "(added)", added, &json);
    watch_add(watch, "values", NULL, values, &json);
    return watch_print(watch, &json, error);
}

static gboolean watch_concerns(const Watch *watch, guint16 object)
{
    for (guint i = 0; i < watch->paths->len; i++) {
        const Lwm2mdPath *path = &g_array_index(watch->paths, Lwm2mdPath, i);

        if (path->depth == 0 || (path->object == object && path->depth < PATH_RESOURCE))
            return TRUE;
    }
    return FALSE;
}

static void watch_print_activity(const Watch *watch, GVariant *plugin)
{
    g_auto(GVariantBuilder) json = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    g_autofree char *text = show_describe_activity(plugin);
    guint16 object;

    if (!text || !g_variant_lookup(plugin, "object", "q", &object) ||
        !watch_concerns(watch, object) ||
        g_strcmp0(g_hash_table_lookup(watch->activities, GUINT_TO_POINTER(object)), text) == 0)
        return;
    variant_add(&json, "progress", plugin);
    if (watch->ctl->json)
        json_print(&json);
    else
        terminal_line("/%u: %s", object, text);
    g_hash_table_insert(watch->activities, GUINT_TO_POINTER(object), g_steal_pointer(&text));
}

static gboolean watch_print_progress(const Watch *watch, DBusMessage *message, GError **error)
{
    g_autoptr(GVariant) arguments = variant_from_message(message);
    g_autoptr(GVariant) changed = g_variant_get_child_value(arguments, 1);
    g_autoptr(GVariant) plugins =
        g_variant_lookup_value(changed, "Plugins", G_VARIANT_TYPE("aa{sv}"));

    for (gsize i = 0; plugins && i < g_variant_n_children(plugins); i++) {
        g_autoptr(GVariant) plugin = g_variant_get_child_value(plugins, i);

        watch_print_activity(watch, plugin);
    }
    return terminal_flush(error);
}

static gboolean watch_handle(Watch *watch, DBusMessage *message, GError **error)
{
    if (bus_is_own_signal(message, "NameOwnerChanged"))
        return ctl_fail(error, CTL_UNREACHABLE, "the agent has left the bus");
    /* Any program may send a signal of any name. */
    if (!dbus_message_has_sender(message, watch->ctl->agent))
        return TRUE;
    if (dbus_message_is_signal(message, DBUS_INTERFACE_PROPERTIES, "PropertiesChanged") &&
        dbus_message_has_signature(message, "sa{sv}as"))
        return watch_print_progress(watch, message, error);
    if (dbus_message_is_signal(message, SERVICE_NAME, "Missed"))
        return watch_print_all(watch, error);
    if (!dbus_message_is_signal(message, SERVICE_NAME, "Changed") ||
        !dbus_message_has_signature(message, "a{sv}asas"))
        return TRUE;
    watch->changes++;
    return watch_print_changes(watch, message, error);
}

/* The agent stops sending to a subscriber that does not answer its pings. */
static void watch_answer_ping(DBusConnection *connection, DBusMessage *message)
{
    if (!dbus_message_is_method_call(message, DBUS_INTERFACE_PEER, "Ping"))
        return;

    g_autoptr(DBusMessage) reply = dbus_message_new_method_return(message);

    require_memory(reply && dbus_connection_send(connection, reply, NULL));
}

static gboolean watch_run(Watch *watch, GError **error)
{
    DBusConnection *connection = watch->ctl->connection;

    while (watch_count <= 0 || watch->changes < watch_count) {
        g_autoptr(DBusMessage) message = dbus_connection_pop_message(connection);

        if (!message) {
            if (!dbus_connection_read_write(connection, -1))
                return ctl_fail(error, CTL_UNREACHABLE, "the bus has closed the connection");
            continue;
        }
        watch_answer_ping(connection, message);
        if (!watch_handle(watch, message, error))
            return FALSE;
    }
    return TRUE;
}

gboolean command_watch(Ctl *ctl, char **arguments, GError **error)
{
    g_autoptr(GArray) paths = remote_parse_paths(ctl, arguments, error);
    g_autoptr(Table) table = show_new_table();
    g_autoptr(GHashTable) activities = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    Watch watch = {ctl, paths, table, .activities = activities};

    if (!paths)
        return FALSE;
    dbus_bus_add_match(ctl->connection,
                       "sender='" DBUS_SERVICE_DBUS "',member='NameOwnerChanged',"
                       "arg0='" SERVICE_NAME "'",
                       NULL);
    dbus_bus_add_match(ctl->connection, "sender='" SERVICE_NAME "',member='PropertiesChanged'",
                       NULL);
    for (guint i = 0; i < paths->len; i++) {
        GVariant *path = g_variant_new("(s)", PATH_TEXT(&g_array_index(paths, Lwm2mdPath, i)));
        g_autoptr(GVariant) reply = remote_call(ctl, "Subscribe", path, "()", error);

        if (!reply)
            return FALSE;
    }
    return watch_print_all(&watch, error) && watch_run(&watch, error);
}
