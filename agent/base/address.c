#include "base/address.h"

#include <lwm2md/error.h>

#define COAP_PORT 5683
#define COAPS_PORT 5684

static gboolean address_check(GUri *uri, GError **error)
{
    static const char *const schemes[] = {"coap", "coaps", "coap+tcp", "coaps+tcp", NULL};
    const char *scheme = g_uri_get_scheme(uri);
    const char *host = g_uri_get_host(uri);

    if (!g_strv_contains(schemes, scheme))
        return lwm2md_fail(
            error, LWM2MD_ERROR_INVALID,
            "the scheme '%s' is not supported; use coap, coaps, coap+tcp or coaps+tcp", scheme);
    if (host == NULL || *host == '\0' || strlen(host) > 253 || strpbrk(host, " \t\r\n") != NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "the URI has no valid host; expected coap://HOST[:PORT]");
    if (g_uri_get_port(uri) == 0)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the port must be from 1 to 65535");
    if (g_uri_get_userinfo(uri) != NULL || g_uri_get_query(uri) != NULL ||
        g_uri_get_fragment(uri) != NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "a server's URI takes no user, query or fragment");
    return TRUE;
}

/* Splits before it unescapes, as "%2F" is part of a segment. NULL if a segment is not text. */
static char **address_split_path(const char *path)
{
    g_auto(GStrv) parts = g_strsplit(path, "/", -1);
    g_autoptr(GStrvBuilder) segments = g_strv_builder_new();

    for (char **part = parts; *part != NULL; part++) {
        g_autofree char *segment = g_uri_unescape_string(*part, NULL);

        if (segment == NULL || !g_utf8_validate(segment, -1, NULL))
            return NULL;
        if (*segment != '\0')
            g_strv_builder_add(segments, segment);
    }
    return g_strv_builder_end(segments);
}

Address *address_parse(const char *uri, GError **error)
{
    g_autoptr(GUri) parsed = g_uri_parse(uri, G_URI_FLAGS_ENCODED_PATH, NULL);
    g_autoptr(Address) address = NULL;

    if (parsed == NULL) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID,
                    "not a URI; expected coap://HOST[:PORT], with an IPv6 address in brackets");
        return NULL;
    }
    if (!address_check(parsed, error))
        return NULL;
    address = g_new0(Address, 1);
    address->host = g_strdup(g_uri_get_host(parsed));
    address->secure = g_str_has_prefix(g_uri_get_scheme(parsed), "coaps");
    address->tcp = g_str_has_suffix(g_uri_get_scheme(parsed), "+tcp");
    address->port = address->secure ? COAPS_PORT : COAP_PORT;
    if (g_uri_get_port(parsed) > 0)
        address->port = (guint16)g_uri_get_port(parsed);
    address->path = address_split_path(g_uri_get_path(parsed));
    if (address->path == NULL) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID,
                    "the URI's path is not UTF-8, or holds a NUL");
        return NULL;
    }
    return g_steal_pointer(&address);
}

void address_free(Address *address)
{
    g_free(address->host);
    g_strfreev(address->path);
    g_free(address);
}

char **address_path_to(const Address *address, const char *segment)
{
    g_autoptr(GStrvBuilder) path = g_strv_builder_new();

    g_strv_builder_addv(path, (const char **)address->path);
    g_strv_builder_add(path, segment);
    return g_strv_builder_end(path);
}
