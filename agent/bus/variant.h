/* The arguments of D-Bus messages as GVariants, and LwM2M values as both. */
#pragma once

#include "bus/mainloop.h"

#include <lwm2md/value.h>

/* The message's arguments, as a tuple that is not floating. A file descriptor reads as -1. */
GVariant *variant_from_message(DBusMessage *message);

/* Appends the members of `tuple`. Fails with LWM2MD_ERROR_INVALID for what D-Bus cannot carry, and
 * with TOO_LARGE for more than a bus would take. The message is then only good for freeing. */
gboolean variant_append_to_message(GVariant *tuple, DBusMessage *message, GError **error);

/* A floating variant of the type that the service gives `value`, or NULL for a mark of emptiness.
 */
GVariant *variant_from_value(const Lwm2mdValue *value);

/* Appends an a{sv} keyed by full path. Fails as variant_append_to_message() does. */
gboolean variant_append_records(const Lwm2mdRecords *records, DBusMessage *message, GError **error);

/* The same dictionary as a floating variant. */
GVariant *variant_from_records(const Lwm2mdRecords *records);

/* Add an entry to an a{sv}. Text is made valid UTF-8, and NULL text is left out. */
void variant_add(GVariantBuilder *fields, const char *key, GVariant *value);
void variant_add_text(GVariantBuilder *fields, const char *key, const char *text);

/* The text of an entry, which `fields` keeps; "" if there is none. */
const char *variant_get_text(GVariant *fields, const char *key);
