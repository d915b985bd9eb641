/* The service's public names, for the agent and its command-line client. */
#pragma once

#include <lwm2md/error.h>

#define SERVICE_NAME "org.lwm2md.Agent1"
#define SERVICE_PATH "/org/lwm2md/Agent1"
#define SERVICE_ERROR_PREFIX SERVICE_NAME ".Error."

/* What an app implements to be asked about requests. */
#define HANDLER_INTERFACE "org.lwm2md.Handler1"

/* The D-Bus name of an error of any domain. */
const char *names_of_error(const GError *error);

/* The code behind one of the service's error names; FALSE for any other name. */
gboolean names_find_error(const char *name, Lwm2mdError *code);
