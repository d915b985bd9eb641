#include "terminal.h"

#include "ctl.h"

#include <errno.h>
#include <stdio.h>

/* A longer cell pushes the rest of its own row aside, not that of every row. */
#define TABLE_MAX_WIDTH 48

struct Table {
    guint columns;
    GPtrArray *cells; /* escaped, row after row */
    guint *widths;    /* 0 for a column that has been empty so far */
    gboolean started;
};

gboolean terminal_is_harmless(gunichar c)
{
    return g_unichar_isprint(c) && g_unichar_type(c) != G_UNICODE_LINE_SEPARATOR &&
           g_unichar_type(c) != G_UNICODE_PARAGRAPH_SEPARATOR;
}

char *terminal_escape(const char *text)
{
    GString *out = g_string_new(NULL);

    while (*text) {
        gunichar c = g_utf8_get_char_validated(text, -1);
        gboolean valid = g_unichar_validate(c);

        if (valid && terminal_is_harmless(c))
            g_string_append_unichar(out, c);
        else if (c == '\n' || c == '\t')
            g_string_append(out, c == '\n' ? "\\n" : "\\t");
        else if (!valid || c < 0x80)
            g_string_append_printf(out, "\\x%02x", (guchar)*text);
        else
            g_string_append_printf(out, "\\u{%x}", c);
        text = valid ? g_utf8_next_char(text) : text + 1;
    }
    return g_string_free(out, FALSE);
}

void terminal_line(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *line = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *escaped = terminal_escape(line);

    (void)puts(escaped);
}

gboolean terminal_flush(GError **error)
{
    return (fflush(stdout) == 0 && !ferror(stdout)) ||
           ctl_fail(error, CTL_FAILED, "cannot write the output: %s", g_strerror(errno));
}

char *terminal_format_time(gint64 seconds)
{
    g_autoptr(GDateTime) time = g_date_time_new_from_unix_utc(seconds);

    return time ? g_date_time_format(time, "%Y-%m-%d %H:%M:%S UTC")
                : g_strdup_printf("%" G_GINT64_FORMAT, seconds);
}

static guint terminal_width(const char *text)
{
    guint width = 0;

    for (; *text; text = g_utf8_next_char(text)) {
        gunichar c = g_utf8_get_char(text);

        width += g_unichar_iszerowidth(c) ? 0 : 1 + (g_unichar_iswide(c) != 0);
    }
    return width;
}

Table *table_new(const char *const *headings)
{
    Table *table = g_new0(Table, 1);

    table->columns = g_strv_length((char **)headings);
    table->cells = g_ptr_array_new_with_free_func(g_free);
    table->widths = g_new0(guint, table->columns);
    for (guint i = 0; i < table->columns; i++)
        g_ptr_array_add(table->cells, g_strdup(headings[i]));
    return table;
}

void table_free(Table *table)
{
    g_ptr_array_unref(table->cells);
    g_free(table->widths);
    g_free(table);
}

void table_add(Table *table, const char *const *cells)
{
    for (guint i = 0; i < table->columns; i++) {
        char *cell = terminal_escape(cells[i] ? cells[i] : "");
        guint width = MAX(terminal_width(cell), terminal_width(table->cells->pdata[i]));

        if (*cell)
            table->widths[i] = MAX(table->widths[i], MIN(width, TABLE_MAX_WIDTH));
        g_ptr_array_add(table->cells, cell);
    }
}

static void table_print_row(const Table *table, char **cells)
{
    g_autoptr(GString) line = g_string_new(NULL);

    for (guint i = 0; i < table->columns; i++) {
        int padding = (int)table->widths[i] - (int)terminal_width(cells[i]);

        if (table->widths[i] > 0)
            g_string_append_printf(line, "%s%*s", cells[i], MAX(padding, 0) + 2, "");
    }
    (void)puts(g_strchomp(line->str));
}

void table_print(Table *table)
{
    if (table->cells->len == table->columns)
        return;
    for (guint i = table->started ? table->columns : 0; i < table->cells->len; i += table->columns)
        table_print_row(table, (char **)&table->cells->pdata[i]);
    table->started = TRUE;
    g_ptr_array_set_size(table->cells, (int)table->columns);
}
