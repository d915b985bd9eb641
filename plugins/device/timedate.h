/* Setting the time and the zone, through systemd-timedated. */
#pragma once

#include "clock.h"

typedef struct Timedate Timedate;

Timedate *timedate_new(Lwm2mdPlugin *plugin, Clock *clock);
void timedate_free(Timedate *timedate);

/* As `validate` and `apply` of Lwm2mdObjectOps. */
void timedate_validate(const Lwm2mdEdit *edit, Lwm2mdTask *task);
void timedate_apply(Timedate *timedate, const Lwm2mdEdit *edit, Lwm2mdTask *task);
