/* Other services on the system bus, through the agent's one connection.
 *
 * A proxy stands for one interface of one object, whether or not the bus, the service or the object
 * is there at the moment. It follows all three as they come and go, and keeps the interface's
 * properties. No callback is made from within a function here, nor after the proxy is freed; a
 * callback may free any proxy, its own too. */
#pragma once

#include <lwm2md/plugin.h>

G_BEGIN_DECLS

typedef struct Lwm2mdProxy Lwm2mdProxy;

typedef void (*Lwm2mdProxyChangedFunc)(Lwm2mdProxy *proxy, gpointer data);
typedef void (*Lwm2mdProxySignalFunc)(Lwm2mdProxy *proxy, const char *name, GVariant *arguments,
                                      gpointer data);
/* Either `reply`, a tuple, or `error`, whose message includes the D-Bus error's name. */
typedef void (*Lwm2mdProxyReplyFunc)(GVariant *reply, const GError *error, gpointer data);

typedef enum {
    /* Keep no properties: for calls and signals alone. */
    LWM2MD_PROXY_NO_PROPERTIES = 1 << 0,
} Lwm2mdProxyFlags;

/* `changed` (or NULL) is called when the proxy becomes ready, when it stops being so, and when a
 * property changes. A proxy starts no service; a call does. Returns NULL if a name is malformed. */
LWM2MD_API Lwm2mdProxy *lwm2md_proxy_new(Lwm2mdPlugin *plugin, const char *service,
                                         const char *path, const char *interface, guint flags,
                                         Lwm2mdProxyChangedFunc changed, gpointer data);

/* Also drops its calls in flight, without their callbacks. */
LWM2MD_API void lwm2md_proxy_free(Lwm2mdProxy *proxy);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Lwm2mdProxy, lwm2md_proxy_free)

LWM2MD_API const char *lwm2md_proxy_get_path(const Lwm2mdProxy *proxy);

/* TRUE while the service is on the bus and the properties, if they are kept, have arrived. */
LWM2MD_API gboolean lwm2md_proxy_is_ready(const Lwm2mdProxy *proxy);

/* A property as last announced, borrowed until the loop next runs. NULL if `proxy` is NULL or not
 * ready, or the property is missing or not of `type` (a GVariant type string, or NULL for any). */
LWM2MD_API GVariant *lwm2md_proxy_get(const Lwm2mdProxy *proxy, const char *property,
                                      const char *type);

/* Delivers the interface's own signals, with the proxy's `data`. */
LWM2MD_API void lwm2md_proxy_watch_signals(Lwm2mdProxy *proxy, Lwm2mdProxySignalFunc func);

/* Calls a method of the interface. `arguments` is a tuple or NULL, and is consumed if floating. A
 * reply that is not of `reply_type` (NULL for any) is an error, and so is none in 25 seconds.
 * `func` may be NULL. */
LWM2MD_API void lwm2md_proxy_call(Lwm2mdProxy *proxy, const char *method, GVariant *arguments,
                                  const char *reply_type, Lwm2mdProxyReplyFunc func, gpointer data);

/* Sets a property, in the manner of a call. */
LWM2MD_API void lwm2md_proxy_set(Lwm2mdProxy *proxy, const char *property, GVariant *value,
                                 Lwm2mdProxyReplyFunc func, gpointer data);

G_END_DECLS
