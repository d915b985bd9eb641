/* One management server: its link, its registration, and what it has asked for. */
#pragma once

#include "base/clock.h"
#include "protocol/account.h"
#include "protocol/registration.h"

/* Counted, so that a slow operation can outlast it. */
typedef struct Server Server;

typedef struct {
    /* As LinkHandlers has it. */
    void (*request)(Server *server, Request *request, const Message *message);
    /* Its registration's state has changed. Must not close the server. */
    void (*changed)(Server *server, gpointer data);
} ServerHandlers;

struct Server {
    const Context *context;
    const ServerHandlers *handlers;
    gpointer data;
    Account *account;
    Settings *settings;            /* as they were when it was made */
    const ServerSettings *options; /* the file's entry for its id, or the defaults */
    char *name;
    Link *link; /* NULL once closed, like what follows */
    Registration *registration;
};

/* Takes `account`. The registration is not started yet. */
Server *server_new(const Context *context, Account *account, const ServerHandlers *handlers,
                   gpointer data);

/* Ends all its traffic at once, and drops the reference that server_new() returned. */
void server_close(Server *server);

Server *server_ref(Server *server);
void server_unref(Server *server);

/* Its instance of the Server object. */
guint16 server_get_instance(const Server *server);

/* A resource of that instance, as core_get_number() gives it. */
gint64 server_get_number(const Server *server, guint16 resource, gint64 fallback);

/* The version of LwM2M that it speaks. */
guint server_get_version(const Server *server);
