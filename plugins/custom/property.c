#include "property.h"

#include "reading.h"
#include "text.h"

/* One interface of one remote object, shared by the sources that use it. */
typedef struct {
    Lwm2mdProxy *proxy;
    GPtrArray *sources;
} Remote;

struct Properties {
    Lwm2mdPlugin *plugin;
    GHashTable *remotes; /* by property_key() */
};

/* Its own proxy, as freeing that is what cancels a call. */
typedef struct {
    Job *job;
    Lwm2mdProxy *proxy;
} Call;

static void property_free_remote(gpointer data)
{
    Remote *remote = data;

    g_clear_pointer(&remote->proxy, lwm2md_proxy_free);
    g_ptr_array_unref(remote->sources);
    g_free(remote);
}

Properties *property_new(Lwm2mdPlugin *plugin)
{
    Properties *properties = g_new(Properties, 1);

    properties->plugin = plugin;
    properties->remotes =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, property_free_remote);
    return properties;
}

void property_free(Properties *properties)
{
    g_hash_table_unref(properties->remotes);
    g_free(properties);
}

static char *property_key(const PropertyName *name)
{
    return g_strjoin(" ", name->service, name->path, name->interface, NULL);
}

static void property_on_change(Lwm2mdProxy *proxy, gpointer data)
{
    const Remote *remote = data;

    for (guint i = 0; i < remote->sources->len; i++)
        reading_update(remote->sources->pdata[i]);
}

void property_add(Properties *properties, Source *source)
{
    const PropertyName *name = source->property;
    g_autofree char *key = property_key(name);
    Remote *remote = g_hash_table_lookup(properties->remotes, key);

    if (remote == NULL) {
        remote = g_new(Remote, 1);
        remote->sources = g_ptr_array_new();
        remote->proxy = lwm2md_proxy_new(properties->plugin, name->service, name->path,
                                         name->interface, 0, property_on_change, remote);
        g_hash_table_insert(properties->remotes, g_steal_pointer(&key), remote);
    }
    g_ptr_array_add(remote->sources, source);
    source->watched = TRUE;
}

static gboolean property_is_text(const GVariantType *type)
{
    return strchr("sog", *g_variant_type_peek_string(type)) != NULL;
}

static gboolean property_append_line(GVariant *value, gboolean in_list, GString *text)
{
    const GVariantType *type = g_variant_get_type(value);

    if (property_is_text(type)) {
        if (in_list && strchr(g_variant_get_string(value, NULL), '\n') != NULL)
            return FALSE;
        g_string_append(text, g_variant_get_string(value, NULL));
    } else if (g_variant_is_of_type(value, G_VARIANT_TYPE_BOOLEAN)) {
        g_string_append_c(text, g_variant_get_boolean(value) ? '1' : '0');
    } else if (g_variant_is_of_type(value, G_VARIANT_TYPE_BYTE)) {
        g_string_append_printf(text, "%u", g_variant_get_byte(value));
    } else if (g_variant_type_is_basic(type)) {
        g_variant_print_string(value, text, FALSE);
    } else {
        return FALSE;
    }
    g_string_append_c(text, '\n');
    return TRUE;
}

/* NULL if the property's type does not suit the resource. */
static GBytes *property_to_text(const Source *source, GVariant *value)
{
    g_autoptr(GString) text = g_string_new(NULL);

    if (source->spec->type == LWM2MD_TYPE_OPAQUE)
        return text_is_raw(source) && g_variant_is_of_type(value, G_VARIANT_TYPE_BYTESTRING)
                   ? g_variant_get_data_as_bytes(value)
                   : NULL;
    if (!(source->spec->flags & LWM2MD_MULTIPLE))
        return property_append_line(value, FALSE, text) ? g_bytes_new(text->str, text->len) : NULL;
    if (!g_variant_is_of_type(value, G_VARIANT_TYPE_ARRAY))
        return NULL;
    for (gsize i = 0; i < g_variant_n_children(value); i++) {
        g_autoptr(GVariant) item = g_variant_get_child_value(value, i);

        if (!property_append_line(item, TRUE, text))
            return NULL;
    }
    return g_bytes_new(text->str, text->len);
}

