/* From the loosely typed values that callers send to records. */
#pragma once

#include "model/tree.h"

/* Any number, text, boolean, byte array, or pair of ids for a link. The result borrows its bytes
 * from `variant`. Fails with LWM2MD_ERROR_INVALID. */
gboolean values_parse_one(GVariant *variant, Lwm2mdValue *value, GError **error);

/* An id given as a number of any type. */
gboolean values_parse_id(GVariant *variant, guint16 *id, GError **error);

/* The sorted records of a dictionary whose keys are paths below `base`, or NULL. A value that is a
 * dictionary goes on below its key, and an array is a list numbered from 0. An instance or a list
 * that is given as such also leaves a mark of emptiness. No definition is consulted. */
Lwm2mdRecords *values_parse(GVariant *dictionary, const Lwm2mdPath *base, GError **error);

/* To each list of which `records` has only single items, adds the other items that it holds. */
void values_complete_lists(const Tree *tree, Lwm2mdRecords *records);
