/* The settings of a NetworkManager connection: groups of keys, as an a{sa{sv}}. */
#pragma once

#include <glib.h>

#define SETTINGS_TYPE "a{sa{sv}}"

/* Borrowed from `settings`; "" if it is missing. */
const char *settings_get_string(GVariant *settings, const char *group, const char *key);

gboolean settings_get_boolean(GVariant *settings, const char *group, const char *key,
                              gboolean fallback);
guint32 settings_get_number(GVariant *settings, const char *group, const char *key);

/* Replaces `*settings` by a copy with this key set, or removed for NULL. Consumes a floating
 * `value`. */
void settings_set(GVariant **settings, const char *group, const char *key, GVariant *value);

/* NetworkManager takes no empty string, so that removes the key. */
void settings_set_string(GVariant **settings, const char *group, const char *key, const char *text);

/* Sets every key that `more` has in this group. */
void settings_merge(GVariant **settings, GVariant *more, const char *group);
