/* What all of the protocol's parts work on. The client owns it. */
#pragma once

#include "config/settings.h"
#include "protocol/access.h"
#include "store/backlog.h"

typedef struct {
    Tree *tree;
    Settings *settings;
    Store *store;
    Backlog *backlog;
    Access *access;
    gint64 settled; /* until then plugins are starting, and what is missing may yet come */
} Context;
