#include "base/log.h"

#include <stdio.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

static struct {
    gboolean verbose, to_journal;
} logging;

/* systemd names its stream in the environment; a child's stderr may be something else. */
static gboolean log_goes_to_journal(void)
{
    struct stat status;
    g_autofree char *identity = NULL;

    if (fstat(STDERR_FILENO, &status) != 0)
        return FALSE;
    identity = g_strdup_printf("%" G_GUINT64_FORMAT ":%" G_GUINT64_FORMAT, (guint64)status.st_dev,
                               (guint64)status.st_ino);
    return g_strcmp0(g_getenv("JOURNAL_STREAM"), identity) == 0;
}

static gboolean log_is_plain(gunichar character)
{
    GUnicodeType type = g_unichar_type(character);

    return type != G_UNICODE_CONTROL && type != G_UNICODE_FORMAT &&
           type != G_UNICODE_LINE_SEPARATOR && type != G_UNICODE_PARAGRAPH_SEPARATOR;
}

/* Text from outside must neither start a line of its own nor steer a terminal. */
static void log_append_escaped(GString *line, const char *text)
{
    while (*text != '\0') {
        gunichar character = g_utf8_get_char_validated(text, -1);

        if (g_unichar_validate(character) && log_is_plain(character)) {
            g_string_append_unichar(line, character);
            text = g_utf8_next_char(text);
        } else {
            g_string_append_printf(line, "\\x%02x", (guint8)*text++);
        }
    }
}

static int log_priority(GLogLevelFlags level)
{
    if (level & (G_LOG_LEVEL_ERROR | G_LOG_LEVEL_CRITICAL))
        return LOG_ERR;
    if (level & G_LOG_LEVEL_WARNING)
        return LOG_WARNING;
    return level & G_LOG_LEVEL_MESSAGE ? LOG_INFO : LOG_DEBUG;
}

static void log_write(const char *domain, GLogLevelFlags level, const char *message, gpointer data)
{
    int priority = log_priority(level);
    g_autoptr(GString) line = NULL;

    if (priority == LOG_DEBUG && !logging.verbose)
        return;
    line = g_string_new(NULL);
    if (logging.to_journal)
        g_string_append_printf(line, "<%d>", priority);
    else if (priority <= LOG_WARNING)
        g_string_append(line, priority == LOG_ERR ? "error: " : "warning: ");
    if (domain != NULL)
        g_string_append_printf(line, "%s: ", domain);
    log_append_escaped(line, message);
    g_string_append_c(line, '\n');
    (void)fputs(line->str, stderr);
}

void log_init(gboolean verbose)
{
    logging.verbose = verbose;
    logging.to_journal = log_goes_to_journal();
    g_log_set_default_handler(log_write, NULL);
}

gboolean log_is_verbose(void)
{
    return logging.verbose;
}

void log_error(const char *message)
{
    log_write(NULL, G_LOG_LEVEL_CRITICAL, message, NULL);
}
