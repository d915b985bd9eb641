#include "rig.h"

#include "base/clock.h"
#include "fuzz.h"
#include "network.h"
#include "objects.h"

#define MAX_ROUNDS 20000
#define ATTENTIVE_SECONDS 8

#define SERVER(keys) "{uri: 'coap://one.invalid', lifetime: 300, " keys "}"
#define BOOTSTRAP(keys) "bootstrap: {uri: 'coap://bootstrap.invalid', " keys "}\n"

static const char *const configurations[SETUP_COUNT] = {
    [SETUP_1_0] = "servers: [" SERVER("version: '1.0', follow-links: true") "]",
    [SETUP_1_1] = "servers: [" SERVER("version: '1.1', keepalive: 100") "]",
    [SETUP_1_2] = "servers: [" SERVER("version: '1.2'") "]",
    [SETUP_TWO_SERVERS] =
        "servers:\n"
        "- {uri: 'coaps+tcp://one.invalid', version: '1.2', psk: {identity: a, key-file: key}}\n"
        "- {uri: 'coap://two.invalid', queue-mode: true, object-versions: {9: '1.0'}}\n"
        "access:\n"
        "- {path: /9, acl: {1: C, 2: C}}\n"
        "- {path: /9/0, owner: 1, acl: {2: R}}\n"
        "- {path: /10/0, owner: 2, acl: {default: RWE}}",
    [SETUP_BOOTSTRAP_1_0] = BOOTSTRAP("version: '1.0'"),
    [SETUP_BOOTSTRAP_1_2] = BOOTSTRAP("version: '1.2'"),
    [SETUP_BOOTSTRAP_AND_SERVER] =
        BOOTSTRAP("server-initiated: true") "servers: [" SERVER("version: '1.1'") "]",
};

static Settings *rig_get_settings(Setup setup)
{
    static Settings *loaded[SETUP_COUNT];
    g_autofree char *text = NULL, *file = NULL;
    g_autoptr(GError) error = NULL;

    if (loaded[setup] != NULL)
        return loaded[setup];
    text = g_strconcat("endpoint: fuzz\nnetwork: {max-body: 2048}\n"
                       "store: {max-bytes: 65536, flush-interval: 2}\n",
                       configurations[setup], NULL);
    file = scratch_path("rig.yaml");
    scratch_write("rig.yaml", text, strlen(text));
    scratch_write("key", NETWORK_SECRET_HEX, strlen(NETWORK_SECRET_HEX));
    loaded[setup] = settings_load(&(SettingsSource){.file = file}, &error);
    g_assert_no_error(error);
    return loaded[setup];
}

void rig_settle(void)
{
    for (guint round = 0; g_main_context_iteration(NULL, FALSE) || network_react(); round++)
        g_assert_cmpuint(round, <, MAX_ROUNDS);
}

void rig_wait(guint seconds)
{
    for (guint i = 0; i < MIN(seconds, ATTENTIVE_SECONDS); i++) {
        clock_advance(SECONDS(1));
        rig_settle();
    }
    clock_advance(SECONDS(seconds - MIN(seconds, ATTENTIVE_SECONDS)));
    rig_settle();
}

void rig_start(Rig *rig, Setup setup)
{
    Settings *settings = rig_get_settings(setup);
    g_autofree char *directory = scratch_path(RIG_STATE);

    g_random_set_seed(1);
    *rig = (Rig){setup, store_open(directory, NULL), objects_new_tree()};
    rig->client = client_new(rig->tree, rig->store, settings);
    client_start(rig->client);
    rig_settle();
}

static void rig_on_stopped(gpointer stopped)
{
    *(gboolean *)stopped = TRUE;
}

/* In the order of main.c. */
void rig_stop(Rig *rig)
{
    gboolean stopped = FALSE;

    client_stop(rig->client, rig_on_stopped, &stopped);
    rig_settle();
    if (!stopped)
        rig_wait(60);
    g_assert_true(stopped);
    while (objects_finish_tasks(FALSE))
        rig_settle();
    client_free(rig->client);
    tree_free(rig->tree);
    store_free(rig->store);
}
