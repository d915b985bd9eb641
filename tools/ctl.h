/* What the commands of lwm2mctl share. */
#pragma once

#include "catalog.h"

#include <dbus/dbus.h>

/* Exit statuses, which are also the codes of CTL_ERROR. */
typedef enum {
    CTL_OK,
    CTL_FAILED,
    CTL_INVALID,
    CTL_NOT_FOUND,
    CTL_REFUSED,
    CTL_UNREACHABLE,
    CTL_OFFLINE,
} CtlStatus;

#define CTL_ERROR (g_quark_from_static_string("lwm2mctl"))
#define ctl_fail(error, status, ...) (g_set_error((error), CTL_ERROR, (status), __VA_ARGS__), FALSE)

typedef struct {
    gboolean session, json;
    DBusConnection *connection; /* from the first call on */
    char *agent;                /* the unique name that last answered */
    Catalog *catalog;
    CtlStatus status; /* to exit with, if the command returns TRUE */
} Ctl;

/* Each has a row in main.c. `arguments` ends with NULL, and is as long as the row allows. */
typedef gboolean CommandFunc(Ctl *ctl, char **arguments, GError **error);

CommandFunc command_status;
CommandFunc command_list, command_read, command_complete;
CommandFunc command_write, command_exec, command_create, command_delete;
CommandFunc command_watch;
CommandFunc command_send;
CommandFunc command_decode;
CommandFunc command_new_plugin;

extern const GOptionEntry watch_options[], send_options[], decode_options[];
