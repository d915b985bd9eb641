/* Printing for people. No text that passes through here can steer the terminal. */
#pragma once

#include <glib.h>

/* FALSE for controls, and for what reorders or breaks a line. */
gboolean terminal_is_harmless(gunichar c);

/* `text` with all else, and bytes that are not UTF-8, as backslash escapes. Free it. */
char *terminal_escape(const char *text);

/* Prints one escaped line. */
void terminal_line(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* Fails if anything printed could not be written. */
gboolean terminal_flush(GError **error);

/* "2031-05-04 12:00:00 UTC", or the number itself for a year beyond 1 to 9999. Free it. */
char *terminal_format_time(gint64 seconds);

typedef struct Table Table;

/* A column that is empty in every row is left out. */
Table *table_new(const char *const *headings);
void table_free(Table *table);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Table, table_free)

/* Takes a copy of a cell, which may be NULL, for each heading. */
void table_add(Table *table, const char *const *cells);

/* Prints the rows added since the last call, the first time below the headings. */
void table_print(Table *table);

#define TABLE_ROW(...) ((const char *const[]){__VA_ARGS__, NULL})
