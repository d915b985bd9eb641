#include "bus/variant.h"
#include "json.h"
#include "remote.h"
#include "show.h"
#include "terminal.h"

#define FIRMWARE_OBJECT 5
#define FIRMWARE_STATE 3
#define FIRMWARE_RESULT 5

typedef struct {
    guint16 id;
    const char *uri, *security, *state, *version, *address, *last_error;
    gint64 since, next_attempt;
    guint32 observations;
    guint64 stored;
} ServerView;

/* Its text is borrowed from `fields`. */
static ServerView status_view_server(GVariant *fields)
{
    ServerView server = {.uri = "", .security = "", .state = "", .version = ""};

    g_variant_lookup(fields, "id", "q", &server.id);
    g_variant_lookup(fields, "uri", "&s", &server.uri);
    g_variant_lookup(fields, "security", "&s", &server.security);
    g_variant_lookup(fields, "state", "&s", &server.state);
    g_variant_lookup(fields, "version", "&s", &server.version);
    g_variant_lookup(fields, "address", "&s", &server.address);
    g_variant_lookup(fields, "last-error", "&s", &server.last_error);
    g_variant_lookup(fields, "since", "x", &server.since);
    g_variant_lookup(fields, "next-attempt", "x", &server.next_attempt);
    g_variant_lookup(fields, "observations", "u", &server.observations);
    g_variant_lookup(fields, "stored", "t", &server.stored);
    return server;
}

static GVariant *status_get_list(GVariant *properties, const char *name)
{
    GVariant *list = g_variant_lookup_value(properties, name, G_VARIANT_TYPE("aa{sv}"));

    return list ? list : g_variant_ref_sink(g_variant_new("aa{sv}", NULL));
}

static const char *status_explain(const ServerView *server)
{
    if (g_str_equal(server->state, "disabled"))
        return "the server has disabled its account for a time";
    if (server->last_error)
        return server->last_error;
    return g_str_equal(server->state, "connecting") ? "no answer yet" : server->state;
}

/* Why the box is not online, or NULL if it is. Free it. */
static char *status_find_reason(GVariant *servers)
{
    g_autoptr(GString) reason = g_string_new(NULL);

    if (g_variant_n_children(servers) == 0)
        return g_strdup("no server is configured; add one to " CONFIG_DIR "/lwm2md.yaml");
    for (gsize i = 0; i < g_variant_n_children(servers); i++) {
        g_autoptr(GVariant) fields = g_variant_get_child_value(servers, i);
        ServerView server = status_view_server(fields);

        if (g_strv_contains(TABLE_ROW("registered", "asleep"), server.state))
            return NULL;
        g_string_append_printf(reason, "%s%s%s: %s", i > 0 ? "; " : "",
                               server.id == 0 ? "bootstrap server " : "", server.uri,
                               status_explain(&server));
    }
    return g_string_free(g_steal_pointer(&reason), FALSE);
}

static void status_print_time(const char *label, gint64 time)
{
    gint64 ahead = time - g_get_real_time() / G_USEC_PER_SEC, span = ABS(ahead);
    gint64 unit = span < 120 ? 1 : span < 7200 ? 60 : span < 172800 ? 3600 : 86400;
    const char *symbol = unit == 1 ? "s" : unit == 60 ? "min" : unit == 3600 ? "h" : "days";
    g_autofree char *date = terminal_format_time(time);

    if (time != 0)
        terminal_line("  %-14s%s (%s%" G_GINT64_FORMAT " %s%s)", label, date,
                      ahead > 0 ? "in " : "", span / unit, symbol, ahead > 0 ? "" : " ago");
}

static void status_print_server(GVariant *fields)
{
    ServerView server = status_view_server(fields);

    terminal_line("%s", "");
    if (server.id == 0)
        terminal_line("Bootstrap server: %s", server.uri);
    else
        terminal_line("Server %u: %s", server.id, server.uri);
    terminal_line("  State         %s", server.state);
    status_print_time("Since", server.since);
    if (server.last_error)
        terminal_line("  Last error    %s", server.last_error);
    status_print_time(g_str_equal(server.state, "registered") ? "Next update" : "Next attempt",
                      server.next_attempt);
    if (server.address)
        terminal_line("  Address       %s", server.address);
    terminal_line("  Protocol      LwM2M %s, security %s", server.version, server.security);
    if (server.id == 0)
        return;
    terminal_line("  Observations  %u", server.observations);
    terminal_line("  Stored values %" G_GUINT64_FORMAT, server.stored);
}

static void status_print_plugins(GVariant *plugins)
{
    g_autoptr(Table) table = table_new(TABLE_ROW("PLUGIN", "STATE", "ERROR"));

    for (gsize i = 0; i < g_variant_n_children(plugins); i++) {
        g_autoptr(GVariant) fields = g_variant_get_child_value(plugins, i);

        table_add(table,
                  TABLE_ROW(variant_get_text(fields, "name"), variant_get_text(fields, "state"),
                            variant_get_text(fields, "error")));
    }
    if (g_variant_n_children(plugins) > 0)
        terminal_line("%s", "");
    table_print(table);
}

