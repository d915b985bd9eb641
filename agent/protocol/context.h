/* What all of the protocol's parts work on. The client owns it. */
#pragma once

#include "config/settings.h"
#include "model/tree.h"

typedef struct {
    Tree *tree;
    Settings *settings;
} Context;
