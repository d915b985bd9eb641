/* The image on disk. A thread does the writing, in the order asked, as flash can take seconds.
 * The file has its final name only while it is whole. */
#pragma once

#include "result.h"

typedef struct Image Image;

/* Called from the loop. After one error all further work fails alike, until the next image. */
typedef void (*ImageFunc)(gpointer data, const GError *error);

Image *image_new(const char *directory);

/* Waits for the work under way, and makes no more callbacks. */
void image_free(Image *image);

/* Each of these may have NULL for `done`. */

/* Replaces what is there with an empty image. Fails if `total` bytes would not fit. */
void image_begin(Image *image, guint64 total, ImageFunc done, gpointer data);
void image_append(Image *image, const guint8 *bytes, gsize size, ImageFunc done, gpointer data);

/* Makes the image last, and gives it its final name. */
void image_commit(Image *image, ImageFunc done, gpointer data);
void image_discard(Image *image, ImageFunc done, gpointer data);

/* Takes up the partial image of an earlier run, as far as a power cut cannot have harmed it. */
void image_resume(Image *image);

/* Drops the callbacks with this `data` that are still due. */
void image_forget(Image *image, gconstpointer data);

/* The bytes appended so far, and those of them that are still in memory. */
guint64 image_get_size(const Image *image);
gsize image_get_backlog(const Image *image);

const char *image_get_path(const Image *image);
gboolean image_is_whole(const Image *image, guint64 size);

/* TRUE if there is any image, even a partial one. */
gboolean image_exists(const Image *image);
