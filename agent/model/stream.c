#include "model/stream.h"

#include "model/node.h"
#include "model/path.h"

/* Counted: its resource holds it, and so does each part on its way. */
struct Stream {
    guint writer;
    guint64 next;  /* the offset that may follow, or 0 if only a new value may */
    guint64 parts; /* how many have been begun */
};

typedef struct {
    Stream *stream;
    Lwm2mdPath path;
    guint64 number, end;
    TaskFunc done;
    gpointer data;
} Writing;

Stream *stream_new(void)
{
    return g_rc_box_new0(Stream);
}

gboolean stream_is_offered(const Tree *tree, const Lwm2mdPath *path)
{
    const Resource *resource = path->depth == PATH_RESOURCE ? tree_find_resource(tree, path) : NULL;

    return resource != NULL && resource->stream != NULL && (resource->spec->flags & LWM2MD_WRITE) &&
           tree_find_object(tree, path->object)->ops.write_part != NULL;
}

static void stream_written(const GError *error, gpointer data)
{
    const Writing *writing = data;

    if (error == NULL && writing->number == writing->stream->parts)
        writing->stream->next = writing->end;
    writing->done(error, writing->data);
}

static void stream_release(gpointer data)
{
    Writing *writing = data;

    g_rc_box_release(writing->stream);
    g_free(writing);
}

void stream_write(Tree *tree, const Lwm2mdPath *path, guint writer, const Lwm2mdPart *part,
                  TaskFunc done, gpointer data)
{
    Stream *stream = stream_is_offered(tree, path) ? tree_find_resource(tree, path)->stream : NULL;
    const Lwm2mdObject *object = tree_find_object(tree, path->object);
    g_autoptr(GError) error = NULL;
    Writing *writing;
    Lwm2mdTask *task;

    if (stream == NULL ||
        (part->offset != 0 && (part->offset != stream->next || writer != stream->writer))) {
        error = lwm2md_error_new(LWM2MD_ERROR_INVALID, "the write to %s has been interrupted",
                                 PATH_TEXT(path));
        done(error, data);
        return;
    }
    *stream = (Stream){writer, 0, stream->parts + 1};
    writing = g_new(Writing, 1);
    *writing = (Writing){g_rc_box_acquire(stream),
                         *path,
                         stream->parts,
                         part->last ? 0 : part->offset + part->size,
                         done,
                         data};
    task = task_new(stream_written, writing, stream_release);
    object->ops.write_part(object->data, &writing->path, part, task);
    task_await(task);
}
