#include "rauc.h"

#include <stdio.h>

typedef struct Rauc Rauc;
typedef void (*SlotsFunc)(Rauc *rauc);

struct Rauc {
    Update *update;
    Lwm2mdProxy *proxy;
    gboolean installing;
    gboolean seen;          /* RAUC has been on the bus during the step */
    char *booted, *primary; /* slots; the second is NULL if the boot loader cannot tell */
    SlotsFunc with_slots;
};

static void rauc_free(gpointer data)
{
    Rauc *rauc = data;

    lwm2md_proxy_free(rauc->proxy);
    g_free(rauc->booted);
    g_free(rauc->primary);
    g_free(rauc);
}

static void rauc_fail(Rauc *rauc, Result result, const char *reason)
{
    update_finish_step(rauc->update, result_error(result, "RAUC: %s", reason));
}

static const char *rauc_get_text(const Rauc *rauc, const char *property, const char *fallback)
{
    GVariant *value = lwm2md_proxy_get(rauc->proxy, property, "s");

    return value != NULL ? g_variant_get_string(value, NULL) : fallback;
}

static gboolean rauc_is_busy(const Rauc *rauc)
{
    return !g_str_equal(rauc_get_text(rauc, "Operation", "idle"), "idle");
}

static void rauc_on_changed(Lwm2mdProxy *proxy, gpointer data)
{
    Rauc *rauc = data;
    GVariant *progress = lwm2md_proxy_get(proxy, "Progress", "(isi)");
    g_autofree char *activity = NULL;
    const char *message;
    gint32 percent;

    rauc->seen |= lwm2md_proxy_is_ready(proxy);
    if (rauc->installing && rauc->seen && !lwm2md_proxy_is_ready(proxy)) {
        rauc_fail(rauc, RESULT_PENDING, "it left the bus while installing");
    } else if (rauc->installing && progress != NULL && rauc_is_busy(rauc)) {
        g_variant_get(progress, "(i&si)", &percent, &message, NULL);
        activity = g_strconcat("installing: ", message, NULL);
        update_show(rauc->update, activity, percent);
    }
}

static Rauc *rauc_begin(Update *update, StepFunc next)
{
    Rauc *rauc = g_new0(Rauc, 1);

    rauc->update = update;
    rauc->proxy = lwm2md_proxy_new(update->plugin, "de.pengutronix.rauc", "/",
                                   "de.pengutronix.rauc.Installer", 0, rauc_on_changed, rauc);
    update_begin_step(update, rauc, rauc_free, next);
    return rauc;
}

static void rauc_on_primary(GVariant *reply, const GError *error, gpointer data)
{
    Rauc *rauc = data;

    g_clear_pointer(&rauc->primary, g_free);
    if (reply != NULL)
        g_variant_get(reply, "(s)", &rauc->primary);
    rauc->with_slots(rauc);
}

static char *rauc_find_booted(GVariant *reply)
{
    g_autoptr(GVariant) slots = g_variant_get_child_value(reply, 0);

    for (gsize i = 0; i < g_variant_n_children(slots); i++) {
        g_autoptr(GVariant) fields = NULL;
        const char *name, *state;

        g_variant_get_child(slots, i, "(&s@a{sv})", &name, &fields);
        if (g_variant_lookup(fields, "state", "&s", &state) && g_str_equal(state, "booted"))
            return g_strdup(name);
    }
    return NULL;
}

static void rauc_on_slots(GVariant *reply, const GError *error, gpointer data)
{
    Rauc *rauc = data;

    if (error != NULL) {
        rauc_fail(rauc, rauc->update->deadline != 0 ? RESULT_PENDING : RESULT_FAILED,
                  error->message);
        return;
    }
    rauc->booted = rauc_find_booted(reply);
    lwm2md_proxy_call(rauc->proxy, "GetPrimary", NULL, "(s)", rauc_on_primary, rauc);
}

/* RAUC refuses this while it installs. */
static void rauc_ask_slots(Rauc *rauc, SlotsFunc with_slots)
{
    rauc->with_slots = with_slots;
    lwm2md_proxy_call(rauc->proxy, "GetSlotStatus", NULL, "(a(sa{sv}))", rauc_on_slots, rauc);
}

/* RAUC's refusal does not tell a damaged bundle from a file that never was one. */
static gboolean rauc_looks_like_bundle(const char *path)
{
    FILE *file = fopen(path, "re");
    char magic[4];
    gboolean squashfs;

    if (file == NULL)
        return FALSE;
    squashfs = fread(magic, sizeof magic, 1, file) == 1 && memcmp(magic, "hsqs", sizeof magic) == 0;
    fclose(file);
    return squashfs;
}

static void rauc_on_info(GVariant *reply, const GError *error, gpointer data)
{
    Rauc *rauc = data;
    Update *update = rauc->update;
    const char *name, *version;

    if (reply != NULL) {
        g_variant_get(reply, "(&s&s)", &name, &version);
        journal_note(&update->journal, NOTE_NAME, name);
        journal_note(&update->journal, NOTE_VERSION, version);
        update_finish_step(update, NULL);
    } else if (strstr(error->message, "org.gtk.GDBus") == NULL || rauc_is_busy(rauc)) {
        rauc_fail(rauc, RESULT_PENDING, error->message);
    } else if (rauc_looks_like_bundle(image_get_path(update->image))) {
        rauc_fail(rauc, RESULT_CORRUPT, "the bundle is damaged, or its signature is not trusted");
    } else {
        rauc_fail(rauc, RESULT_UNSUPPORTED_TYPE, "the image is no bundle");
    }
}

