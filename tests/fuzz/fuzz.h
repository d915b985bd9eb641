/* The targets, and what they share. A target aborts on a finding. seeds.py writes their inputs. */
#pragma once

#include "codec/codec.h"
#include "store/bytes.h"

/* A time at which the wall clock counts as set. */
#define FUZZ_WALL_TIME (G_GINT64_CONSTANT(1800000000) * G_USEC_PER_SEC)

void fuzz_codec(const Codec *codec, Reader input);
void fuzz_link_format(Reader input);
void fuzz_path(Reader input);
void fuzz_attributes(Reader input);
void fuzz_execute(Reader input);
void fuzz_definition(Reader input);
void fuzz_config(Reader input);
void fuzz_management(Reader input);
void fuzz_bootstrap(Reader input);
void fuzz_documents(Reader input);
void fuzz_backlog(Reader input);

/* Takes what comes before the next line that holds only "%". FALSE once nothing is left. */
gboolean input_next_part(Reader *input, Reader *part);

/* The next byte, or 0 past the end. */
guint input_byte(Reader *input);

/* What is left, as a C string. Free it. */
char *input_text(Reader input);

/* Aborts unless a function has either succeeded or said why not. */
void fuzz_check_outcome(gboolean succeeded, const GError *error);

/* A file in this process's temporary folder. Free it. */
char *scratch_path(const char *name);

/* Makes the folders above the file too. */
void scratch_write(const char *name, const void *bytes, gsize size);

/* Removes a file, or a folder with all that is in it, if it is there. */
void scratch_remove(const char *name);