/* A full reference, or NULL if `line` is no value of `type`. */
static GVariant *property_from_line(const GVariantType *type, const char *line)
{
    if (g_variant_type_equal(type, G_VARIANT_TYPE_STRING))
        return g_variant_ref_sink(g_variant_new_string(line));
    if (g_variant_type_equal(type, G_VARIANT_TYPE_OBJECT_PATH) && g_variant_is_object_path(line))
        return g_variant_ref_sink(g_variant_new_object_path(line));
    if (g_variant_type_equal(type, G_VARIANT_TYPE_BOOLEAN))
        return strcmp(line, "0") == 0 || strcmp(line, "1") == 0
                   ? g_variant_ref_sink(g_variant_new_boolean(*line == '1'))
                   : NULL;
    if (strchr("ynqiuxtd", *g_variant_type_peek_string(type)) == NULL)
        return NULL;
    return g_variant_parse(type, line, NULL, NULL, NULL);
}

static GVariant *property_from_text(const Source *source, const GVariantType *type, GBytes *text)
{
    g_autoptr(GPtrArray) items = g_ptr_array_new_with_free_func((GDestroyNotify)g_variant_unref);
    g_auto(GStrv) lines = NULL;

    if (source->spec->type == LWM2MD_TYPE_OPAQUE)
        return text_is_raw(source) && g_variant_type_equal(type, G_VARIANT_TYPE_BYTESTRING)
                   ? g_variant_ref_sink(g_variant_new_from_bytes(type, text, TRUE))
                   : NULL;
    lines = text_split(source, text);
    if (!(source->spec->flags & LWM2MD_MULTIPLE))
        return property_from_line(type, lines[0]);
    if (!g_variant_type_is_array(type))
        return NULL;
    for (char **line = lines; *line != NULL; line++) {
        GVariant *item = property_from_line(g_variant_type_element(type), *line);

        if (item == NULL)
            return NULL;
        g_ptr_array_add(items, item);
    }
    return g_variant_ref_sink(
        g_variant_new_array(g_variant_type_element(type), (GVariant **)items->pdata, items->len));
}

static void property_deliver(Job *job, GVariant *value)
{
    GBytes *text = property_to_text(job->source, value);

    job_finish(job, text,
               text != NULL ? NULL
                            : lwm2md_error_new(
                                  LWM2MD_ERROR_FAILED, "the property %s, of type %s, does not fit",
                                  job->source->property->name, g_variant_get_type_string(value)));
}

static void property_end_call(gpointer data)
{
    Call *call = data;

    lwm2md_proxy_free(call->proxy);
    g_free(call);
}

static void property_on_reply(GVariant *reply, const GError *error, gpointer data)
{
    Job *job = ((Call *)data)->job;
    g_autoptr(GVariant) value = NULL;
    GError *failure = error != NULL ? g_error_copy(error) : NULL;

    if (error == NULL && job->kind == JOB_READ)
        g_variant_get(reply, "(v)", &value);
    property_end_call(data);
    if (value != NULL)
        property_deliver(job, value);
    else
        job_finish(job, NULL, failure);
}

static void property_call(Job *job, const char *method, GVariant *arguments, const char *reply)
{
    const PropertyName *name = job->source->property;
    Call *call = g_new(Call, 1);

    call->job = job;
    call->proxy =
        lwm2md_proxy_new(job->source->custom->context->plugin, name->service, name->path,
                         "org.freedesktop.DBus.Properties", LWM2MD_PROXY_NO_PROPERTIES, NULL, NULL);
    job->abandon = property_end_call;
    job->worker = call;
    lwm2md_proxy_call(call->proxy, method, arguments, reply, property_on_reply, call);
}

static void property_write(Job *job, const GVariantType *type)
{
    const PropertyName *name = job->source->property;
    g_autoptr(GVariant) value = property_from_text(job->source, type, job->input);

    if (value != NULL)
        property_call(job, "Set", g_variant_new("(ssv)", name->interface, name->name, value), NULL);
    else
        job_finish(job, NULL,
                   lwm2md_error_new(LWM2MD_ERROR_INVALID,
                                    "the value does not fit the type of the property %s",
                                    name->name));
}

void property_start(Job *job)
{
    const PropertyName *name = job->source->property;
    g_autofree char *key = property_key(name);
    const Remote *remote =
        g_hash_table_lookup(job->source->custom->context->properties->remotes, key);
    GVariant *announced = lwm2md_proxy_get(remote->proxy, name->name, NULL);

    if (announced == NULL)
        job_finish(job, NULL,
                   lwm2md_error_new(LWM2MD_ERROR_UNAVAILABLE,
                                    "%s is not on the bus, or has no property %s at %s",
                                    name->service, name->name, name->path));
    else if (job->kind == JOB_WRITE)
        property_write(job, g_variant_get_type(announced));
    else if (job->source->poll >= 0)
        property_call(job, "Get", g_variant_new("(ss)", name->interface, name->name), "(v)");
    else
        property_deliver(job, announced);
}