void rauc_inspect(Update *update, StepFunc next)
{
    Rauc *rauc = rauc_begin(update, next);

    lwm2md_proxy_call(rauc->proxy, "Info", g_variant_new("(s)", image_get_path(update->image)),
                      "(ss)", rauc_on_info, rauc);
}

static void rauc_note_new_slot(Rauc *rauc)
{
    Journal *journal = &rauc->update->journal;

    if (g_strcmp0(rauc->primary, journal->notes[NOTE_OLD_SLOT]) != 0)
        journal_note(journal, NOTE_NEW_SLOT, rauc->primary);
    update_finish_step(rauc->update, NULL);
}

/* RAUC announces LastError before it answers a later call, but not always before Completed. */
static void rauc_explain_failure(Rauc *rauc)
{
    const char *reason = rauc_get_text(rauc, "LastError", "the installation failed");
    Result result = RESULT_FAILED;

    if (strstr(reason, "Compatible mismatch") != NULL)
        result = RESULT_UNSUPPORTED_TYPE;
    else if (strstr(reason, "signature verification failed") != NULL)
        result = RESULT_CORRUPT;
    rauc_fail(rauc, result, reason);
}

static void rauc_on_signal(Lwm2mdProxy *proxy, const char *name, GVariant *arguments, gpointer data)
{
    Rauc *rauc = data;
    gint32 status;

    if (!rauc->installing || !g_str_equal(name, "Completed") ||
        !g_variant_is_of_type(arguments, G_VARIANT_TYPE("(i)")))
        return;
    g_variant_get(arguments, "(i)", &status);
    rauc->installing = FALSE;
    rauc->with_slots = status == 0 ? rauc_note_new_slot : rauc_explain_failure;
    lwm2md_proxy_call(proxy, "GetPrimary", NULL, "(s)", rauc_on_primary, rauc);
}

static void rauc_on_accepted(GVariant *reply, const GError *error, gpointer data)
{
    if (error != NULL)
        rauc_fail(data, RESULT_FAILED, error->message);
}

static void rauc_time_out(gpointer data)
{
    rauc_fail(((Update *)data)->step, RESULT_FAILED, "the installation did not end in time");
}

static void rauc_start_installing(Rauc *rauc)
{
    Update *update = rauc->update;
    GError *error;

    journal_note(&update->journal, NOTE_OLD_SLOT, rauc->booted != NULL ? rauc->booted : "none");
    journal_note(&update->journal, NOTE_OLD_PRIMARY, rauc->primary);
    error = update_save(update);
    if (error != NULL) {
        update_finish_step(update, error);
        return;
    }
    rauc->installing = TRUE;
    lwm2md_proxy_watch_signals(rauc->proxy, rauc_on_signal);
    lwm2md_proxy_call(rauc->proxy, "InstallBundle",
                      g_variant_new("(sa{sv})", image_get_path(update->image), NULL), NULL,
                      rauc_on_accepted, rauc);
    update_set_timer(update, (double)update->options.timeout, rauc_time_out);
}

void rauc_install(Update *update, StepFunc next)
{
    rauc_ask_slots(rauc_begin(update, next), rauc_start_installing);
}

/* Activating the new slot is the last thing that RAUC does. */
static void rauc_compare_primary(Rauc *rauc)
{
    char **notes = rauc->update->journal.notes;

    if (rauc_is_busy(rauc))
        rauc_fail(rauc, RESULT_PENDING, "it is still installing");
    else if (notes[NOTE_OLD_SLOT] == NULL || rauc->primary == NULL ||
             g_strcmp0(rauc->primary, notes[NOTE_OLD_PRIMARY]) == 0 ||
             g_strcmp0(rauc->primary, notes[NOTE_OLD_SLOT]) == 0)
        rauc_fail(rauc, RESULT_FAILED, "the installation was cut short, and no new slot is active");
    else
        rauc_note_new_slot(rauc);
}

void rauc_recover(Update *update, StepFunc next)
{
    rauc_ask_slots(rauc_begin(update, next), rauc_compare_primary);
}

static void rauc_compare_booted(Rauc *rauc)
{
    char **notes = rauc->update->journal.notes;
    gboolean runs =
        rauc->booted != NULL && g_strcmp0(rauc->booted, notes[NOTE_OLD_SLOT]) != 0 &&
        (notes[NOTE_NEW_SLOT] == NULL || g_str_equal(rauc->booted, notes[NOTE_NEW_SLOT]));

    update_finish_step(rauc->update,
                       runs ? NULL
                            : result_error(RESULT_FAILED, "rolled back: the booted slot is %s",
                                           rauc->booted != NULL ? rauc->booted : "none of RAUC's"));
}

void rauc_check_slot(Update *update, StepFunc next)
{
    rauc_ask_slots(rauc_begin(update, next), rauc_compare_booted);
}

static void rauc_on_marked(GVariant *reply, const GError *error, gpointer data)
{
    Rauc *rauc = data;

    if (error != NULL)
        rauc_fail(rauc, RESULT_PENDING, error->message);
    else
        update_finish_step(rauc->update, NULL);
}

void rauc_mark_good(Update *update, StepFunc next)
{
    Rauc *rauc = rauc_begin(update, next);

    lwm2md_proxy_call(rauc->proxy, "Mark", g_variant_new("(ss)", "good", "booted"), NULL,
                      rauc_on_marked, rauc);
}
