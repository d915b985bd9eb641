/* Free and total memory: the RAM, or a file system. */
#pragma once

#include "resources.h"

typedef struct Memory Memory;

/* `storage` is a path on the file system to report, or NULL for the RAM. */
Memory *memory_new(Lwm2mdObject *object, const char *storage);
void memory_free(Memory *memory);

void memory_refresh(Memory *memory);

/* How many processes the kernel has killed for want of memory since it booted; 0 if unknown. */
gint64 memory_count_kills(void);
