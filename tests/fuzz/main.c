/* libFuzzer's entry points. --target=NAME picks the target, --list prints the names, and
 * --verbose shows the log. */
#include "base/clock.h"
#include "fuzz.h"

#include <stdio.h>

#define SEPARATOR "\n%\n"

typedef struct {
    const char *name;
    void (*run)(Reader input);
} Target;

static const Target targets[] = {
    {"link-format", fuzz_link_format}, {"path", fuzz_path},
    {"attributes", fuzz_attributes},   {"execute", fuzz_execute},
    {"definition", fuzz_definition},   {"config", fuzz_config},
    {"management", fuzz_management},   {"bootstrap", fuzz_bootstrap},
    {"documents", fuzz_documents},     {"backlog", fuzz_backlog},
};

/* One of the two is set. Each codec of the table is a target under its own name. */
static const Target *chosen_target;
static const Codec *chosen_codec;

gboolean input_next_part(Reader *input, Reader *part)
{
    const guint8 *end;

    if (input->left == 0)
        return FALSE;
    end = memmem(input->data, input->left, SEPARATOR, strlen(SEPARATOR));
    *part = (Reader){input->data, end != NULL ? (gsize)(end - input->data) : input->left};
    reader_take(input, part->left + (end != NULL ? strlen(SEPARATOR) : 0));
    return TRUE;
}

guint input_byte(Reader *input)
{
    return input->left > 0 ? *reader_take(input, 1) : 0;
}

char *input_text(Reader input)
{
    return g_strndup((const char *)input.data, strnlen((const char *)input.data, input.left));
}

void fuzz_check_outcome(gboolean succeeded, const GError *error)
{
    g_assert_true(succeeded ? error == NULL : error != NULL && *error->message != '\0');
}

/* A critical message is a broken precondition, and so is an error that is set twice. */
static void main_log(const char *domain, GLogLevelFlags level, const char *message, gpointer data)
{
    gboolean fatal = (level & (G_LOG_LEVEL_ERROR | G_LOG_LEVEL_CRITICAL)) ||
                     ((level & G_LOG_LEVEL_WARNING) && g_strcmp0(domain, "GLib") == 0);

    if (fatal || data != NULL)
        fprintf(stderr, "%s\n", message);
    if (fatal)
        abort();
}

static void main_choose(const char *name)
{
    for (gsize i = 0; codec_at(i) != NULL; i++) {
        if (g_str_equal(name, codec_at(i)->name))
            chosen_codec = codec_at(i);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(targets); i++) {
        if (g_str_equal(name, targets[i].name))
            chosen_target = &targets[i];
    }
}

static void main_list(void)
{
    for (gsize i = 0; codec_at(i) != NULL; i++)
        puts(codec_at(i)->name);
    for (gsize i = 0; i < G_N_ELEMENTS(targets); i++)
        puts(targets[i].name);
}

LWM2MD_API int LLVMFuzzerInitialize(int *argc, char ***argv);
LWM2MD_API int LLVMFuzzerTestOneInput(const guint8 *data, size_t size);

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    g_log_set_default_handler(main_log, NULL);
    for (char **argument = *argv; *argument != NULL; argument++) {
        if (g_str_has_prefix(*argument, "--target="))
            main_choose(*argument + strlen("--target="));
        if (g_str_equal(*argument, "--verbose"))
            g_log_set_default_handler(main_log, *argument);
        if (g_str_equal(*argument, "--list")) {
            main_list();
            exit(EXIT_SUCCESS);
        }
    }
    if (chosen_target != NULL || chosen_codec != NULL)
        return 0;
    fputs("Expected --target=NAME, with a name from --list\n", stderr);
    exit(2);
}

int LLVMFuzzerTestOneInput(const guint8 *data, size_t size)
{
    clock_freeze(FUZZ_WALL_TIME);
    if (chosen_codec != NULL)
        fuzz_codec(chosen_codec, (Reader){data, size});
    else
        chosen_target->run((Reader){data, size});
    return 0;
}
