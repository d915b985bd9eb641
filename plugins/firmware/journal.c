#include "journal.h"

#define DOCUMENT "update"

static const char *const journal_keys[NOTE_COUNT] = {
    [NOTE_URI] = "uri",
    [NOTE_TAG] = "tag",
    [NOTE_NAME] = "name",
    [NOTE_VERSION] = "version",
    [NOTE_REASON] = "reason",
    [NOTE_BOOT] = "boot",
    [NOTE_OLD_RELEASE] = "old-release",
    [NOTE_OLD_SLOT] = "old-slot",
    [NOTE_OLD_PRIMARY] = "old-primary",
    [NOTE_NEW_SLOT] = "new-slot",
};

void journal_load(Journal *journal, Lwm2mdPlugin *plugin)
{
    g_autoptr(GVariant) document = lwm2md_plugin_load_state(plugin, DOCUMENT);
    guint32 phase, result;

    *journal = (Journal){0};
    if (document == NULL || !g_variant_lookup(document, "phase", "u", &phase) ||
        !g_variant_lookup(document, "result", "u", &result) || phase >= PHASE_COUNT ||
        result > RESULT_CANCELLED)
        return;
    journal->phase = (Phase)phase;
    journal->result = (Result)result;
    g_variant_lookup(document, "changed", "x", &journal->changed);
    g_variant_lookup(document, "size", "t", &journal->size);
    for (Note note = 0; note < NOTE_COUNT; note++)
        g_variant_lookup(document, journal_keys[note], "s", &journal->notes[note]);
}

gboolean journal_save(const Journal *journal, Lwm2mdPlugin *plugin, GError **error)
{
    g_auto(GVariantDict) document = G_VARIANT_DICT_INIT(NULL);

    g_variant_dict_insert(&document, "phase", "u", (guint32)journal->phase);
    g_variant_dict_insert(&document, "result", "u", (guint32)journal->result);
    g_variant_dict_insert(&document, "changed", "x", journal->changed);
    g_variant_dict_insert(&document, "size", "t", journal->size);
    for (Note note = 0; note < NOTE_COUNT; note++) {
        if (journal->notes[note] != NULL)
            g_variant_dict_insert(&document, journal_keys[note], "s", journal->notes[note]);
    }
    return lwm2md_plugin_save_state(plugin, DOCUMENT, g_variant_dict_end(&document), error);
}

void journal_clear(Journal *journal)
{
    for (Note note = 0; note < NOTE_COUNT; note++)
        g_clear_pointer(&journal->notes[note], g_free);
}

void journal_note(Journal *journal, Note note, const char *text)
{
    g_autofree char *former = journal->notes[note];

    journal->notes[note] = text != NULL && *text != '\0' ? g_utf8_make_valid(text, -1) : NULL;
}
