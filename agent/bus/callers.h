/* How far each caller is trusted, from the credentials that the bus holds of it. */
#pragma once

#include "bus/bus.h"
#include "bus/request.h"

#define CALLERS_GROUP "lwm2m"

typedef struct Callers Callers;

/* Takes over `request`, whose `trust` is now set. */
typedef void (*CallersFunc)(Request *request, gpointer data);

/* Good for one connection, since a restarted bus gives the same names to others. */
Callers *callers_new(Bus *bus, CallersFunc identified, gpointer data);

/* Refuses the requests that still wait. */
void callers_free(Callers *callers);

/* Takes over `request` and passes it to `identified`, at once for a known caller. One caller's
 * requests keep their order. If the bus cannot tell who it is, the request is refused. */
void callers_identify(Callers *callers, Request *request);
