/* The caller's side of a call to an object's owner. */
#pragma once

#include <lwm2md/object.h>

#define TASK_DEADLINE_SECONDS 30

/* `error` is borrowed, and NULL for success. */
typedef void (*TaskFunc)(const GError *error, gpointer data);

/* `done` is called once: when the owner has finished, or at the deadline. `release` (or NULL) is
 * called when both have happened, so it can free what the owner was lent. */
Lwm2mdTask *task_new(TaskFunc done, gpointer data, GDestroyNotify release);

/* Call it when the owner's function has returned. If the owner has finished already, `done` is
 * called from here; otherwise from the loop, so never from within the owner's code. */
void task_await(Lwm2mdTask *task);
