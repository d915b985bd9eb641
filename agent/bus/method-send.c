/* Send and SendValues. */
#include "bus/methods.h"
#include "bus/rights.h"
#include "bus/values.h"
#include "bus/variant.h"
#include "model/path.h"
#include "model/read.h"

#include <math.h>

/* The last second of the year 9999. A later time was meant in a smaller unit. */
#define SEND_LATEST_TIME 253402300799.0

/* A Send whose values are being read. */
typedef struct {
    Uplink *uplink;
    Request *request;
    guint16 server;
} Errand;

static GVariant *send_describe(const Lwm2mdSendResult *result)
{
    static const char *const outcomes[] = {
        [LWM2MD_SEND_DELIVERED] = "delivered",
        [LWM2MD_SEND_STORED] = "stored",
        [LWM2MD_SEND_REFUSED] = "refused",
    };
    GVariantBuilder fields = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);

    variant_add(&fields, "server", g_variant_new_uint16(result->server));
    variant_add_text(&fields, "outcome", outcomes[result->outcome]);
    variant_add_text(&fields, "detail", result->detail);
    return g_variant_builder_end(&fields);
}

static void send_on_done(const Lwm2mdSendResult *const *results, gsize count, const GError *error,
                         gpointer request)
{
    GVariantBuilder list = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));

    if (error) {
        request_fail(request, error);
        return;
    }
    for (gsize i = 0; i < count; i++)
        g_variant_builder_add_value(&list, send_describe(results[i]));
    request_return(request, g_variant_new("(*)", g_variant_builder_end(&list)));
}

static gboolean send_is_visible(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                gpointer errand)
{
    return rights_show(((const Errand *)errand)->request->trust, path, spec);
}

static void send_on_read(const Lwm2mdRecords *records, const GError *error, gpointer data)
{
    g_autofree Errand *errand = data;

    if (error)
        request_fail(errand->request, error);
    else
        errand->uplink->send(errand->uplink, errand->server, records, send_on_done,
                             errand->request);
}

gboolean method_send(const MethodContext *context, Request *request, GVariant *arguments,
                     GError **error)
{
    Errand errand = {context->uplink, request};
    g_autofree const char **texts = NULL;
    g_autofree Lwm2mdPath *paths = NULL;
    gsize count = 0;

    g_variant_get(arguments, "(^a&sq)", &texts, &errand.server);
    paths = g_new(Lwm2mdPath, g_strv_length((char **)texts));
    for (; texts[count]; count++) {
        if (!rights_parse_path(context->tree, request->trust, texts[count], &paths[count], error) ||
            !tree_require(context->tree, &paths[count], error))
            return FALSE;
    }
    read_paths(context->tree, paths, count, send_is_visible, send_on_read,
               g_memdup2(&errand, sizeof errand));
    return TRUE;
}

static gboolean send_add_value(const MethodContext *context, const Request *request,
                               GVariant *entry, Lwm2mdRecords *records, GError **error)
{
    g_autoptr(GVariant) given = NULL;
    const char *text;
    Lwm2mdValue value;
    Lwm2mdPath path;
    double seconds;

    g_variant_get(entry, "(&svd)", &text, &given, &seconds);
    if (!rights_parse_path(context->tree, request->trust, text, &path, error))
        return FALSE;
    if (!isfinite(seconds) || seconds < 0 || seconds > SEND_LATEST_TIME)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "%s: the time must be seconds since 1970, or 0", PATH_TEXT(&path));
    if (!values_parse_one(given, &value, error)) {
        g_prefix_error(error, "%s: ", PATH_TEXT(&path));
        return FALSE;
    }
    lwm2md_records_add(records, &path, &value)->time = (gint64)(seconds * G_USEC_PER_SEC + 0.5);
    return TRUE;
}

gboolean method_send_values(const MethodContext *context, Request *request, GVariant *arguments,
                            GError **error)
{
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();
    g_autoptr(GVariant) entries = NULL;
    guint16 server;

    g_variant_get(arguments, "(@a(svd)q)", &entries, &server);
    for (gsize i = 0; i < g_variant_n_children(entries); i++) {
        g_autoptr(GVariant) entry = g_variant_get_child_value(entries, i);

        if (!send_add_value(context, request, entry, records, error))
            return FALSE;
    }
    context->uplink->send(context->uplink, server, records, send_on_done, request);
    return TRUE;
}
