/* System files, below a root that can be redirected. */
#include <lwm2md/plugin.h>

#include <fcntl.h>
#include <unistd.h>

#define MAX_SYSTEM_FILE ((gsize)64 * 1024)

char *lwm2md_system_path(const char *path)
{
    const char *root = g_getenv("LWM2MD_ROOT");

    return root != NULL && *root != '\0' ? g_build_filename(root, path, NULL) : g_strdup(path);
}

char *lwm2md_system_read(const char *format, ...)
{
    g_autofree char *name = NULL;
    g_autofree char *path = NULL;
    g_autoptr(GString) text = g_string_new(NULL);
    char buffer[4096];
    ssize_t size = 0;
    va_list arguments;
    int fd;

    va_start(arguments, format);
    name = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    path = lwm2md_system_path(name);
    fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd < 0)
        return NULL;
    while (text->len < MAX_SYSTEM_FILE && (size = read(fd, buffer, sizeof buffer)) > 0)
        g_string_append_len(text, buffer, size);
    close(fd);
    return size >= 0 && *g_strstrip(text->str) != '\0' ? g_strdup(text->str) : NULL;
}

const char *lwm2md_version(void)
{
    return PACKAGE_VERSION;
}
