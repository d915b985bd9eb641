/* The GNSS receiver of the first modem that has one.
 *
 * ModemManager announces positions only if it may tell every local user, so they are asked for: at
 * growing intervals until there is a fix, and from then on only by receiver_refresh(). */
#pragma once

#include "fix.h"

#include <lwm2md/plugin.h>

typedef struct Receiver Receiver;

/* `fix` is NULL when there is none. */
typedef void (*ReceiverFunc)(const Fix *fix, gpointer data);

Receiver *receiver_new(Lwm2mdPlugin *plugin, ReceiverFunc func, gpointer data);
void receiver_free(Receiver *receiver);

/* Finishes `task` once `func` has had the current position. */
void receiver_refresh(Receiver *receiver, Lwm2mdTask *task);
