/* Files and flags -> settings. Each test has a directory of its own, which is also its root. */
#include "config/settings.h"

#include <ftw.h>
#include <stdio.h>

#define MAIN_FILE "lwm2md.yaml"

static char *root;

static void make_root(gpointer fixture, gconstpointer data)
{
    root = g_dir_make_tmp(NULL, NULL);
    g_assert_nonnull(root);
    g_setenv("LWM2MD_ROOT", root, TRUE);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    return remove(path);
}

static void remove_root(gpointer fixture, gconstpointer data)
{
    g_assert_cmpint(nftw(root, remove_entry, 4, FTW_DEPTH | FTW_PHYS), ==, 0);
    g_clear_pointer(&root, g_free);
}

static char *path_of(const char *name)
{
    return g_build_filename(root, name, NULL);
}

static void put(const char *name, const char *text)
{
    g_autofree char *path = path_of(name);
    g_autofree char *directory = g_path_get_dirname(path);

    g_assert_cmpint(g_mkdir_with_parents(directory, 0700), ==, 0);
    g_assert_true(g_file_set_contents(path, text, -1, NULL));
}

static Settings *try_load(SettingsSource source, GError **error)
{
    g_autofree char *file = path_of(MAIN_FILE);

    source.file = file;
    return settings_load(&source, error);
}

static Settings *load(const char *text)
{
    g_autoptr(GError) error = NULL;
    Settings *settings;

    put(MAIN_FILE, text);
    settings = try_load((SettingsSource){0}, &error);
    g_assert_no_error(error);
    return settings;
}

static void assert_refused(SettingsSource source, const char *expected)
{
    g_autoptr(GError) error = NULL;

    g_assert_null(try_load(source, &error));
    if (strstr(error->message, expected) == NULL)
        g_assert_cmpstr(error->message, ==, expected);
}

static const ServerSettings *server_at(const Settings *settings, guint index)
{
    g_assert_cmpuint(index, <, settings->servers->len);
    return g_ptr_array_index(settings->servers, index);
}

static void test_defaults(gpointer fixture, gconstpointer data)
{
    g_autoptr(Settings) empty = load("# nothing\n");
    g_autoptr(Settings) settings = load("servers: [{uri: 'coap://[::1]'}]");
    const ServerSettings *server = server_at(settings, 0);

    g_assert_cmpuint(empty->servers->len, ==, 0);
    g_assert_null(empty->plugins);
    g_assert_true(empty->network.ack_timeout == 2 && empty->network.max_retransmit == 4);
    g_assert_true(empty->network.retry_min == 2 && empty->network.retry_max == 600);
    g_assert_cmpint(empty->network.max_body, ==, 1048576);
    g_assert_true(server->id == 1 && server->lifetime == 86400 && !server->follow_links);
    g_assert_true(server->default_pmin == -1 && server->default_pmax == -1);
    g_assert_cmpint(server->disable_timeout, ==, -1);
}

static void test_every_key(gpointer fixture, gconstpointer data)
{
    g_autoptr(Settings) settings =
        load("endpoint: 0001\n"
             "servers:\n"
             "  - {uri: 'coap://a.example', id: 007, version: 1.0, lifetime: '60',\n"
             "     default-pmin: 1, default-pmax: 2, disable-timeout: 3, follow-links: Yes}\n"
             "network: {ack-timeout: 1.5, max-retransmit: 2, retry-min: 0.1, retry-max: 0.5,\n"
             "          max-body: 16777215}\n");
    const ServerSettings *server = server_at(settings, 0);

    g_assert_cmpstr(settings->endpoint, ==, "0001");
    g_assert_cmpstr(server->uri, ==, "coap://a.example");
    g_assert_true(server->id == 7 && server->version == 0x100 && server->lifetime == 60);
    g_assert_true(server->default_pmin == 1 && server->default_pmax == 2);
    g_assert_true(server->disable_timeout == 3 && server->follow_links);
    g_assert_true(settings->network.ack_timeout == 1.5 && settings->network.max_retransmit == 2);
    g_assert_cmpfloat_with_epsilon(settings->network.retry_min, 0.1, 1e-9);
    g_assert_true(settings->network.retry_max == 0.5 && settings->network.max_body == 16777215);
}

static void test_free_ids(gpointer fixture, gconstpointer data)
{
    g_autoptr(Settings) settings = load("servers: [{uri: 'coap://a'}, {uri: 'coap://b', id: 1},\n"
                                        "          {uri: 'coap://c'}, {uri: 'coap://d', id: 3}]");
    static const guint16 ids[] = {2, 1, 4, 3};

    for (guint i = 0; i < G_N_ELEMENTS(ids); i++)
        g_assert_cmpuint(server_at(settings, i)->id, ==, ids[i]);
}

static void test_one_retry_bound(gpointer fixture, gconstpointer data)
{
    g_autoptr(Settings) slow = load("network: {retry-min: 900}");
    g_autoptr(Settings) quick = load("network: {retry-max: 1}");

    g_assert_cmpfloat(slow->network.retry_max, ==, 900);
    g_assert_cmpfloat(quick->network.retry_min, ==, 1);
}

