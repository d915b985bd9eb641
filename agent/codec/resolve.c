#include "codec/resolve.h"

#include "base/clock.h"
#include "codec/decimal.h"
#include "model/path.h"
#include "model/value.h"

#define MAX_NAME 64

gboolean resolve_path(const CodecContext *context, const char *base, const char *name,
                      Lwm2mdPath *path, GError **error)
{
    char text[MAX_NAME + 1] = "";

    if (name == NULL)
        name = "";
    if (base != NULL && *base != '\0') {
        /* The empty id between the two would stand for instance 0, and shift the rest. */
        if (g_str_has_suffix(base, "/") && *name == '/')
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                               "the base name ends with a slash, and a name starts with one");
        g_strlcpy(text, base, sizeof text);
    } else if (*name != '/' && context->target.depth > 0) {
        g_strlcpy(text, PATH_TEXT(&context->target), sizeof text);
        g_strlcat(text, "/", sizeof text);
    }
    if (g_strlcat(text, name, sizeof text) >= MAX_NAME)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a name is too long to be a path");
    return path_parse(text, path, error);
}

const Lwm2mdResourceSpec *resolve_spec(const CodecContext *context, const Lwm2mdPath *path)
{
    if (context->lookup == NULL || path->depth < PATH_RESOURCE)
        return NULL;
    return context->lookup(path->object, path->resource, context->lookup_data);
}

Lwm2mdType resolve_type(const CodecContext *context, const Lwm2mdPath *path, Lwm2mdType suggested)
{
    const Lwm2mdResourceSpec *spec = resolve_spec(context, path);

    return spec != NULL && spec->type != LWM2MD_TYPE_NONE ? spec->type : suggested;
}

Lwm2mdRecord *resolve_add(const CodecContext *context, const Lwm2mdPath *path,
                          const Lwm2mdValue *value, Lwm2mdRecords *out, GError **error)
{
    Lwm2mdValue typed = *value;

    if (path->depth < PATH_RESOURCE) {
        g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID,
                    "%s is not a resource, so it takes no value", PATH_TEXT(path));
        return NULL;
    }
    if (!value_convert(&typed, resolve_type(context, path, value->type), error)) {
        resolve_blame(path, error);
        return NULL;
    }
    return lwm2md_records_add(out, path, &typed);
}

gboolean resolve_emptiness(const CodecContext *context, const Lwm2mdPath *path, Lwm2mdRecords *out)
{
    const Lwm2mdResourceSpec *spec = resolve_spec(context, path);

    if (path->depth != PATH_INSTANCE &&
        (path->depth != PATH_RESOURCE || spec == NULL || !(spec->flags & LWM2MD_MULTIPLE)))
        return FALSE;
    lwm2md_records_add(out, path, NULL);
    return TRUE;
}

gboolean resolve_removal(const Lwm2mdPath *path, Lwm2mdRecords *out, GError **error)
{
    if (path->depth != PATH_ITEM)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: null deletes only a resource instance",
                           PATH_TEXT(path));
    lwm2md_records_add(out, path, NULL);
    return TRUE;
}

gboolean resolve_link(const CodecContext *context, const Lwm2mdPath *path, Lwm2mdValue *value,
                      GError **error)
{
    return value->type != LWM2MD_TYPE_STRING ||
           resolve_type(context, path, value->type) != LWM2MD_TYPE_OBJLNK ||
           value_parse(LWM2MD_TYPE_OBJLNK, value->data, value->size, value, error) ||
           resolve_blame(path, error);
}

gboolean resolve_integer(const char *text, Lwm2mdValue *value)
{
    Decimal number;

    if (!decimal_parse(text, 0, &number) || !number.exact)
        return FALSE;
    value->type = LWM2MD_TYPE_INTEGER;
    if (decimal_to_signed(&number, &value->integer))
        return TRUE;
    *value = *LWM2MD_UNSIGNED(number.magnitude);
    return !number.negative;
}

gboolean resolve_number(const CodecContext *context, const Lwm2mdPath *path, const char *text,
                        Lwm2mdValue *value, GError **error)
{
    Lwm2mdType type = resolve_type(context, path, LWM2MD_TYPE_NONE);
    gboolean whole = value_type_is_number(type) && type != LWM2MD_TYPE_FLOAT;
    gboolean looks_whole = type != LWM2MD_TYPE_FLOAT && strchr(text, '.') == NULL;

    if ((whole || looks_whole) && resolve_integer(text, value))
        return TRUE;
    if (!value_parse(LWM2MD_TYPE_FLOAT, text, strlen(text), value, error))
        return resolve_blame(path, error);
    /* The nearest float may be a whole number in range when the number itself is not. */
    return !whole ||
           lwm2md_fail(error, LWM2MD_ERROR_INVALID, "%s: the number does not fit the type %s",
                       PATH_TEXT(path), value_type_name(type));
}

gboolean resolve_time(gint64 base, gint64 offset, gint64 *time, GError **error)
{
    if (__builtin_add_overflow(base, offset, time))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the time is out of range");
    if (*time >= 0)
        return TRUE;
    *time += MAX(clock_wall(), 0);
    return *time > 0 || lwm2md_fail(error, LWM2MD_ERROR_INVALID, "the time is before 1970");
}
