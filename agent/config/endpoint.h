/* The name under which the agent registers. */
#pragma once

#include <lwm2md/error.h>

/* Fails unless a Register request can carry `name`. */
gboolean endpoint_check(const char *name, GError **error);

/* A name that stays the same for this machine and does not reveal its machine id. */
char *endpoint_derive(void);
