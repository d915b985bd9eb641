#include "reboot.h"

struct Reboot {
    Lwm2mdPlugin *plugin;
    Lwm2mdProxy *logind;
    GQueue asking; /* of Lwm2mdTask, one for each CanReboot in flight */
};

static void reboot_report(GVariant *reply, const GError *error, gpointer data)
{
    if (error != NULL)
        g_warning("logind did not reboot: %s", error->message);
}

static void reboot_now(gpointer data)
{
    Reboot *reboot = data;

    g_message("Rebooting, as requested");
    lwm2md_proxy_call(reboot->logind, "Reboot", g_variant_new("(b)", FALSE), NULL, reboot_report,
                      NULL);
}

/* Any answer but "yes" is a refusal: nobody is there to meet a "challenge". */
static GError *reboot_find_obstacle(GVariant *reply, const GError *error)
{
    const char *answer;

    if (error != NULL)
        return lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "logind cannot be asked to reboot: %s",
                                error->message);
    g_variant_get(reply, "(&s)", &answer);
    if (g_str_equal(answer, "yes"))
        return NULL;
    return lwm2md_error_new(LWM2MD_ERROR_FAILED,
                            "logind would refuse to reboot: CanReboot says '%.32s'", answer);
}

static void reboot_decide(GVariant *reply, const GError *error, gpointer data)
{
    Reboot *reboot = data;
    GError *obstacle = reboot_find_obstacle(reply, error);
    gboolean allowed = obstacle == NULL;

    lwm2md_task_finish(g_queue_pop_head(&reboot->asking), obstacle);
    if (allowed)
        lwm2md_plugin_after_reply(reboot->plugin, reboot_now, reboot);
}

void reboot_request(Reboot *reboot, Lwm2mdTask *task)
{
    g_queue_push_tail(&reboot->asking, task);
    lwm2md_proxy_call(reboot->logind, "CanReboot", NULL, "(s)", reboot_decide, reboot);
}

Reboot *reboot_new(Lwm2mdPlugin *plugin)
{
    Reboot *reboot = g_new0(Reboot, 1);

    reboot->plugin = plugin;
    reboot->logind =
        lwm2md_proxy_new(plugin, "org.freedesktop.login1", "/org/freedesktop/login1",
                         "org.freedesktop.login1.Manager", LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);
    return reboot;
}

void reboot_free(Reboot *reboot)
{
    while (!g_queue_is_empty(&reboot->asking))
        lwm2md_task_finish(g_queue_pop_head(&reboot->asking),
                           lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE, "the agent is stopping"));
    lwm2md_proxy_free(reboot->logind);
    g_free(reboot);
}