static void status_add_firmware_field(Ctl *ctl, GVariantBuilder *fields, const char *key,
                                      guint16 resource, const char *const *words)
{
    const Lwm2mdPath *path = LWM2MD_PATH(FIRMWARE_OBJECT, 0, resource);
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    const Lwm2mdValue *value =
        remote_read(ctl, path, records, NULL) ? lwm2md_records_find(records, path) : NULL;

    if (value && value->type == LWM2MD_TYPE_INTEGER)
        variant_add(fields, key,
                    value->uinteger < g_strv_length((char **)words)
                        ? g_variant_new_string(words[value->uinteger])
                        : g_variant_new_printf("%" G_GINT64_FORMAT, value->integer));
}

static void status_add_firmware_activity(GVariantBuilder *fields, GVariant *plugins)
{
    for (gsize i = 0; i < g_variant_n_children(plugins); i++) {
        g_autoptr(GVariant) plugin = g_variant_get_child_value(plugins, i);
        guint16 object, percent;

        if (!g_variant_lookup(plugin, "object", "q", &object) || object != FIRMWARE_OBJECT)
            continue;
        variant_add_text(fields, "activity", variant_get_text(plugin, "activity"));
        if (g_variant_lookup(plugin, "percent", "q", &percent))
            variant_add(fields, "percent", g_variant_new_uint16(percent));
    }
}

/* An a{sv}, which is empty without a Firmware Update object. Unref it. */
static GVariant *status_fetch_firmware(Ctl *ctl, GVariant *plugins)
{
    GVariantBuilder fields = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);

    status_add_firmware_field(ctl, &fields, "state", FIRMWARE_STATE,
                              TABLE_ROW("idle", "downloading", "downloaded", "updating"));
    status_add_firmware_field(ctl, &fields, "result", FIRMWARE_RESULT,
                              TABLE_ROW("none", "updated", "not enough storage", "out of memory",
                                        "connection lost", "integrity check failed",
                                        "unsupported package", "invalid URI", "update failed",
                                        "unsupported protocol", "cancelled", "deferred"));
    status_add_firmware_activity(&fields, plugins);
    return g_variant_ref_sink(g_variant_builder_end(&fields));
}

static void status_report(Ctl *ctl, GVariant *properties)
{
    g_autoptr(GVariant) servers = status_get_list(properties, "Servers");
    g_autoptr(GVariant) plugins = status_get_list(properties, "Plugins");
    g_autoptr(GVariant) firmware = status_fetch_firmware(ctl, plugins);
    g_auto(GVariantBuilder) json = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    g_autofree char *reason = status_find_reason(servers);
    g_autofree char *activity = show_describe_activity(firmware);
    const char *reload_error = variant_get_text(properties, "ReloadError");

    ctl->status = reason ? CTL_OFFLINE : CTL_OK;
    if (ctl->json) {
        variant_add(&json, "online", g_variant_new_boolean(reason == NULL));
        variant_add_text(&json, "reason", reason);
        variant_add_text(&json, "endpoint", variant_get_text(properties, "Endpoint"));
        variant_add_text(&json, "version", variant_get_text(properties, "Version"));
        variant_add_text(&json, "reload-error", *reload_error != '\0' ? reload_error : NULL);
        variant_add(&json, "servers", servers);
        variant_add(&json, "plugins", plugins);
        if (g_variant_n_children(firmware) > 0)
            variant_add(&json, "firmware", firmware);
        json_print(&json);
        return;
    }
    terminal_line("%s%s", reason ? "Offline: " : "Online", reason ? reason : "");
    terminal_line("  Endpoint      %s", variant_get_text(properties, "Endpoint"));
    terminal_line("  Agent         lwm2md %s", variant_get_text(properties, "Version"));
    if (*reload_error != '\0')
        terminal_line("  Not reloaded  %s", reload_error);
    if (g_variant_n_children(firmware) > 0)
        terminal_line("  Firmware      %s; last result: %s", variant_get_text(firmware, "state"),
                      variant_get_text(firmware, "result"));
    if (activity)
        terminal_line("                %s", activity);
    for (gsize i = 0; i < g_variant_n_children(servers); i++) {
        g_autoptr(GVariant) fields = g_variant_get_child_value(servers, i);

        status_print_server(fields);
    }
    status_print_plugins(plugins);
}

gboolean command_status(Ctl *ctl, char **arguments, GError **error)
{
    g_autoptr(GError) failure = NULL;
    g_autoptr(GVariant) properties = remote_get_properties(ctl, &failure);

    if (properties) {
        status_report(ctl, properties);
        return TRUE;
    }
    if (!g_error_matches(failure, CTL_ERROR, CTL_UNREACHABLE)) {
        g_propagate_error(error, g_steal_pointer(&failure));
        return FALSE;
    }
    /* Here that is the answer, not a failure to give one. */
    ctl->status = CTL_UNREACHABLE;
    if (ctl->json)
        json_print_field("reason",
                         g_variant_new_take_string(g_utf8_make_valid(failure->message, -1)));
    else
        terminal_line("Unknown: %s", failure->message);
    return TRUE;
}
