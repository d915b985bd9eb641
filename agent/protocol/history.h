/* Turning stored samples into payloads. */
#pragma once

#include "protocol/server.h"

typedef struct {
    const Server *server;
    BacklogQueue queue;
    Lwm2mdPath target;
    int format;
    gsize room;          /* bytes, which only a payload of one sample exceeds */
    gboolean with_times; /* as many samples as fit; otherwise one, as if it were current */
} HistoryRequest;

/* The payload for the queue's oldest samples, or NULL if it has none. `*cursor` becomes the last of
 * them, to remove them by. What the server may no longer read is dropped; so, with a warning, is
 * what the format cannot carry. */
GString *history_take(const HistoryRequest *request, guint64 *cursor);

/* The payload for a sample that has waited in memory, or NULL, by the same rules. */
GString *history_encode(const HistoryRequest *request, const Lwm2mdRecords *sample);

/* Drops the oldest samples until `most` are left. */
void history_trim(Backlog *backlog, const BacklogQueue *queue, guint most);
