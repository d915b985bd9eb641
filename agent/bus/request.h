/* A method call that a local program has made, until it is answered. */
#pragma once

#include "bus/mainloop.h"

#include <lwm2md/value.h>

/* Each level may do all that those before it may. */
typedef enum {
    TRUST_ANYONE,
    TRUST_GROUP, /* a member of lwm2m */
    TRUST_FULL,  /* root, or the agent's own user */
} Trust;

/* It may outlive the service and the bus; the answer then goes nowhere. */
typedef struct {
    DBusConnection *connection;
    DBusMessage *message;
    Trust trust;
    guint *open_count; /* a counted box with the caller's unanswered requests, or NULL */
} Request;

Request *request_new(DBusConnection *connection, DBusMessage *message);

/* The caller's unique name. */
const char *request_get_sender(const Request *request);

/* Each of these answers, and frees the request. `reply` is a tuple, consumed if floating. */
void request_return(Request *request, GVariant *reply);
void request_return_records(Request *request, const Lwm2mdRecords *records);
void request_fail(Request *request, const GError *error);
void request_fail_as(Request *request, const char *name, const char *message);
void request_refuse(Request *request, Lwm2mdError code, const char *format, ...)
    G_GNUC_PRINTF(3, 4);
