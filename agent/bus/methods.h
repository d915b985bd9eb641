/* The methods of the service. Each has a row in service.c and an entry in dbus/. */
#pragma once

#include "bus/request.h"
#include "model/tree.h"
#include "model/uplink.h"

typedef struct Properties Properties;
typedef struct Providers Providers;
typedef struct Subscriptions Subscriptions;

/* What methods work on. */
typedef struct {
    Tree *tree;
    Uplink *uplink;
    Properties *properties;
    Providers *providers;
    Subscriptions *subscriptions;
} MethodContext;

/* Takes over `request`, and answers it now or later; or returns FALSE with an error, which is then
 * the answer. `arguments` have the row's signature, and the caller has the row's trust. */
typedef gboolean MethodFunc(const MethodContext *context, Request *request, GVariant *arguments,
                            GError **error);

/* method-read.c */
MethodFunc method_read, method_list, method_describe;

/* method-change.c */
MethodFunc method_write, method_execute, method_create, method_delete;

/* method-send.c */
MethodFunc method_send, method_send_values;

/* subscriptions.c */
MethodFunc method_subscribe, method_unsubscribe;

/* providers.c */
MethodFunc method_provide, method_push, method_withdraw;

/* properties.c */
MethodFunc method_get_property, method_get_all_properties, method_set_property;
