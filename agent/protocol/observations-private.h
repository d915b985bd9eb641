/* What the files behind observations.h share. */
#pragma once

#include "protocol/observations.h"

/* Those with the same paths. Each has a queue of its own, named by the paths and a number. */
typedef struct {
    char *name;
    GQueue dormant; /* of Observation */
    guint members, next_number;
    gboolean first_taken;
} Family;

typedef struct {
    Observations *owner;
    Family *family;
    guint number;
    Feed feed;
    Watcher *watcher;
    Attributes asked;
    GList node;
    enum {
        ACTIVE,
        REJECTED,
        DORMANT
    } standing;
    gint64 passed_over;  /* for how long a registered server has left it dormant */
    gboolean is_empty;   /* its last sample was */
    gboolean has_posted; /* under its present watcher */
    gsize count;
    Lwm2mdPath paths[];
} Observation;

struct Observations {
    Server *server;
    Watchers *watchers;
    GHashTable *all;      /* a set that owns its Observation items */
    GHashTable *by_token; /* the active and the rejected ones */
    GHashTable *families; /* by name */
    GQueue rejected;
    gboolean unsaved, saved_any;
    Timer save, dormancy, recheck;
    gint64 dormancy_start;
};

/* observation.c */

/* For the watchers, whose data is an Observation. */
extern const WatcherHandlers observation_handlers;

/* The family for the paths of `request`. A new one must be given a member at once. */
Family *family_ensure(Observations *observations, const ObserveRequest *request);

/* Makes a dormant one, with no watcher yet. `observations` owns it. */
Observation *observation_new(Observations *observations, Family *family, guint number,
                             const ObserveRequest *request);
void observation_free(gpointer data);

/* Has it notify under the token of `request`, whose answer is `first`. */
void observation_activate(Observation *observation, const ObserveRequest *request,
                          const Lwm2mdRecords *first);
void observation_fall_dormant(Observation *observation);

/* Takes it out of its set, and frees it. */
void observation_end(Observation *observation, gboolean drop_stored);

/* FALSE if its one path is gone or barred. It is then ended with an error; a server that is away,
 * or has values still to get, is told later. */
gboolean observation_check_standing(Observation *observation);

/* observations-document.c */

/* Takes up the saved ones, as dormant. */
void observations_load(Observations *observations);

/* Has the list saved soon. */
void observations_mark_unsaved(Observations *observations);
void observations_save(gpointer data);
