/* One management server: its link, its registration, and what it has asked for. */
#pragma once

#include "base/clock.h"
#include "protocol/account.h"
#include "protocol/attributes.h"
#include "protocol/registration.h"
#include "protocol/view.h"

/* Counted, so that a slow operation can outlast it. */
typedef struct Server Server;
typedef struct Observations Observations;
typedef struct Outbox Outbox;
typedef struct Sender Sender;

/* Its registration's state has changed. Must not close the server. */
typedef void (*ServerChangedFunc)(Server *server, gpointer data);

struct Server {
    const Context *context;
    ServerChangedFunc changed;
    gpointer data;
    Account *account;
    Settings *settings;            /* as they were when it was made */
    const ServerSettings *options; /* the file's entry for its id, or the defaults */
    char *name;
    gboolean has_registered;
    struct {
        Lwm2mdPath path;
        gsize head, length;
    } streamed_tlv; /* that it is writing in parts */

    /* From its Server instance, as every notification needs them. */
    struct {
        gint64 pmin, pmax;
        gboolean storing;
    } defaults;
    Timer review, counts;

    /* NULL once closed: */
    Link *link;
    Registration *registration;

    /* NULL once retired: */
    AttributeTable *attributes;
    Outbox *outbox;
    Sender *sender;
    Observations *observations;
};

/* Takes `account`. Its registration is not started yet. */
Server *server_new(const Context *context, Account *account, ServerChangedFunc changed,
                   gpointer data);

/* Stops serving it and de-registers. Another may take its id at once. */
void server_retire(Server *server);

/* Ends all its traffic at once, and drops the reference that server_new() returned. */
void server_close(Server *server);

Server *server_ref(Server *server);
void server_unref(Server *server);

/* An object or instance has come or gone at `path`, or a core object has changed there. */
void server_review(Server *server, const Lwm2mdPath *path);

/* A resource of its Server instance, as core_get_number() gives it. */
gint64 server_get_number(const Server *server, guint16 resource, gint64 fallback);

/* The version of LwM2M that it speaks. */
guint server_get_version(const Server *server);

View server_get_view(const Server *server);

/* As payload_encode(), with the values as its version spells them. */
GString *server_encode(const Server *server, int format, const Lwm2mdPath *target,
                       const Lwm2mdRecords *records, GError **error);

/* Fills what `attributes` lacks from those written at and above `path`, then from its defaults. */
void server_inherit_attributes(const Server *server, const Lwm2mdPath *path,
                               Attributes *attributes);

/* Fails with NOT_FOUND if `path` is in a resource that its version of the object does not have. */
gboolean server_require(const Server *server, const Lwm2mdPath *path, GError **error);

gboolean server_is_online(const Server *server);

UplinkServer server_get_status(const Server *server);

/* The number of its observations or stored samples has changed. */
void server_note_counts(Server *server);

/* As access_check(). */
gboolean server_check(const Server *server, const Lwm2mdPath *path, Right right, GError **error);

/* TRUE if it has the right to read `path`, and its version of the object has that resource. */
gboolean server_may_read(const Server *server, const Lwm2mdPath *path);

/* What a TreeFilter says of `path` when this server reads. */
gboolean server_may_see(const Server *server, const Lwm2mdPath *path,
                        const Lwm2mdResourceSpec *spec);

#define SERVER_DOCUMENT_PREFIX "server-"

/* The name of a server's document in the store; for "", what they all start with. Free it. */
char *server_name_document(guint16 id, const char *subject);
