#include "memory.h"

#include <sys/statvfs.h>

/* The Device object's kilobyte, unlike the kernel's. */
#define KILOBYTE 1000

struct Memory {
    Lwm2mdObject *object;
    char *storage;
    gint64 expiry;
};

/* The number after `label` at the start of a line, or -1. */
static gint64 memory_find_number(const char *text, const char *label)
{
    for (const char *line = text; line != NULL; line = strchr(line, '\n')) {
        line += *line == '\n';
        if (g_str_has_prefix(line, label))
            return g_ascii_strtoll(line + strlen(label), NULL, 10);
    }
    return -1;
}

static void memory_set(Memory *memory, guint16 resource, gint64 count, gint64 unit)
{
    gboolean known = count >= 0 && unit > 0 && count <= G_MAXINT64 / unit;

    lwm2md_object_set(memory->object, 0, resource,
                      known ? LWM2MD_INTEGER(count * unit / KILOBYTE) : NULL);
}

static void memory_measure_ram(Memory *memory)
{
    g_autofree char *text = lwm2md_system_read("/proc/meminfo");

    memory_set(memory, DEVICE_MEMORY_FREE, memory_find_number(text, "MemAvailable:"), 1024);
    memory_set(memory, DEVICE_MEMORY_TOTAL, memory_find_number(text, "MemTotal:"), 1024);
}

static void memory_measure_storage(Memory *memory)
{
    struct statvfs usage;

    if (statvfs(memory->storage, &usage) != 0)
        usage = (struct statvfs){0};
    memory_set(memory, DEVICE_MEMORY_FREE, (gint64)usage.f_bavail, (gint64)usage.f_frsize);
    memory_set(memory, DEVICE_MEMORY_TOTAL, (gint64)usage.f_blocks, (gint64)usage.f_frsize);
}

void memory_refresh(Memory *memory)
{
    if (!resources_are_due(&memory->expiry))
        return;
    if (memory->storage != NULL)
        memory_measure_storage(memory);
    else
        memory_measure_ram(memory);
}

Memory *memory_new(Lwm2mdObject *object, const char *storage)
{
    Memory *memory = g_new0(Memory, 1);

    memory->object = object;
    memory->storage = g_strdup(storage);
    memory_refresh(memory);
    /* A file system may be mounted, or grown, later. */
    if (storage != NULL)
        lwm2md_object_offer_live(object, 0, DEVICE_MEMORY_TOTAL, DEVICE_POLL_SECONDS);
    if (storage != NULL || lwm2md_object_get(object, 0, DEVICE_MEMORY_FREE) != NULL)
        lwm2md_object_offer_live(object, 0, DEVICE_MEMORY_FREE, DEVICE_POLL_SECONDS);
    memory->expiry = 0;
    return memory;
}

void memory_free(Memory *memory)
{
    g_free(memory->storage);
    g_free(memory);
}

gint64 memory_count_kills(void)
{
    g_autofree char *text = lwm2md_system_read("/proc/vmstat");
    gint64 kills = memory_find_number(text, "oom_kill ");

    return MAX(kills, 0);
}
