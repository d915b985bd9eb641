/* The Send operation towards one server, and what waits in the backlog to leave by it. */
#pragma once

#include "protocol/server.h"

#include <lwm2md/send.h>

/* `detail` is borrowed, and may be NULL. */
typedef void (*SenderFunc)(Lwm2mdSendOutcome outcome, const char *detail, gpointer data);

/* `server` must outlive the result. */
Sender *sender_new(Server *server);

/* What has not been delivered is stored, and its callers are told so. */
void sender_free(Sender *sender);

/* Fails with the reason why this server takes no Send. */
gboolean sender_check(const Sender *sender, GError **error);

/* Calls `done` once: before returning if the records are refused or stored at once, and after ten
 * seconds at the latest. */
void sender_send(Sender *sender, const Lwm2mdRecords *records, SenderFunc done, gpointer data);

/* Delivers the backlog's queue `key`, whose observation has ended. */
void sender_adopt(Sender *sender, const char *key);

/* Leaves that queue to an observation that has taken it up again. */
void sender_release(Sender *sender, const char *key);

/* The registration's state has changed. */
void sender_follow_registration(Sender *sender);

/* Mute Send has changed, or the clock has been set. */
void sender_resume(Sender *sender);
