/* Write, Create and Delete: Lwm2mdObjectOps.validate and apply, for a Custom. */
#pragma once

#include "custom.h"

void edit_validate(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task);
void edit_apply(gpointer data, const Lwm2mdEdit *edit, Lwm2mdTask *task);
