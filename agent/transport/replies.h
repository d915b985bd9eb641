/* The latest requests and their replies, so that a repeated message runs once. */
#pragma once

#include "transport/message.h"

typedef struct Replies Replies;

Replies *replies_new(void);
void replies_free(Replies *replies);

/* TRUE if `request` has been seen. `*reply` is then what it was answered with, or NULL if that was
 * an empty acknowledgement. */
gboolean replies_find(const Replies *replies, const Message *request, const Message **reply);

/* Remembers `request`, and its `reply` (or NULL), in place of the oldest. */
void replies_add(Replies *replies, const Message *request, const Message *reply);
