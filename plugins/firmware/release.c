#include "release.h"

#define BOOT_ID "/proc/sys/kernel/random/boot_id"

static char *release_read(void)
{
    char *text = lwm2md_system_read("/etc/os-release");

    if (text == NULL)
        text = lwm2md_system_read("/usr/lib/os-release");
    return text != NULL ? text : g_strdup("");
}

static char *release_digest(void)
{
    g_autofree char *text = release_read();

    return g_compute_checksum_for_string(G_CHECKSUM_SHA256, text, -1);
}

static gboolean release_names(const char *version)
{
    static const char *const keys[] = {"IMAGE_VERSION", "VERSION_ID", "BUILD_ID", NULL};
    g_autofree char *text = release_read();
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);

    for (char **line = lines; *line != NULL; line++) {
        g_auto(GStrv) sides = g_strsplit(g_strstrip(*line), "=", 2);
        g_autofree char *value = g_strv_length(sides) == 2 ? g_shell_unquote(sides[1], NULL) : NULL;

        if (value != NULL && g_strv_contains(keys, sides[0]) && g_str_equal(value, version))
            return TRUE;
    }
    return FALSE;
}

void release_note(Journal *journal)
{
    g_autofree char *boot = lwm2md_system_read(BOOT_ID);
    g_autofree char *digest = release_digest();

    journal_note(journal, NOTE_BOOT, boot);
    journal_note(journal, NOTE_OLD_RELEASE, digest);
}

gboolean release_has_rebooted(const Journal *journal)
{
    g_autofree char *boot = lwm2md_system_read(BOOT_ID);

    return g_strcmp0(boot, journal->notes[NOTE_BOOT]) != 0;
}

GError *release_check(const Journal *journal)
{
    const char *version = journal->notes[NOTE_VERSION];
    g_autofree char *digest = release_digest();

    if (version != NULL && !release_names(version))
        return result_error(RESULT_FAILED, "rolled back: os-release does not name version %s",
                            version);
    /* An installation that was not seen to succeed needs more proof than a version that may have
     * been running before. */
    if ((version == NULL || journal->phase == PHASE_INSTALLING) &&
        g_strcmp0(digest, journal->notes[NOTE_OLD_RELEASE]) == 0)
        return result_error(RESULT_FAILED, "rolled back: os-release is as it was before");
    return NULL;
}
