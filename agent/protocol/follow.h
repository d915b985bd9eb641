/* Reading on through object links. */
#pragma once

#include "model/read.h"

/* Calls `done` with `records`, which were read at `target`, followed by the instances that their
 * links lead to: breadth first, each once, and only what `filter` lets through. */
void follow_links(Tree *tree, const Lwm2mdPath *target, const Lwm2mdRecords *records,
                  TreeFilter filter, ReadFunc done, gpointer data);
