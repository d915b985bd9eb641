/* Read, List and Describe. */
#include "bus/methods.h"
#include "bus/rights.h"
#include "bus/variant.h"
#include "model/definition.h"
#include "model/path.h"
#include "model/read.h"
#include "model/value.h"

typedef struct {
    const Tree *tree;
    Trust trust;
    guint depth; /* of the path asked for */
    GVariantBuilder out;
} Survey;

static gboolean read_is_visible(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                gpointer request)
{
    return rights_show(((const Request *)request)->trust, path, spec);
}

static void read_on_done(const Lwm2mdRecords *records, const GError *error, gpointer request)
{
    if (error)
        request_fail(request, error);
    else
        request_return_records(request, records);
}

gboolean method_read(const MethodContext *context, Request *request, GVariant *arguments,
                     GError **error)
{
    Lwm2mdPath path;

    if (!rights_parse_target(context->tree, request, arguments, &path, error))
        return FALSE;
    read_path(context->tree, &path, read_is_visible, read_on_done, request);
    return TRUE;
}

static gboolean read_list_path(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                               gpointer data)
{
    Survey *survey = data;

    if (!rights_show(survey->trust, path, spec))
        return FALSE;
    if (path->depth >= survey->depth)
        g_variant_builder_add(&survey->out, "s", PATH_TEXT(path));
    return path->depth < MAX(PATH_RESOURCE, survey->depth);
}

static GVariant *read_describe_resource(const Lwm2mdResourceSpec *spec)
{
    g_autofree char *operations = definition_format_operations(spec);
    GVariantBuilder fields = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);

    variant_add(&fields, "id", g_variant_new_uint16(spec->id));
    variant_add_text(&fields, "name", spec->name);
    variant_add_text(&fields, "type", value_type_name(spec->type));
    variant_add_text(&fields, "operations", operations);
    variant_add(&fields, "multiple", g_variant_new_boolean(!!(spec->flags & LWM2MD_MULTIPLE)));
    variant_add(&fields, "mandatory", g_variant_new_boolean(!!(spec->flags & LWM2MD_MANDATORY)));
    variant_add(&fields, "private", g_variant_new_boolean(!!(spec->flags & LWM2MD_PRIVATE)));
    variant_add_text(&fields, "units", spec->units);
    variant_add_text(&fields, "range", spec->range);
    return g_variant_builder_end(&fields);
}

static GVariant *read_describe_object(const Lwm2mdObject *object)
{
    const Lwm2mdDefinition *definition = lwm2md_object_get_definition(object);
    guint version = definition_get_version(definition);
    guint flags = lwm2md_definition_get_flags(definition);
    GVariantBuilder fields = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    GVariantBuilder resources = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));

    for (gsize i = 0; i < lwm2md_definition_count(definition); i++)
        g_variant_builder_add_value(&resources,
                                    read_describe_resource(lwm2md_definition_at(definition, i)));
    variant_add(&fields, "id", g_variant_new_uint16(lwm2md_definition_get_id(definition)));
    variant_add_text(&fields, "name", lwm2md_definition_get_name(definition));
    variant_add(&fields, "version",
                g_variant_new_printf("%u.%u", VERSION_MAJOR(version), VERSION_MINOR(version)));
    variant_add(&fields, "multiple", g_variant_new_boolean(!!(flags & LWM2MD_MULTIPLE)));
    variant_add_text(&fields, "owner", tree_object_get_owner(object));
    variant_add(&fields, "resources", g_variant_builder_end(&resources));
    return g_variant_builder_end(&fields);
}

static gboolean read_describe_path(const Lwm2mdPath *path, const Lwm2mdResourceSpec *spec,
                                   gpointer data)
{
    Survey *survey = data;

    if (rights_show(survey->trust, path, spec))
        g_variant_builder_add_value(
            &survey->out, read_describe_object(tree_find_object(survey->tree, path->object)));
    return FALSE;
}

/* Answers with an array of `type`, which `visit` fills. */
static gboolean read_survey(const Tree *tree, Request *request, const Lwm2mdPath *path,
                            const char *type, TreeFilter visit, GError **error)
{
    Survey survey = {tree, request->trust, path->depth};

    if (!tree_require(tree, path, error))
        return FALSE;
    g_variant_builder_init(&survey.out, G_VARIANT_TYPE(type));
    tree_walk(tree, path, visit, &survey);
    request_return(request, g_variant_new("(*)", g_variant_builder_end(&survey.out)));
    return TRUE;
}

gboolean method_list(const MethodContext *context, Request *request, GVariant *arguments,
                     GError **error)
{
    Lwm2mdPath path;

    return rights_parse_target(context->tree, request, arguments, &path, error) &&
           read_survey(context->tree, request, &path, "as", read_list_path, error);
}

gboolean method_describe(const MethodContext *context, Request *request, GVariant *arguments,
                         GError **error)
{
    Lwm2mdPath path;

    if (!rights_parse_target(context->tree, request, arguments, &path, error))
        return FALSE;
    path = path_prefix(&path, PATH_OBJECT);
    return read_survey(context->tree, request, &path, "aa{sv}", read_describe_path, error);
}
