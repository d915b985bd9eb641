#include "protocol/payload.h"

#include "model/path.h"

static gboolean payload_is_single_instance(const Tree *tree, guint16 id)
{
    const Lwm2mdObject *object = tree_find_object(tree, id);

    return object != NULL &&
           !(lwm2md_definition_get_flags(lwm2md_object_get_definition(object)) & LWM2MD_MULTIPLE);
}

gboolean payload_parse_path(const Tree *tree, const Message *message, Lwm2mdPath *path,
                            GError **error)
{
    *path = *PATH_ROOT;
    for (const char *const *segment = message->path; *segment != NULL; segment++) {
        guint16 id = 0;

        if (**segment == '\0' && segment[1] == NULL)
            break;
        if (path->depth == PATH_ITEM ||
            !(**segment == '\0'
                  ? path->depth == PATH_OBJECT && payload_is_single_instance(tree, path->object)
                  : path_parse_id(*segment, strlen(*segment), &id)))
            return lwm2md_fail(error, LWM2MD_ERROR_NOT_FOUND,
                               "a path has up to four ids, each below 65535");
        *path = path_child(path, id);
    }
    return TRUE;
}

static const Lwm2mdResourceSpec *payload_look_up(guint16 object, guint16 resource, gpointer tree)
{
    return tree_find_spec(tree, object, resource);
}

const Codec *payload_find_codec(int format, guint version, GError **error)
{
    if (format != FORMAT_NONE)
        return codec_for_input(format, version, error);
    g_set_error(error, LWM2MD_ERROR, LWM2MD_ERROR_INVALID, "the payload names no content format");
    return NULL;
}

static gboolean payload_check_format(const Tree *tree, guint version, int format,
                                     const Lwm2mdPath *target, GError **error)
{
    const Codec *codec = payload_find_codec(format, version, error);
    const Lwm2mdResourceSpec *spec = tree_find_spec(tree, target->object, target->resource);
    gboolean is_one_value =
        target->depth == PATH_ITEM ||
        (target->depth == PATH_RESOURCE && (spec == NULL || !(spec->flags & LWM2MD_MULTIPLE)));

    if (codec == NULL)
        return FALSE;
    if (target->depth == 0 && !(codec->flags & CODEC_ANY_PATH))
        return lwm2md_fail(error, LWM2MD_ERROR_UNSUPPORTED_FORMAT, "%s carries no full paths",
                           codec->name);
    if (!is_one_value && !(codec->flags & CODEC_MANY))
        return lwm2md_fail(error, LWM2MD_ERROR_UNSUPPORTED_FORMAT,
                           "%s carries one value, and %s has more", codec->name, PATH_TEXT(target));
    return TRUE;
}

Lwm2mdRecords *payload_decode(Tree *tree, guint version, const Message *message,
                              const Lwm2mdPath *target, gboolean creating, GError **error)
{
    CodecContext context = {*target, payload_look_up, tree, creating,
                            .removing = target->depth == 0 && version >= VERSION(1, 2)};
    g_autoptr(Lwm2mdRecords) records = lwm2md_records_new();

    if (creating && message->size == 0)
        return g_steal_pointer(&records);
    if (!payload_check_format(tree, version, message->format, target, error) ||
        !codec_find(message->format)
             ->decode(&context, message->payload, message->size, records, error))
        return NULL;
    return g_steal_pointer(&records);
}

GString *payload_encode(int format, const Lwm2mdPath *target, const Lwm2mdRecords *records,
                        GError **error)
{
    g_autoptr(GString) body = g_string_sized_new(255);

    if (!codec_find(format)->encode(&(CodecContext){.target = *target}, records, body, error))
        return NULL;
    return g_steal_pointer(&body);
}

Message payload_content(int format, const GString *body)
{
    Message reply = MESSAGE(CODE_CONTENT);

    reply.format = format;
    reply.payload = (const guint8 *)body->str;
    reply.size = body->len;
    return reply;
}

Message payload_failure(const GError *error)
{
    static const guint8 codes[] = {
        [LWM2MD_ERROR_FAILED] = CODE_INTERNAL_ERROR,
        [LWM2MD_ERROR_INVALID] = CODE_BAD_REQUEST,
        [LWM2MD_ERROR_UNAUTHORIZED] = CODE_UNAUTHORIZED,
        [LWM2MD_ERROR_NOT_FOUND] = CODE_NOT_FOUND,
        [LWM2MD_ERROR_NOT_ALLOWED] = CODE_NOT_ALLOWED,
        [LWM2MD_ERROR_NOT_ACCEPTABLE] = CODE_NOT_ACCEPTABLE,
        [LWM2MD_ERROR_TOO_LARGE] = CODE_TOO_LARGE,
        [LWM2MD_ERROR_UNSUPPORTED_FORMAT] = CODE_UNSUPPORTED_FORMAT,
        [LWM2MD_ERROR_UNAVAILABLE] = CODE_UNAVAILABLE,
        [LWM2MD_ERROR_TIMEOUT] = CODE_UNAVAILABLE,
    };
    gboolean known = error->domain == LWM2MD_ERROR && (guint)error->code < G_N_ELEMENTS(codes);
    Message reply = MESSAGE(known ? codes[error->code] : CODE_INTERNAL_ERROR);

    message_set_diagnostic(&reply, error->message);
    return reply;
}

void payload_reply(Request *request, guint8 code, const GError *error)
{
    Message reply = error != NULL ? payload_failure(error) : MESSAGE(code);

    if (error != NULL)
        g_debug("Answering %u.%02u: %s", CODE_CLASS(reply.code), CODE_DETAIL(reply.code),
                error->message);
    request_reply(request, &reply);
}
