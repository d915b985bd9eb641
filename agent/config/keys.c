/* Refusing a key that nothing reads, and guessing what was meant. */
#include "config/node.h"

#define MAX_COMPARED 64

/* Edits between two words, a swap of neighbours counting as one and case as none. */
static guint keys_distance(const char *a, const char *b)
{
    guint8 edits[MAX_COMPARED + 1][MAX_COMPARED + 1];
    gsize rows = strnlen(a, MAX_COMPARED), columns = strnlen(b, MAX_COMPARED);

    for (gsize i = 0; i <= MAX_COMPARED; i++)
        edits[i][0] = edits[0][i] = (guint8)i;
    for (gsize i = 1; i <= rows; i++) {
        for (gsize j = 1; j <= columns; j++) {
            int differs = g_ascii_tolower(a[i - 1]) != g_ascii_tolower(b[j - 1]);
            int best = MIN(edits[i - 1][j], edits[i][j - 1]) + 1;

            best = MIN(best, edits[i - 1][j - 1] + differs);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, edits[i - 2][j - 2] + 1);
            edits[i][j] = (guint8)best;
        }
    }
    return edits[rows][columns];
}

static const char *keys_find_nearest(const char *key, const char *const *keys)
{
    const char *nearest = NULL;
    guint least = MAX(strnlen(key, MAX_COMPARED) / 3, 1) + 1;

    for (; *keys != NULL; keys++) {
        guint distance = keys_distance(key, *keys);

        if (distance < least) {
            least = distance;
            nearest = *keys;
        }
    }
    return nearest;
}

static gboolean keys_refuse(const Lwm2mdConfig *child, const char *const *keys, GError **error)
{
    /* The child's place, under no name: the message has its key. */
    const Lwm2mdConfig place = {.file = child->file, .line = child->line};
    const char *nearest = keys_find_nearest(child->key, keys);
    g_autofree char *key = node_excerpt(child->key);
    g_autofree char *listed = g_strjoinv(", ", (char **)keys);

    if (nearest != NULL)
        return lwm2md_config_fail(&place, error, "unknown key '%s'; did you mean '%s'?", key,
                                  nearest);
    return lwm2md_config_fail(&place, error, "unknown key '%s'; expected %s%s", key,
                              *keys != NULL ? "one of: " : "no keys here", listed);
}

gboolean lwm2md_config_check_keys(const Lwm2mdConfig *node, const char *const *keys, GError **error)
{
    if (!lwm2md_config_expect(node, LWM2MD_CONFIG_MAPPING, error))
        return FALSE;
    for (gsize i = 0; i < lwm2md_config_count(node); i++) {
        if (!g_strv_contains(keys, lwm2md_config_key_at(node, i)))
            return keys_refuse(lwm2md_config_at(node, i), keys, error);
    }
    return TRUE;
}
