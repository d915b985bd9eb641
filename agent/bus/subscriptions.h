/* Tells callers of changes below the paths that they have subscribed to. */
#pragma once

#include "bus/bus.h"
#include "bus/methods.h"

Subscriptions *subscriptions_new(Bus *bus, Tree *tree);
void subscriptions_free(Subscriptions *subscriptions);
