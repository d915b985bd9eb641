#include "options.h"

#include <errno.h>
#include <unistd.h>

#define DAY 86400

enum {
    BACKEND_COMMAND,
    BACKEND_RAUC
};

static gboolean options_read_command(const Lwm2mdConfig *node, char ***command, GError **error)
{
    if (!lwm2md_config_to_strv(node, command, error))
        return FALSE;
    if (*command != NULL && ((*command)[0] == NULL || *(*command)[0] == '\0'))
        return lwm2md_config_fail(node, error, "expected a program and its arguments");
    return TRUE;
}

static gboolean options_read_installer(Options *options, const Lwm2mdConfig *config, GError **error)
{
    static const char *const backends[] = {"command", "rauc", NULL};
    const Lwm2mdConfig *choice = lwm2md_config_get(config, "backend");
    int backend = BACKEND_COMMAND;

    if (!lwm2md_config_to_choice(choice, backends, &backend, error) ||
        !options_read_command(lwm2md_config_get(config, "install"), &options->install, error) ||
        !options_read_command(lwm2md_config_get(config, "verify"), &options->verify, error) ||
        !options_read_command(lwm2md_config_get(config, "confirm"), &options->confirm, error))
        return FALSE;
    options->rauc = backend == BACKEND_RAUC;
    if (options->rauc && options->install != NULL)
        return lwm2md_config_fail(choice, error, "RAUC takes no 'install' command");
    if (choice != NULL && !options_have_installer(options))
        return lwm2md_config_fail(choice, error, "this backend needs an 'install' command");
    return TRUE;
}

static gboolean options_read_activation(Options *options, const Lwm2mdConfig *config,
                                        GError **error)
{
    const Lwm2mdConfig *needs_reboot = lwm2md_config_get(config, "needs-reboot");

    if (!lwm2md_config_to_boolean(needs_reboot, &options->needs_reboot, error) ||
        !lwm2md_config_to_boolean(lwm2md_config_get(config, "reboot"), &options->reboot, error) ||
        !lwm2md_config_to_boolean(lwm2md_config_get(config, "mark-good"), &options->mark_good,
                                  error))
        return FALSE;
    if (!options->needs_reboot && (options->rauc || options->reboot))
        return lwm2md_config_fail(needs_reboot, error,
                                  "false goes with neither 'backend: rauc' nor 'reboot: true'");
    return TRUE;
}

static gboolean options_read_times(Options *options, const Lwm2mdConfig *config, GError **error)
{
    const Lwm2mdConfig *delay = lwm2md_config_get(config, "retry-delay");

    if (!lwm2md_config_to_float(delay, &options->retry_delay, error))
        return FALSE;
    if (!(options->retry_delay >= 0.01 && options->retry_delay <= 3600))
        return lwm2md_config_fail(delay, error, "expected 0.01 to 3600 seconds");
    return lwm2md_config_to_int(lwm2md_config_get(config, "retries"), 0, 10000, &options->retries,
                                error) &&
           lwm2md_config_to_int(lwm2md_config_get(config, "stall-timeout"), 1, DAY,
                                &options->stall_timeout, error) &&
           lwm2md_config_to_int(lwm2md_config_get(config, "timeout"), 1, DAY, &options->timeout,
                                error);
}

static gboolean options_read_files(Options *options, const Lwm2mdConfig *config, GError **error)
{
    const Lwm2mdConfig *ca_file = lwm2md_config_get(config, "ca-file");

    if (!lwm2md_config_to_filename(ca_file, &options->ca_file, error))
        return FALSE;
    if (options->ca_file != NULL && access(options->ca_file, R_OK) != 0)
        return lwm2md_config_fail(ca_file, error, "cannot read %s: %s", options->ca_file,
                                  g_strerror(errno));
    return lwm2md_config_to_filename(lwm2md_config_get(config, "directory"), &options->directory,
                                     error);
}

gboolean options_read(Options *options, const Lwm2mdConfig *config, GError **error)
{
    static const char *const keys[] = {
        "backend",       "install",   "verify",  "confirm", "reboot",
        "needs-reboot",  "mark-good", "ca-file", "retries", "retry-delay",
        "stall-timeout", "directory", "timeout", NULL};

    *options = (Options){.needs_reboot = TRUE,
                         .mark_good = TRUE,
                         .retries = 10,
                         .retry_delay = 5,
                         .stall_timeout = 300,
                         .timeout = 1800};
    return lwm2md_config_check_keys(config, keys, error) &&
           options_read_installer(options, config, error) &&
           options_read_activation(options, config, error) &&
           options_read_times(options, config, error) && options_read_files(options, config, error);
}

void options_clear(Options *options)
{
    g_strfreev(options->install);
    g_strfreev(options->verify);
    g_strfreev(options->confirm);
    g_free(options->directory);
    g_free(options->ca_file);
}

gboolean options_have_installer(const Options *options)
{
    return options->rauc || options->install != NULL;
}
