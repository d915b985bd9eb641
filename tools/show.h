/* Values with their names and units, the same for every command. */
#pragma once

#include "ctl.h"
#include "terminal.h"

/* A table for show_add_rows(). */
Table *show_new_table(void);

/* `empty` is what stands for a record with no value. */
void show_add_rows(const Catalog *catalog, const Lwm2mdRecords *records, const char *empty,
                   Table *table);

/* A floating aa{sv} for JSON. */
GVariant *show_pack(const Catalog *catalog, const Lwm2mdRecords *records);

/* Prints a table, or JSON. */
void show_records(const Ctl *ctl, const Lwm2mdRecords *records);

/* Decodes hexadecimal digits, ignoring white space, colons and "0x". */
GByteArray *show_parse_hex(const char *text, GError **error);

/* The `activity` of an a{sv} with its `percent`, or NULL if it has none. Free it. */
char *show_describe_activity(GVariant *fields);
