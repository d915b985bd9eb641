/* The list of a server's observations in the store, so that sampling goes on after a restart. */
#include "model/path.h"
#include "protocol/observations-private.h"

/* With many observations, the list is written once a second and not after each. */
#define FEW_OBSERVATIONS 100

void observations_mark_unsaved(Observations *observations)
{
    observations->unsaved = TRUE;
    if (!timer_is_running(&observations->save))
        timer_start(&observations->save,
                    g_hash_table_size(observations->all) < FEW_OBSERVATIONS ? 0 : SECONDS(1));
}

static GVariant *observations_pack(const Observations *observations)
{
    GVariantBuilder list;
    GHashTableIter iter;
    gpointer item;

    g_variant_builder_init(&list, G_VARIANT_TYPE("a(suas)"));
    g_hash_table_iter_init(&iter, observations->all);
    while (g_hash_table_iter_next(&iter, &item, NULL)) {
        const Observation *observation = item;
        g_auto(GStrv) query = attributes_to_query(&observation->asked);

        g_variant_builder_add(&list, "(su^as)", observation->family->name, observation->number,
                              query);
    }
    return g_variant_new_parsed("{'observations': %v}", g_variant_builder_end(&list));
}

void observations_save(gpointer data)
{
    Observations *observations = data;
    const Server *server = observations->server;
    g_autofree char *name = server_name_document(server->account->id, "observations");
    gboolean any = server->defaults.storing && g_hash_table_size(observations->all) > 0;
    g_autoptr(GError) error = NULL;

    if (any)
        store_save(server->context->store, name, observations_pack(observations), &error);
    else if (observations->saved_any)
        store_remove(server->context->store, name, &error);
    if (error != NULL && any != observations->saved_any)
        g_warning("%s: sampling will not go on after a restart: %s", server->name, error->message);
    observations->saved_any = any;
    observations->unsaved = error != NULL;
}

static void observations_restore(Observations *observations, const char *name, guint number,
                                 const char *const *query)
{
    g_auto(GStrv) texts = g_strsplit(name, ",", -1);
    g_autofree Lwm2mdPath *paths = g_new(Lwm2mdPath, g_strv_length(texts) + 1);
    ObserveRequest request = {.paths = paths, .composite = strchr(name, ',') != NULL};
    Observation *observation;

    for (char **text = texts; *text != NULL; text++)
        request.count += **text != '\0' && path_parse(*text, &paths[request.count], NULL);
    if (request.count == 0 || !attributes_apply(&request.attributes, query, G_MAXUINT, NULL))
        return;
    observation =
        observation_new(observations, family_ensure(observations, &request), number, &request);
    observation->watcher =
        watcher_new(observations->watchers, observation->paths, request.count, NULL, observation);
}

void observations_load(Observations *observations)
{
    const Server *server = observations->server;
    g_autofree char *name = server_name_document(server->account->id, "observations");
    g_autoptr(GVariant) document = store_load(server->context->store, name);
    g_autoptr(GVariantIter) list = NULL;
    const char *paths, **query;
    guint32 number;

    observations->saved_any = document != NULL;
    if (document == NULL || !server->defaults.storing ||
        !g_variant_lookup(document, "observations", "a(suas)", &list))
        return;
    while (g_variant_iter_loop(list, "(&su^a&s)", &paths, &number, &query))
        observations_restore(observations, paths, number, query);
}
