/* Which instance id each profile has, by its UUID, across restarts. */
#pragma once

#include <lwm2md/plugin.h>

typedef struct Instances Instances;

Instances *instances_load(Lwm2mdPlugin *plugin);
void instances_free(Instances *instances);

/* The profile's id. A new profile gets the lowest that none has had. */
guint16 instances_assign(Instances *instances, const char *uuid);

/* Gives the profile this id, which any other loses. */
void instances_bind(Instances *instances, const char *uuid, guint16 id);

/* NULL if no profile has had the id. */
const char *instances_get_uuid(const Instances *instances, guint16 id);

/* Stores what has changed. Profiles that have no instance in `object` are remembered, in case they
 * return, unless there are many. */
void instances_save(Instances *instances, const Lwm2mdObject *object);
