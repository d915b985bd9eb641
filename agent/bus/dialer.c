#include "bus/dialer.h"

#include "bus/file-watch.h"

#define DIALER_FIRST_DELAY_MS 20
#define DIALER_LAST_DELAY_MS 60000
/* A socket's file appears a moment before it listens. One that refuses for longer is a leftover. */
#define DIALER_LEFTOVER_DELAY_MS 1000

struct Dialer {
    const char *label;
    char *address;     /* NULL if there is none to dial */
    char *socket_path; /* NULL unless the address is one file */
    DialerFunc opened;
    gpointer data;
    FileWatch *watch;
    guint timer;
    guint delay_ms;
    gboolean outage_logged;
};

static char *dialer_find_address(BusKind kind)
{
    const char *given =
        g_getenv(kind == BUS_SYSTEM ? "DBUS_SYSTEM_BUS_ADDRESS" : "DBUS_SESSION_BUS_ADDRESS");
    const char *runtime_dir = g_getenv("XDG_RUNTIME_DIR");

    if (given && *given)
        return g_strdup(given);
    if (kind == BUS_SYSTEM)
        return g_strdup("unix:path=/run/dbus/system_bus_socket");
    if (!runtime_dir || !*runtime_dir)
        return g_strdup("");

    g_autofree char *escaped = g_uri_escape_string(runtime_dir, "/", FALSE);

    return g_strdup_printf("unix:path=%s/bus", escaped);
}

/* Keeps only Unix sockets, since other transports block or start programs, and drops the guid,
 * which a restarted bus no longer has. */
static void dialer_add_entry(Dialer *dialer, DBusAddressEntry *entry)
{
    const char *path = dbus_address_entry_get_value(entry, "path");
    const char *name = path ? path : dbus_address_entry_get_value(entry, "abstract");

    if (!name || !g_str_equal(dbus_address_entry_get_method(entry), "unix"))
        return;

    g_autofree char *earlier = dialer->address;
    char *escaped = dbus_address_escape_value(name);

    require_memory(escaped != NULL);
    dialer->address = g_strconcat(earlier ? earlier : "", earlier ? ";" : "",
                                  path ? "unix:path=" : "unix:abstract=", escaped, NULL);
    dbus_free(escaped);
    g_free(dialer->socket_path);
    dialer->socket_path = earlier ? NULL : g_strdup(path);
}

static void dialer_set_address(Dialer *dialer, const char *address)
{
    DBusAddressEntry **entries = NULL;
    int count = 0;

    if (dbus_parse_address(address, &entries, &count, NULL)) {
        for (int i = 0; i < count; i++)
            dialer_add_entry(dialer, entries[i]);
        dbus_address_entries_free(entries);
    }
    if (!dialer->address)
        g_warning("Running without the %s bus: its address is '%s', not unix:path=FILE or "
                  "unix:abstract=NAME",
                  dialer->label, address);
}

static void dialer_stop_waiting(Dialer *dialer)
{
    g_clear_pointer(&dialer->watch, file_watch_free);
    g_clear_handle_id(&dialer->timer, g_source_remove);
}

static void dialer_on_timer(gpointer data)
{
    Dialer *dialer = data;

    dialer->timer = 0;
    dialer_start(dialer);
}

static void dialer_on_file_changed(gpointer data)
{
    Dialer *dialer = data;

    dialer->delay_ms = DIALER_FIRST_DELAY_MS;
    dialer_start(dialer);
}

static void dialer_back_off(Dialer *dialer)
{
    dialer->timer = g_timeout_add_once(dialer->delay_ms, dialer_on_timer, dialer);
    dialer->delay_ms = MIN(dialer->delay_ms * 2, DIALER_LAST_DELAY_MS);
}

static void dialer_log_outage(Dialer *dialer, const char *reason)
{
    if (!dialer->outage_logged)
        g_message("Waiting for the %s bus: %s", dialer->label, reason);
    dialer->outage_logged = TRUE;
}

/* TRUE if only a new socket file can put an end to `error`. */
static gboolean dialer_needs_new_socket(const Dialer *dialer, const DBusError *error)
{
    return dbus_error_has_name(error, DBUS_ERROR_FILE_NOT_FOUND) ||
           (dbus_error_has_name(error, DBUS_ERROR_NO_SERVER) &&
            dialer->delay_ms > DIALER_LEFTOVER_DELAY_MS);
}

void dialer_start(Dialer *dialer)
{
    g_auto(DBusError) error = DBUS_ERROR_INIT;

    dialer_stop_waiting(dialer);
    if (!dialer->address)
        return;

    DBusConnection *connection = dbus_connection_open_private(dialer->address, &error);

    if (!connection && dialer->socket_path) {
        dialer->watch = file_watch_new(dialer->socket_path, dialer_on_file_changed, dialer);
        /* The socket may have come just before the watch. */
        connection = dbus_connection_open_private(dialer->address, NULL);
    }
    if (connection) {
        dialer_stop_waiting(dialer);
        dialer->opened(connection, dialer->data);
        return;
    }
    dialer_log_outage(dialer, error.message);
    if (!dialer->watch || !dialer_needs_new_socket(dialer, &error))
        dialer_back_off(dialer);
}

void dialer_succeeded(Dialer *dialer)
{
    if (dialer->outage_logged)
        g_message("Joined the %s bus", dialer->label);
    dialer->outage_logged = FALSE;
    dialer->delay_ms = DIALER_FIRST_DELAY_MS;
}

void dialer_restart(Dialer *dialer, const char *reason)
{
    dialer_log_outage(dialer, reason);
    dialer_stop_waiting(dialer);
    dialer_back_off(dialer);
}

Dialer *dialer_new(BusKind kind, DialerFunc opened, gpointer data)
{
    g_autofree char *address = dialer_find_address(kind);
    Dialer *dialer = g_new(Dialer, 1);

    *dialer = (Dialer){
        .label = kind == BUS_SYSTEM ? "system" : "session",
        .opened = opened,
        .data = data,
        .delay_ms = DIALER_FIRST_DELAY_MS,
    };
    dialer_set_address(dialer, address);
    return dialer;
}

void dialer_free(Dialer *dialer)
{
    dialer_stop_waiting(dialer);
    g_free(dialer->address);
    g_free(dialer->socket_path);
    g_free(dialer);
}
