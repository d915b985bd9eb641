/* What is to be done to profiles, in a form that can be stored, and done again after a crash. */
#pragma once

#include "activity.h"
#include "profiles.h"

/* Stored as numbers. A list that is sorted by them restores a state. */
typedef enum {
    STEP_DELETE,
    STEP_WRITE, /* adds the profile if it is not there */
    STEP_DISCONNECT,
    STEP_RECONNECT, /* only if it is active */
    STEP_CONNECT,   /* unless it is active */
} StepKind;

typedef struct {
    StepKind kind;
    char *uuid;
    guint16 instance;   /* of a STEP_WRITE */
    GVariant *settings; /* likewise, with secrets */
} Step;

/* An array of Step. */
GPtrArray *steps_new(void);
void steps_add(GPtrArray *steps, StepKind kind, const char *uuid);
void steps_add_write(GPtrArray *steps, guint16 instance, GVariant *settings);
void steps_append(GPtrArray *steps, const GPtrArray *more);
void steps_sort(GPtrArray *steps);

/* The last step that writes or deletes this profile, or NULL. */
const Step *steps_find_outcome(const GPtrArray *steps, const char *uuid);

/* A floating value, and back. What is not such a value, NULL too, gives no steps. */
GVariant *steps_pack(const GPtrArray *steps);
GPtrArray *steps_unpack(GVariant *packed);

/* What steps are taken on. */
typedef struct {
    Lwm2mdPlugin *plugin;
    Profiles *profiles;
    Activity *activity;
} Site;

gboolean site_is_known(const Site *site);

/* Makes the step's call, and returns the proxy that it lasts as long as. NULL if there is nothing
 * to do. The site must be known. */
Lwm2mdProxy *step_take(const Step *step, const Site *site, Lwm2mdProxyReplyFunc func,
                       gpointer data);
