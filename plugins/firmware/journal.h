/* What is known of the update, and outlasts a restart. */
#pragma once

#include "result.h"

#include <lwm2md/lwm2md.h>

/* These numbers are stored, and read by the release that an update brings: only append. */
typedef enum {
    PHASE_IDLE,
    PHASE_PUSHING,
    PHASE_PULLING,
    PHASE_CHECKING, /* the image is whole from here on */
    PHASE_READY,
    PHASE_INSTALLING,
    PHASE_INSTALLED,
    PHASE_COUNT,
} Phase;

typedef enum {
    NOTE_URI,
    NOTE_TAG, /* tells which version of the file the partial image is of */
    NOTE_NAME,
    NOTE_VERSION,
    NOTE_REASON,      /* for the result */
    NOTE_BOOT,        /* the boot id when installing began */
    NOTE_OLD_RELEASE, /* the digest of os-release then */
    NOTE_OLD_SLOT,    /* RAUC's booted slot then */
    NOTE_OLD_PRIMARY, /* the slot that it would have booted next */
    NOTE_NEW_SLOT,    /* the one that it has activated since */
    NOTE_COUNT,
} Note;

typedef struct {
    Phase phase;
    Result result;
    gint64 changed;          /* when State last changed, in seconds since 1970; or 0 */
    guint64 size;            /* of the whole image, or 0 if that is not known */
    char *notes[NOTE_COUNT]; /* each may be NULL */
} Journal;

/* With nothing stored, or nothing that this release understands, the journal is idle. */
void journal_load(Journal *journal, Lwm2mdPlugin *plugin);
gboolean journal_save(const Journal *journal, Lwm2mdPlugin *plugin, GError **error);
void journal_clear(Journal *journal);

/* Keeps a copy of `text`, as valid UTF-8. NULL and "" remove the note. */
void journal_note(Journal *journal, Note note, const char *text);
