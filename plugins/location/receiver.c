#include "receiver.h"

#include "common/modem-manager.h"

#define FIRST_PAUSE_SECONDS 1U
#define LAST_PAUSE_SECONDS 900U

/* A ModemManager that hangs must not hold up a read for long. */
#define ANSWER_TIMEOUT_MS 2000

/* The resources of one read are refreshed one by one, and share an answer. */
#define FRESH_MICROSECONDS (G_USEC_PER_SEC / 4)

struct Receiver {
    Lwm2mdPlugin *plugin;
    ReceiverFunc func;
    gpointer data;
    ModemManager *manager;

    Lwm2mdProxy *caller; /* of the modem in use, or NULL; its calls end with it */
    gboolean on, has_fix;
    gboolean setup_failed, query_failed; /* logged already */
    guint search_timer, pause;

    GSList *tasks;
    guint answer_timer;
    gint64 answered;
};

static void receiver_search(gpointer data);

static guint32 receiver_get_mask(Remote *modem, const char *property)
{
    return (guint32)remote_get_number(modem, MM_MODEM_LOCATION, property);
}

static Remote *receiver_find_modem(const Receiver *receiver)
{
    const RemoteList *modems = modem_manager_get_modems(receiver->manager);

    for (gsize i = 0; i < remote_list_count(modems); i++) {
        Remote *modem = remote_list_at(modems, i);

        /* An unmanaged receiver's port belongs to another program, such as gpsd. */
        if (remote_get_number(modem, MM_MODEM, "State") >= MM_STATE_ENABLED &&
            (receiver_get_mask(modem, "Capabilities") & MM_LOCATION_GPS_RAW) &&
            !(receiver_get_mask(modem, "Enabled") & MM_LOCATION_GPS_UNMANAGED))
            return modem;
    }
    return NULL;
}

static void receiver_finish_tasks(Receiver *receiver)
{
    g_autoptr(GSList) tasks = g_steal_pointer(&receiver->tasks);

    g_clear_handle_id(&receiver->answer_timer, g_source_remove);
    for (GSList *task = tasks; task; task = task->next)
        lwm2md_task_finish(task->data, NULL);
}

static void receiver_search_later(Receiver *receiver)
{
    if (receiver->search_timer || !receiver->caller)
        return;
    receiver->pause = CLAMP(receiver->pause * 2, FIRST_PAUSE_SECONDS, LAST_PAUSE_SECONDS);
    receiver->search_timer = g_timeout_add_once(receiver->pause * 1000, receiver_search, receiver);
}

static void receiver_end_search(Receiver *receiver)
{
    g_clear_handle_id(&receiver->search_timer, g_source_remove);
    receiver->pause = 0;
}

static void receiver_report(Receiver *receiver, const Fix *fix)
{
    receiver->answered = g_get_monotonic_time();
    receiver->has_fix = fix != NULL;
    if (fix)
        receiver_end_search(receiver);
    else
        receiver_search_later(receiver);
    receiver->func(fix, receiver->data);
    receiver_finish_tasks(receiver);
}

static void receiver_on_location(GVariant *reply, const GError *error, gpointer data)
{
    Receiver *receiver = data;
    g_autoptr(GVariant) sources = reply ? g_variant_get_child_value(reply, 0) : NULL;
    Fix fix;

    if (error && !receiver->query_failed)
        g_warning("cannot get the modem's position: %s", error->message);
    receiver->query_failed = error != NULL;
    /* Silence does not say that the fix is lost. */
    if (receiver->has_fix && g_error_matches(error, LWM2MD_ERROR, LWM2MD_ERROR_TIMEOUT))
        return;

    gboolean found = sources && fix_parse(sources, g_get_real_time() / G_USEC_PER_SEC, &fix);
    receiver_report(receiver, found ? &fix : NULL);
}

/* The read goes on with the last fix, whose timestamp tells its age. */
static void receiver_on_timeout(gpointer data)
{
    Receiver *receiver = data;

    receiver->answer_timer = 0;
    receiver->answered = g_get_monotonic_time();
    receiver_finish_tasks(receiver);
}

static void receiver_query(Receiver *receiver)
{
    if (receiver->answer_timer)
        return;
    receiver->answer_timer = g_timeout_add_once(ANSWER_TIMEOUT_MS, receiver_on_timeout, receiver);
    lwm2md_proxy_call(receiver->caller, "GetLocation", NULL, "(a{uv})", receiver_on_location,
                      receiver);
}

static void receiver_on_setup(GVariant *reply, const GError *error, gpointer data)
{
    Receiver *receiver = data;

    if (error && !receiver->setup_failed)
        g_warning("cannot turn the modem's GNSS receiver on: %s", error->message);
    receiver->setup_failed = error != NULL;
    if (!receiver->on)
        receiver_search_later(receiver);
}

/* Setup replaces what all clients have asked for, the serving cell included, so that is kept. */
static void receiver_turn_on(Receiver *receiver, Remote *modem)
{
    guint32 wanted =
        receiver_get_mask(modem, "Capabilities") & (MM_LOCATION_GPS_RAW | MM_LOCATION_GPS_NMEA);
    gboolean announced = remote_get_number(modem, MM_MODEM_LOCATION, "SignalsLocation") != 0;

    lwm2md_proxy_call(
        receiver->caller, "Setup",
        g_variant_new("(ub)", receiver_get_mask(modem, "Enabled") | wanted, announced), "()",
        receiver_on_setup, receiver);
}

static void receiver_search(gpointer data)
{
    Receiver *receiver = data;

    receiver->search_timer = 0;
    if (receiver->on)
        receiver_query(receiver);
    else
        receiver_turn_on(receiver, receiver_find_modem(receiver));
}

static void receiver_on_modems_changed(gpointer data)
{
    Receiver *receiver = data;
    Remote *modem = receiver_find_modem(receiver);
    const char *path = modem ? remote_get_path(modem) : NULL;
    const char *former = receiver->caller ? lwm2md_proxy_get_path(receiver->caller) : NULL;
    gboolean on = (receiver_get_mask(modem, "Enabled") & MM_LOCATION_GPS_RAW) != 0;

    if (g_strcmp0(path, former) == 0 && on == receiver->on)
        return;

    g_clear_pointer(&receiver->caller, lwm2md_proxy_free);
    receiver_end_search(receiver);
    receiver_report(receiver, NULL);
    receiver->on = on;
    if (!modem)
        return;
    receiver->caller = lwm2md_proxy_new(receiver->plugin, MM_SERVICE, path, MM_MODEM_LOCATION,
                                        LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);
    receiver_search(receiver);
}

void receiver_refresh(Receiver *receiver, Lwm2mdTask *task)
{
    if (!receiver->on || g_get_monotonic_time() - receiver->answered < FRESH_MICROSECONDS) {
        lwm2md_task_finish(task, NULL);
        return;
    }
    receiver->tasks = g_slist_prepend(receiver->tasks, task);
    receiver_query(receiver);
}

Receiver *receiver_new(Lwm2mdPlugin *plugin, ReceiverFunc func, gpointer data)
{
    Receiver *receiver = g_new(Receiver, 1);

    *receiver = (Receiver){.plugin = plugin, .func = func, .data = data};
    receiver->manager = modem_manager_new(plugin, receiver_on_modems_changed, receiver);
    return receiver;
}

void receiver_free(Receiver *receiver)
{
    receiver->on = FALSE;
    receiver_end_search(receiver);
    receiver_finish_tasks(receiver);
    lwm2md_proxy_free(receiver->caller);
    modem_manager_free(receiver->manager);
    g_free(receiver);
}
