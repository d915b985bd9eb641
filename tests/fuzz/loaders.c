/* The files that people write: object definitions and the configuration. */
#include "fuzz.h"
#include "protocol/seed.h"

static void loaders_check_resource(const Lwm2mdDefinition *definition,
                                   const Lwm2mdResourceSpec *spec)
{
    Lwm2mdValue zero = {.type = spec->type};

    g_assert_true(spec->id != LWM2MD_NO_ID && lwm2md_definition_find(definition, spec->id) == spec);
    g_assert_true(g_utf8_validate(spec->name, -1, NULL));
    if (spec->type != LWM2MD_TYPE_NONE)
        definition_check_range(spec, &zero, NULL);
}

void fuzz_definition(Reader input)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Lwm2mdDefinition) definition =
        lwm2md_definition_parse((const char *)input.data, (gssize)input.left, "input", &error);

    fuzz_check_outcome(definition != NULL, error);
    for (gsize i = 0; definition != NULL && i < lwm2md_definition_count(definition); i++)
        loaders_check_resource(definition, lwm2md_definition_at(definition, i));
}

/* The main file, then one of conf.d, then a key file by the name of "key". */
void fuzz_config(Reader input)
{
    static const char *const names[] = {"lwm2md.yaml", "conf.d/more.yaml", "key"};
    g_autofree char *file = scratch_path(names[0]);
    g_autoptr(Settings) settings = NULL;
    g_autoptr(GError) error = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(names); i++) {
        Reader part = {(const guint8 *)""};

        input_next_part(&input, &part);
        scratch_write(names[i], part.data, part.left);
    }
    settings = settings_load(&(SettingsSource){.file = file}, &error);
    fuzz_check_outcome(settings != NULL, error);
    if (settings == NULL)
        return;
    g_assert_true(settings_equal_for_server(settings, settings, 1));
    lwm2md_records_free(seed_from_settings(settings));
}
