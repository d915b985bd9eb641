#include "transport/frame.h"

#include "transport/pdu.h"

#define FIRST_EXTENDED 13

/* What a length of 13, 14 or 15 stands for: this many more bytes, which count from `base`. */
static const struct {
    guint8 width;
    guint32 base;
} extensions[] = {{1, 13}, {2, 269}, {4, 65805}};

static gsize frame_get_extension_width(guint8 first)
{
    return first >> 4 < FIRST_EXTENDED ? 0 : extensions[(first >> 4) - FIRST_EXTENDED].width;
}

guint64 frame_measure(const guint8 *bytes, gsize available)
{
    gsize width = available > 0 ? frame_get_extension_width(bytes[0]) : 0;
    guint64 length = 0;

    if (available <= width)
        return 0;
    for (gsize i = 1; i <= width; i++)
        length = length << 8 | bytes[i];
    length += width > 0 ? extensions[(bytes[0] >> 4) - FIRST_EXTENDED].base : bytes[0] >> 4U;
    return 2 + width + (bytes[0] & 15U) + length;
}

gboolean frame_parse(const guint8 *bytes, gsize size, Frame *frame)
{
    const guint8 *code = bytes + 1 + frame_get_extension_width(bytes[0]);

    *frame = (Frame){.code = *code, .token.size = bytes[0] & 15};
    if (frame->token.size > sizeof frame->token.bytes)
        return FALSE;
    memcpy(frame->token.bytes, code + 1, frame->token.size);
    frame->body = code + 1 + frame->token.size;
    frame->size = size - (gsize)(frame->body - bytes);
    return pdu_check_body(frame->body, frame->size);
}

void frame_append(GByteArray *output, const Frame *frame)
{
    guint8 head[6];
    gsize nibble = frame->size, rest = 0, used = 1;

    for (gsize i = 0; i < G_N_ELEMENTS(extensions) && frame->size >= extensions[i].base; i++) {
        nibble = FIRST_EXTENDED + i;
        rest = frame->size - extensions[i].base;
    }
    head[0] = (guint8)(nibble << 4 | frame->token.size);
    for (gsize left = frame_get_extension_width(head[0]); left > 0; left--)
        head[used++] = (guint8)(rest >> 8 * (left - 1));
    head[used++] = frame->code;
    g_byte_array_append(output, head, (guint)used);
    g_byte_array_append(output, frame->token.bytes, frame->token.size);
    if (frame->size > 0)
        g_byte_array_append(output, frame->body, (guint)frame->size);
}

gboolean frame_append_message(GByteArray *output, const Message *message, gsize limit)
{
    g_autoptr(GByteArray) body = pdu_encode_body(message);
    guint before = output->len;

    if (body == NULL)
        return FALSE;
    frame_append(output, &(Frame){message->code, message->token, body->data, body->len});
    if (output->len - before <= limit)
        return TRUE;
    g_byte_array_set_size(output, before);
    return FALSE;
}
