#include <lwm2md/error.h>

#include "base/address.h"

static void test_parse(void)
{
    static const char *const cases[][2] = {
        {"coap://dm.example.net", "dm.example.net 5683 "},
        {"COAP://127.0.0.1:65535/", "127.0.0.1 65535 "},
        {"coap://[::1]:1234", "::1 1234 "},
        {"coap://[fe80::1%25eth0]", "fe80::1%eth0 5683 "},
        {"coap://host/a//b%20c/", "host 5683 a|b c"},
        {"coap://host/a%2Fb", "host 5683 a/b"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Address) address = address_parse(cases[i][0], NULL);
        g_autofree char *path = g_strjoinv("|", address->path);
        g_autofree char *parts = g_strdup_printf("%s %u %s", address->host, address->port, path);

        g_assert_cmpstr(parts, ==, cases[i][1]);
        g_assert_false(address->secure);
    }
}

static void test_refuse(void)
{
    static const char *const cases[] = {
        "",
        "host",
        "host:5683",
        "http://host",
        "coap://",
        "coap:host",
        "coap://a b",
        "coap://::1",
        "coap://[::1",
        "coap://fd00::1:5683",
        "coap://h:0",
        "coap://h:65536",
        "coap://user@host",
        "coap://h?ep=1",
        "coap://h#a",
        "coap://a%00b",
        "coap://h/a%00b",
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GError) error = NULL;

        g_test_message("%s", cases[i]);
        g_assert_null(address_parse(cases[i], &error));
        g_assert_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/address/parse", test_parse);
    g_test_add_func("/address/refuse", test_refuse);
    return g_test_run();
}
