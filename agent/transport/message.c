#include "transport/message.h"

#include <coap3/coap.h>

#define MAX_DIAGNOSTIC 256

void message_set_diagnostic(Message *message, const char *text)
{
    const char *end;

    g_utf8_validate_len(text, strnlen(text, MAX_DIAGNOSTIC), &end);
    message->payload = (const guint8 *)text;
    message->size = (gsize)(end - text);
}

Message *message_copy(const Message *message)
{
    Message *copy = g_malloc(sizeof *message + message->size);

    *copy = *message;
    copy->path = (const char *const *)g_strdupv((char **)message->path);
    copy->query = (const char *const *)g_strdupv((char **)message->query);
    copy->location = (const char *const *)g_strdupv((char **)message->location);
    copy->payload = message->size > 0 ? memcpy(copy + 1, message->payload, message->size) : NULL;
    return copy;
}

void message_free(Message *message)
{
    g_strfreev((char **)message->path);
    g_strfreev((char **)message->query);
    g_strfreev((char **)message->location);
    g_free(message);
}

char *message_describe_reply(const Message *reply)
{
    const char *phrase = coap_response_phrase(reply->code);
    GString *text = g_string_new(NULL);

    g_string_printf(text, "%u.%02u", CODE_CLASS(reply->code), CODE_DETAIL(reply->code));
    if (phrase != NULL)
        g_string_append_printf(text, " %s", phrase);
    if (reply->size > 0 && reply->format <= 0) {
        g_autofree char *diagnostic = g_utf8_make_valid((const char *)reply->payload,
                                                        (gssize)MIN(reply->size, MAX_DIAGNOSTIC));

        g_string_append_printf(text, " (%s)", diagnostic);
    }
    return g_string_free(text, FALSE);
}

gboolean token_equal(gconstpointer a, gconstpointer b)
{
    const Token *left = a, *right = b;

    return left->size == right->size && memcmp(left->bytes, right->bytes, left->size) == 0;
}

guint token_hash(gconstpointer token)
{
    const Token *given = token;
    guint hash = given->size;

    for (guint i = 0; i < given->size; i++)
        hash = hash * 257 + given->bytes[i];
    return hash;
}
