/* A CoAP message, as far as LwM2M uses it. */
#pragma once

#include <glib.h>

#define CODE(class, detail) ((class) << 5 | (detail))
#define CODE_CLASS(code) ((guint)(code) >> 5)
#define CODE_DETAIL(code) ((guint)(code) % 32)

enum {
    METHOD_GET = 1,
    METHOD_POST,
    METHOD_PUT,
    METHOD_DELETE,
    METHOD_FETCH,
    METHOD_PATCH,
    METHOD_IPATCH,
    CODE_CREATED = CODE(2, 1),
    CODE_DELETED = CODE(2, 2),
    CODE_CHANGED = CODE(2, 4),
    CODE_CONTENT = CODE(2, 5),
    CODE_CONTINUE = CODE(2, 31),
    CODE_BAD_REQUEST = CODE(4, 0),
    CODE_UNAUTHORIZED = CODE(4, 1),
    CODE_BAD_OPTION = CODE(4, 2),
    CODE_FORBIDDEN = CODE(4, 3),
    CODE_NOT_FOUND = CODE(4, 4),
    CODE_NOT_ALLOWED = CODE(4, 5),
    CODE_NOT_ACCEPTABLE = CODE(4, 6),
    CODE_INCOMPLETE = CODE(4, 8),
    CODE_PRECONDITION_FAILED = CODE(4, 12),
    CODE_TOO_LARGE = CODE(4, 13),
    CODE_UNSUPPORTED_FORMAT = CODE(4, 15),
    CODE_INTERNAL_ERROR = CODE(5, 0),
    CODE_UNAVAILABLE = CODE(5, 3),
};

/* The value of a numeric option that is not there. */
#define OPTION_ABSENT (-1)

#define BLOCK_MAX_EXPONENT 6
#define BLOCK_SIZE(exponent) ((gsize)16 << (exponent))

typedef struct {
    guint8 size;
    guint8 bytes[8];
} Token;

typedef struct {
    gboolean present, more;
    guint32 number;
    guint8 exponent; /* the block holds BLOCK_SIZE(exponent) bytes */
    gboolean bert;   /* on TCP: it holds any number of the largest blocks */
} Block;

/* Borrows all that it points to. Start one with MESSAGE(). */
typedef struct {
    guint8 code;
    Token token;
    const char *const *path; /* each list ends with NULL, and may be NULL when sending */
    const char *const *query;
    const char *const *location;
    int format, accept, observe;
    const guint8 *payload;
    gsize size;

    /* The transport's business, unless a transfer is streamed: */
    int id;
    gboolean confirmable;
    Block block1, block2;
    guint32 size1, size2; /* 0 if absent */
    Token etag;
} Message;

/* MESSAGE(CODE_CHANGED) is a message with no options. */
#define MESSAGE(message_code)                                                                      \
    ((Message){.code = (message_code),                                                             \
               .format = OPTION_ABSENT,                                                            \
               .accept = OPTION_ABSENT,                                                            \
               .observe = OPTION_ABSENT})

/* Makes `text`, cut to fit any datagram, the payload of an error reply. */
void message_set_diagnostic(Message *message, const char *text);

/* A copy that owns what it points to. */
Message *message_copy(const Message *message);
void message_free(Message *message);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Message, message_free)

/* "4.03 Forbidden", with the diagnostic text if there is one. Free it. */
char *message_describe_reply(const Message *reply);

gboolean token_equal(gconstpointer a, gconstpointer b);
guint token_hash(gconstpointer token);

static inline guint64 block_offset(const Block *block)
{
    return (guint64)block->number * BLOCK_SIZE(block->exponent);
}
