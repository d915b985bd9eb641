/* What plugins and local apps may ask of the protocol side, on which neither depends. */
#pragma once

#include <lwm2md/value.h>

typedef struct Uplink Uplink;

typedef void (*UplinkListener)(gpointer data);

struct Uplink {
    /* The numeric address of the first server that the agent talks to, or NULL. */
    const char *(*get_address)(Uplink *uplink);

    /* TRUE while a reply is on its way to a server. */
    gboolean (*is_replying)(Uplink *uplink);

    GHookList listeners; /* of UplinkListener */
};

/* `listener` is called from the loop when an answer above may have changed. */
static inline void uplink_add_listener(Uplink *uplink, UplinkListener listener, gpointer data)
{
    GHook *hook = g_hook_alloc(&uplink->listeners);

    hook->func = (gpointer)listener;
    hook->data = data;
    g_hook_append(&uplink->listeners, hook);
}

static inline void uplink_remove_listener(Uplink *uplink, UplinkListener listener, gpointer data)
{
    g_hook_destroy_link(&uplink->listeners,
                        g_hook_find_func_data(&uplink->listeners, TRUE, (gpointer)listener, data));
}
