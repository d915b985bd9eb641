/* Taking an image that a server writes. */
#pragma once

#include "update.h"

/* A step that ends once the image is whole. The last part is then still unanswered. */
void push_start(Update *update, guint64 total, StepFunc next);

/* TRUE if a push is under way, and `part` is its next. */
gboolean push_expects(const Update *update, const Lwm2mdPart *part);
void push_take(Update *update, const Lwm2mdPart *part, Lwm2mdTask *task);
