/* The methods of org.lwm2md.Agent1. Each has a row in service.c and an entry in dbus/. */
#pragma once

#include "bus/request.h"
#include "model/tree.h"

/* What methods work on. */
typedef struct {
    Tree *tree;
} MethodContext;

/* Takes over `request`, and answers it now or later. `arguments` have the row's signature. */
typedef void (*MethodFunc)(const MethodContext *context, Request *request, GVariant *arguments);

void method_read(const MethodContext *context, Request *request, GVariant *arguments);
