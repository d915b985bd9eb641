#include "bus/presence.h"

#include "bus/connection.h"

struct Presence {
    Bus *bus;
    char *name, *rule;
    GHook *listener;
    GDestroyNotify gone;
    gpointer data;
};

static void presence_on_connected(gpointer data)
{
}

static void presence_on_disconnected(gpointer data)
{
    const Presence *presence = data;

    presence->gone(presence->data);
}

static void presence_on_signal(DBusMessage *message, gpointer data)
{
    const Presence *presence = data;
    const char *name, *old_owner, *new_owner;

    if (bus_is_own_signal(message, "NameOwnerChanged") &&
        dbus_message_get_args(message, NULL, DBUS_TYPE_STRING, &name, DBUS_TYPE_STRING, &old_owner,
                              DBUS_TYPE_STRING, &new_owner, DBUS_TYPE_INVALID) &&
        g_str_equal(name, presence->name) && *new_owner == '\0')
        presence->gone(presence->data);
}

static void presence_on_checked(GVariant *reply, const GError *error, gpointer data)
{
    const Presence *presence = data;
    gboolean there = TRUE;

    if (reply)
        g_variant_get(reply, "(b)", &there);
    if (!there)
        presence->gone(presence->data);
}

Presence *presence_new(Bus *bus, const char *name, GDestroyNotify gone, gpointer data)
{
    static const BusListener listener = {presence_on_connected, presence_on_disconnected,
                                         presence_on_signal};
    Presence *presence = g_new(Presence, 1);

    *presence = (Presence){bus, g_strdup(name), .gone = gone, .data = data};
    presence->rule = g_strdup_printf(
        "type='signal',sender='" DBUS_SERVICE_DBUS "',member='NameOwnerChanged',arg0='%s'", name);
    presence->listener = bus_add_listener(bus, &listener, presence);
    bus_add_match(bus, presence->rule);
    /* It may have left before the rule was in place. */
    bus_call(bus, &(CallSpec){CALL_BUS("NameHasOwner"), .arguments = g_variant_new("(s)", name),
                              .reply_type = "(b)", .no_timeout = TRUE, .owner = presence,
                              .func = presence_on_checked, .data = presence});
    return presence;
}

void presence_free(Presence *presence)
{
    bus_cancel_calls(presence->bus, presence);
    bus_remove_match(presence->bus, presence->rule);
    bus_remove_listener(presence->bus, presence->listener);
    g_free(presence->name);
    g_free(presence->rule);
    g_free(presence);
}
