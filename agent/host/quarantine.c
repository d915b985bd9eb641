/* What follows from the crashes on record. Running well is what clears a record, and not the time
 * of day, which a box that keeps restarting may not know. */
#include "host/plugin.h"

#include <errno.h>
#include <unistd.h>

char *quarantine_name_record(const char *state_directory, const char *name)
{
    g_autofree char *file = g_strconcat(name, ".crashes", NULL);
    g_autofree char *directory = g_canonicalize_filename(state_directory, NULL);

    return g_build_filename(directory, file, NULL);
}

char *quarantine_get_reason(const Lwm2mdPlugin *plugin)
{
    g_autofree char *text = NULL;
    g_auto(GStrv) lines = NULL;
    const char *signal_name = NULL;
    guint count = 0;

    if (!g_file_get_contents(plugin->record, &text, NULL, NULL))
        return NULL;
    lines = g_strsplit(text, "\n", -1);
    for (char **line = lines; *line != NULL; line++) {
        const char *match = g_strrstr(*line, plugin->digest);

        if (match == NULL || !g_str_is_ascii(match))
            continue;
        signal_name = match + strlen(plugin->digest);
        count++;
    }
    if (count == 0 || count < plugin->settings->quarantine.crashes)
        return NULL;
    return g_strdup_printf("it crashed the agent %u time%s, last with%s; replace its file or "
                           "remove %s, and reload",
                           count, count == 1 ? "" : "s", signal_name, plugin->record);
}

static void quarantine_forget(gpointer data)
{
    const Lwm2mdPlugin *plugin = data;

    if (unlink(plugin->record) == 0)
        g_message("The earlier crashes of the plugin %s no longer count", plugin->name);
    else if (errno != ENOENT)
        g_warning("Cannot remove %s: %s", plugin->record, g_strerror(errno));
}

void quarantine_begin_probation(Lwm2mdPlugin *plugin)
{
    if (timer_is_running(&plugin->probation) || !g_file_test(plugin->record, G_FILE_TEST_EXISTS))
        return;
    timer_init(&plugin->probation, quarantine_forget, plugin);
    timer_start(&plugin->probation, SECONDS(plugin->settings->quarantine.forget_after));
}
