/* send. */
#include "bus/variant.h"
#include "json.h"
#include "model/path.h"
#include "remote.h"
#include "terminal.h"

#define NOT_GIVEN G_MININT

static int send_server = NOT_GIVEN;

const GOptionEntry send_options[] = {
    {"server", 0, 0, G_OPTION_ARG_INT, &send_server, "Only to this Short Server ID", "ID"},
    {NULL},
};

/* The worst outcome among the servers decides. */
static CtlStatus send_judge(GVariant *results)
{
    CtlStatus status = CTL_OK;

    for (gsize i = 0; i < g_variant_n_children(results); i++) {
        g_autoptr(GVariant) result = g_variant_get_child_value(results, i);
        const char *outcome = variant_get_text(result, "outcome");

        if (g_str_equal(outcome, "stored"))
            status = CTL_OFFLINE;
        else if (!g_str_equal(outcome, "delivered"))
            return CTL_REFUSED;
    }
    return status;
}

static void send_show(GVariant *results)
{
    for (gsize i = 0; i < g_variant_n_children(results); i++) {
        g_autoptr(GVariant) result = g_variant_get_child_value(results, i);
        const char *detail = variant_get_text(result, "detail");
        guint16 server = 0;

        g_variant_lookup(result, "server", "q", &server);
        terminal_line("Server %u: %s%s%s", server, variant_get_text(result, "outcome"),
                      *detail ? ": " : "", detail);
    }
}

/* Send's floating arguments. */
static GVariant *send_pack(const GArray *paths)
{
    GVariantBuilder texts = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_STRING_ARRAY);

    for (guint i = 0; i < paths->len; i++)
        g_variant_builder_add(&texts, "s", PATH_TEXT(&g_array_index(paths, Lwm2mdPath, i)));
    return g_variant_new("(@asq)", g_variant_builder_end(&texts), (guint16)MAX(send_server, 0));
}

gboolean command_send(Ctl *ctl, char **arguments, GError **error)
{
    g_autoptr(GArray) paths = NULL;
    g_autoptr(GVariant) results = NULL;

    if (send_server != NOT_GIVEN && (send_server < 1 || send_server >= LWM2MD_NO_ID))
        return ctl_fail(error, CTL_INVALID, "--server takes an id from 1 to 65534");
    paths = remote_parse_paths(ctl, arguments, error);
    results = paths ? remote_call(ctl, "Send", send_pack(paths), "(aa{sv})", error) : NULL;
    if (!results)
        return FALSE;
    if (ctl->json)
        json_print_field("results", results);
    else
        send_show(results);
    ctl->status = send_judge(results);
    return TRUE;
}