static void test_mistakes(gpointer fixture, gconstpointer data)
{
    static const char *const cases[][2] = {
        {"servers:\n- uri: coap://a\n  lifetme: 1\n",
         "lwm2md.yaml:3: unknown key 'lifetme'; did you mean 'lifetime'?"},
        {"server: []", ":1: unknown key 'server'; did you mean 'servers'?"},
        {"servers:\n  uri: coap://a\n", ":1: servers: expected a list"},
        {"servers:\n- id: 1\n", ":2: servers[0]: the key 'uri' is missing"},
        {"servers:\n-\n", ":2: servers[0]: the key 'uri' is missing"},
        {"servers:\n- uri: http://a\n", ":2: servers[0].uri: the scheme 'http'"},
        {"servers: [{uri: 'coap://a', id: 65535}]", "id: expected a whole number from 1 to 65534"},
        {"servers: [{uri: 'coap://a', version: 9}]", "version: expected '1.0'"},
        {"servers: [{uri: 'coap://a', lifetime: 1d}]", "to 4294967295, found '1d'"},
        {"servers: [{uri: 'coap://a', default-pmin: 9, default-pmax: 8}]", "than default-pmin"},
        {"servers:\n- {uri: 'coap://a', id: 2}\n- {uri: 'coap://b', id: 2}\n",
         ":3: servers[1].id: another server already has the id 2"},
        {"endpoint: ''", "endpoint: expected a name of 1 to 252 bytes"},
        {"endpoint: \"a\\nb\"", "endpoint: expected a name without line breaks"},
        {"network: {ack-timeout: 0.5}", "network.ack-timeout: expected a number of seconds from 1"},
        {"network: {retry-min: 9, retry-max: 8}", "retry-max: expected a number of seconds from 9"},
        {"network: {max-body: 16777216}", "network.max-body: expected a whole number"},
        {"plugins: [device]", "plugins: expected a mapping"},
    };

    assert_refused((SettingsSource){0}, "lwm2md.yaml: cannot be read: No such file");
    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        put(MAIN_FILE, cases[i][0]);
        assert_refused((SettingsSource){0}, cases[i][1]);
    }
}

static void test_overlays(gpointer fixture, gconstpointer data)
{
    g_autoptr(Settings) settings = NULL;
    g_autofree char *expected = path_of("conf.d/psk");
    g_autofree char *file = NULL;
    const Lwm2mdConfig *section;

    put("conf.d/20-b.yaml", "endpoint: last\nnetwork:\nplugins: {p: {file: psk}}");
    put("conf.d/10-a.yaml", "endpoint: second\nservers: [{uri: 'coap://new'}]");
    put("conf.d/30-c.yaml.dpkg-old", "endpoint: stale");
    put("conf.d/.#40-d.yaml", "[");
    settings = load("endpoint: first\nservers: [{uri: 'coap://a'}, {uri: 'coap://b'}]\n"
                    "network: {max-retransmit: 7}\nplugins: {p: {kept: 1, file: other}}");
    section = lwm2md_config_get(settings->plugins, "p");
    g_assert_cmpstr(settings->endpoint, ==, "last");
    g_assert_cmpuint(settings->servers->len, ==, 1);
    g_assert_cmpstr(server_at(settings, 0)->uri, ==, "coap://new");
    g_assert_cmpint(settings->network.max_retransmit, ==, 7);
    g_assert_nonnull(lwm2md_config_get(section, "kept"));
    lwm2md_config_to_filename(lwm2md_config_get(section, "file"), &file, NULL);
    g_assert_cmpstr(file, ==, expected);

    put("conf.d/50-e.yaml", "network:\n  max-retransmit: many\n");
    assert_refused((SettingsSource){0}, "conf.d/50-e.yaml:2: network.max-retransmit: expected");
}

static void test_flags(gpointer fixture, gconstpointer data)
{
    g_autoptr(Settings) settings = NULL;

    put(MAIN_FILE, "endpoint: file\nservers: [{uri: 'coap://a', id: 5}, {uri: 'coap://b'}]");
    settings = try_load((SettingsSource){.server = "coap://flag", .endpoint = "flag"}, NULL);
    g_assert_cmpstr(settings->endpoint, ==, "flag");
    g_assert_cmpuint(settings->servers->len, ==, 1);
    g_assert_cmpstr(server_at(settings, 0)->uri, ==, "coap://flag");
    g_assert_cmpuint(server_at(settings, 0)->id, ==, 1);
    assert_refused((SettingsSource){.server = "host"}, "--server: not a URI");
    assert_refused((SettingsSource){.endpoint = "\xff"}, "--endpoint: expected a name in UTF-8");
}

static void assert_derived(const char *expected)
{
    g_autoptr(Settings) settings = load("");

    g_assert_cmpstr(settings->endpoint, ==, expected);
}

/* Fleets depend on these names. From: printf 'lwm2md endpoint' | openssl sha256 -hmac ID */
static void test_derived_endpoint(gpointer fixture, gconstpointer data)
{
    put("etc/machine-id", "uninitialized\n");
    put("var/lib/dbus/machine-id", "ffffffffffffffffffffffffffffffff\n");
    assert_derived("lwm2md-5557a2669914ab09");
    put("etc/machine-id", "0123456789abcdef0123456789abcdef\n");
    assert_derived("lwm2md-1fbdf83db970f079");
}

static void add_test(const char *path, GTestFixtureFunc test)
{
    g_test_add_vtable(path, 0, NULL, make_root, test, remove_root);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    add_test("/settings/defaults", test_defaults);
    add_test("/settings/every-key", test_every_key);
    add_test("/settings/free-ids", test_free_ids);
    add_test("/settings/one-retry-bound", test_one_retry_bound);
    add_test("/settings/mistakes", test_mistakes);
    add_test("/settings/overlays", test_overlays);
    add_test("/settings/flags", test_flags);
    add_test("/settings/derived-endpoint", test_derived_endpoint);
    return g_test_run();
}
