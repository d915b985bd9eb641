/* The agent's own D-Bus service, org.lwm2md.Agent1. */
#pragma once

#include "bus/bus.h"
#include "model/tree.h"

typedef struct Service Service;

/* Offers the service whenever `bus` is connected. Both arguments must outlive it. */
Service *service_new(Bus *bus, Tree *tree);
void service_free(Service *service);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Service, service_free)
