/* The plugin's section of the configuration; docs/plugins/firmware.md explains each key. */
#pragma once

#include <lwm2md/lwm2md.h>

typedef struct {
    gboolean rauc;
    char **install, **verify, **confirm; /* each may be NULL */
    gboolean reboot, needs_reboot, mark_good;
    char *directory, *ca_file; /* or NULL */
    gint64 retries;
    double retry_delay;
    gint64 stall_timeout, timeout;
} Options;

/* Clear `options` also after a failure. */
gboolean options_read(Options *options, const Lwm2mdConfig *config, GError **error);
void options_clear(Options *options);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Options, options_clear)

gboolean options_have_installer(const Options *options);
