#include "faults.h"

#include "memory.h"

static void faults_publish(const Faults *faults)
{
    /* With no fault, the list is the one code 0. */
    Lwm2mdValue codes[FAULT_OUT_OF_MEMORY] = {{.type = LWM2MD_TYPE_INTEGER}};
    gsize count = 0;

    for (int code = 1; code <= FAULT_OUT_OF_MEMORY; code++) {
        if (faults->present & 1U << code)
            codes[count++] = *LWM2MD_INTEGER(code);
    }
    lwm2md_object_set_list(faults->object, 0, DEVICE_ERROR_CODE, NULL, codes, MAX(count, 1));
}

void faults_init(Faults *faults, Lwm2mdObject *object)
{
    *faults = (Faults){.object = object, .kills_when_reset = memory_count_kills()};
    lwm2md_object_offer_live(object, 0, DEVICE_ERROR_CODE, DEVICE_POLL_SECONDS);
    lwm2md_object_offer(object, 0, DEVICE_RESET_ERROR_CODE);
    faults_publish(faults);
}

void faults_set(Faults *faults, Fault fault, gboolean present)
{
    guint before = faults->present;

    faults->present = present ? before | 1U << fault : before & ~(1U << fault);
    if (faults->present != before)
        faults_publish(faults);
}

void faults_refresh(Faults *faults)
{
    if (resources_are_due(&faults->expiry))
        faults_set(faults, FAULT_OUT_OF_MEMORY, memory_count_kills() > faults->kills_when_reset);
}

void faults_reset(Faults *faults)
{
    faults->kills_when_reset = memory_count_kills();
    faults_set(faults, FAULT_OUT_OF_MEMORY, FALSE);
}
