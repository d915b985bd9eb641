/* The state directory: small documents that are replaced whole. docs/state.md has the formats. */
#pragma once

#include <lwm2md/value.h>

typedef struct Store Store;

/* Makes the directory (mode 0700) if need be, and locks it. Fails only if another agent holds the
 * lock. A directory that cannot be used is logged, and tried again by each write. */
Store *store_open(const char *directory, GError **error);
void store_free(Store *store);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Store, store_free)

const char *store_get_directory(const Store *store);

/* The document `name`, an a{sv} so that later releases can add to it, or NULL if there is none. A
 * file that is damaged or of a later format version is set aside, and named in the log. */
GVariant *store_load(Store *store, const char *name);

/* Replaces the document, with mode 0600, and returns once that would outlast a power cut. A failure
 * leaves the old one, and names the file and the cause. Consumes a floating `document`. */
gboolean store_save(Store *store, const char *name, GVariant *document, GError **error);

/* Succeeds also if there is no such document. */
gboolean store_remove(Store *store, const char *name, GError **error);

/* Removes every document whose name starts with `prefix`. */
gboolean store_remove_all(Store *store, const char *prefix, GError **error);

/* Records as a floating value of a document, and back. The second takes NULL, and returns NULL for
 * anything that the first cannot have made. */
GVariant *store_pack_records(const Lwm2mdRecords *records);
Lwm2mdRecords *store_unpack_records(GVariant *packed);

/* Succeeds once the directory exists and is locked. Every write starts with this. */
gboolean store_claim(Store *store, GError **error);
