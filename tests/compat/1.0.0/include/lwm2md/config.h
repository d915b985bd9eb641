/* Reading a plugin's section of the configuration.
 *
 * A node is a mapping, a list or a scalar. Every function takes NULL for an absent node, so
 * look-ups chain: lwm2md_config_to_int(lwm2md_config_get(section, "poll"), 1, 60, &poll, error). A
 * key with no value counts as absent. Errors name the file, the line, the key and what was
 * expected. */
#pragma once

#include <lwm2md/error.h>

G_BEGIN_DECLS

typedef struct Lwm2mdConfig Lwm2mdConfig;

typedef enum {
    LWM2MD_CONFIG_ABSENT,
    LWM2MD_CONFIG_SCALAR,
    LWM2MD_CONFIG_LIST,
    LWM2MD_CONFIG_MAPPING,
} Lwm2mdConfigKind;

LWM2MD_API Lwm2mdConfigKind lwm2md_config_get_kind(const Lwm2mdConfig *node);

/* The value of `key` in a mapping, or NULL. */
LWM2MD_API const Lwm2mdConfig *lwm2md_config_get(const Lwm2mdConfig *mapping, const char *key);

/* The children of a list or mapping in the file's order, and the key that a child stands under. */
LWM2MD_API gsize lwm2md_config_count(const Lwm2mdConfig *node);
LWM2MD_API const Lwm2mdConfig *lwm2md_config_at(const Lwm2mdConfig *node, gsize index);
LWM2MD_API const char *lwm2md_config_key_at(const Lwm2mdConfig *mapping, gsize index);

/* Fails unless `node` is absent or of this kind. */
LWM2MD_API gboolean lwm2md_config_expect(const Lwm2mdConfig *node, Lwm2mdConfigKind kind,
                                         GError **error);

/* Fails unless `node` is absent, or a mapping with none but the NULL-terminated `keys`. The message
 * suggests the nearest key. */
LWM2MD_API gboolean lwm2md_config_check_keys(const Lwm2mdConfig *node, const char *const *keys,
                                             GError **error);

/* Each of these leaves `*out` as it is for an absent node, so put the default there first. A
 * scalar is its text, quoted or not: 0001 is the string "0001" and the integer 1. */
LWM2MD_API gboolean lwm2md_config_to_string(const Lwm2mdConfig *node, const char **out,
                                            GError **error);
LWM2MD_API gboolean lwm2md_config_to_int(const Lwm2mdConfig *node, gint64 min, gint64 max,
                                         gint64 *out, GError **error);
LWM2MD_API gboolean lwm2md_config_to_float(const Lwm2mdConfig *node, double *out, GError **error);
LWM2MD_API gboolean lwm2md_config_to_boolean(const Lwm2mdConfig *node, gboolean *out,
                                             GError **error);
/* The index of the text in the NULL-terminated `choices`. */
LWM2MD_API gboolean lwm2md_config_to_choice(const Lwm2mdConfig *node, const char *const *choices,
                                            int *out, GError **error);
/* A file name, made absolute from the directory of the file that it stands in. Free it. */
LWM2MD_API gboolean lwm2md_config_to_filename(const Lwm2mdConfig *node, char **out, GError **error);
/* A list of scalars. Free it with g_strfreev(). */
LWM2MD_API gboolean lwm2md_config_to_strv(const Lwm2mdConfig *node, char ***out, GError **error);

/* Reports a mistake of the caller's finding at `node`, and returns FALSE. */
LWM2MD_API gboolean lwm2md_config_fail(const Lwm2mdConfig *node, GError **error, const char *format,
                                       ...) G_GNUC_PRINTF(3, 4);

G_END_DECLS
