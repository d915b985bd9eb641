/* What the agent does with record lists, beyond what plugins can. */
#pragma once

#include <lwm2md/value.h>

/* Sorts by path. Records of one path keep their order. */
void records_sort(Lwm2mdRecords *records);

/* Appends a copy of `record`, its time included. */
void records_add_record(Lwm2mdRecords *records, const Lwm2mdRecord *record);

Lwm2mdRecords *records_copy(const Lwm2mdRecords *records);

/* Appends copies of all of `more`. */
void records_append(Lwm2mdRecords *records, const Lwm2mdRecords *more);

/* TRUE if both hold the same paths, values and times in the same order. */
gboolean records_equal(const Lwm2mdRecords *a, const Lwm2mdRecords *b);

/* The index of the first record at or after `path` in a sorted list. */
gsize records_lower_bound(const Lwm2mdRecords *records, const Lwm2mdPath *path);

/* The index after the run of records, from `first` on, that share its first `depth` ids. */
gsize records_run_end(const Lwm2mdRecords *records, gsize first, guint depth);

/* TRUE if a sorted list has a record that shares the first `depth` ids of `path`. */
gboolean records_have_below(const Lwm2mdRecords *records, const Lwm2mdPath *path, guint depth);
