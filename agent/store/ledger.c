#include "store/backlog-private.h"

#define LEDGER_NAME "backlog"
#define LEDGER_OVERHEAD (HEADER_SIZE + 8)
#define RETRY_INTERVAL SECONDS(60)

GVariant *ledger_read(Backlog *backlog)
{
    GVariant *ledger = store_load(backlog->store, LEDGER_NAME);

    backlog->ledger_bytes = ledger != NULL ? LEDGER_OVERHEAD + g_variant_get_size(ledger) : 0;
    return ledger;
}

void ledger_load_removals(Backlog *backlog, GVariant *ledger)
{
    g_autoptr(GVariantIter) iter = NULL;
    BacklogQueue name;
    guint64 removed;

    if (ledger == NULL || !g_variant_lookup(ledger, "removed", "a(tqay)", &iter))
        return;
    while (g_variant_iter_next(iter, "(tq^&ay)", &removed, &name.server, &name.key)) {
        if (removed > MAX_SERIAL)
            continue;
        index_ensure(backlog, &name)->removed = removed;
        backlog->last_serial = MAX(backlog->last_serial, removed);
    }
}

void ledger_load_boots(Backlog *backlog, GVariant *ledger)
{
    g_autoptr(GVariantIter) iter = NULL;
    Boot boot;

    if (ledger == NULL || !g_variant_lookup(ledger, "boots", "a(txxt)", &iter))
        return;
    while (g_variant_iter_next(iter, "(txxt)", &boot.id, &boot.time, &boot.last_uptime,
                               &boot.last_serial)) {
        if (!boot_is_possible(&boot))
            continue;
        timeline_learn(&backlog->timeline, &boot);
        backlog->last_serial = MAX(backlog->last_serial, boot.last_serial);
    }
}

static GVariant *ledger_pack_removals(const Backlog *backlog)
{
    GVariantBuilder list = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a(tqay)"));
    GHashTableIter iter;
    gpointer data;

    g_hash_table_iter_init(&iter, backlog->queues);
    while (g_hash_table_iter_next(&iter, &data, NULL)) {
        const Queue *queue = data;

        if (queue->removed >= index_oldest_serial(backlog))
            g_variant_builder_add(&list, "(tq^ay)", queue->removed, queue->name.server,
                                  queue->name.key);
    }
    return g_variant_builder_end(&list);
}

static GVariant *ledger_pack_boots(const Timeline *timeline)
{
    GVariantBuilder list = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a(txxt)"));

    for (guint i = 0; i <= timeline->earlier->len; i++) {
        const Boot *boot = i < timeline->earlier->len ? &g_array_index(timeline->earlier, Boot, i)
                                                      : &timeline->current;

        g_variant_builder_add(&list, "(txxt)", boot->id, boot->time, boot->last_uptime,
                              boot->last_serial);
    }
    return g_variant_builder_end(&list);
}

static gboolean ledger_write(Backlog *backlog, GError **error)
{
    g_autoptr(GVariant) ledger = g_variant_ref_sink(
        g_variant_new_parsed("{'removed': <%@a(tqay)>, 'boots': <%@a(txxt)>}",
                             ledger_pack_removals(backlog), ledger_pack_boots(&backlog->timeline)));

    if (!store_save(backlog->store, LEDGER_NAME, ledger, error))
        return FALSE;
    backlog->ledger_bytes = LEDGER_OVERHEAD + g_variant_get_size(ledger);
    return TRUE;
}

static gboolean ledger_remove(Backlog *backlog, GError **error)
{
    if (backlog->ledger_bytes > 0 && !store_remove(backlog->store, LEDGER_NAME, error))
        return FALSE;
    backlog->ledger_bytes = 0;
    return TRUE;
}

gboolean ledger_save(Backlog *backlog, GError **error)
{
    gboolean is_needed = backlog->segments.length > 0;

    if (!timer_is_running(&backlog->ledger_timer) && !backlog->ledger_is_due)
        return TRUE;
    backlog->ledger_is_due = FALSE;
    index_prune(backlog);
    timeline_forget_before(&backlog->timeline, index_oldest_serial(backlog));
    if (is_needed ? !ledger_write(backlog, error) : !ledger_remove(backlog, error)) {
        timer_start(&backlog->ledger_timer, RETRY_INTERVAL);
        return FALSE;
    }
    timer_stop(&backlog->ledger_timer);
    backlog->ledger_is_failing = FALSE;
    writer_make_room(backlog, 0);
    return TRUE;
}

static void ledger_on_due(gpointer data)
{
    Backlog *backlog = data;
    g_autoptr(GError) error = NULL;

    backlog->ledger_is_due = TRUE;
    if (ledger_save(backlog, &error))
        return;
    if (!backlog->ledger_is_failing)
        g_warning("%s; a restart may send some stored samples again", error->message);
    backlog->ledger_is_failing = TRUE;
}

void ledger_touch(Backlog *backlog, gint64 delay)
{
    Timer *timer = &backlog->ledger_timer;

    if (!timer_is_running(timer) || clock_now() + delay < timer->due)
        timer_start(timer, delay);
}

void ledger_init(Backlog *backlog)
{
    timer_init(&backlog->ledger_timer, ledger_on_due, backlog);
}
