#include "model/execute.h"

#include "model/node.h"
#include "model/path.h"

/* What the owner is lent until it finishes. */
typedef struct {
    Lwm2mdPath path;
    char *arguments;
    TaskFunc done;
    gpointer data;
} Execution;

/* The grammar has no space, but servers send it, and within quotes it is unambiguous. */
static gboolean execute_is_value_character(char c)
{
    return c >= ' ' && c <= '~' && c != '"' && c != '\'' && c != '\\';
}

/* Moves `*at` over one argument, or to where it goes wrong. */
static gboolean execute_skip_argument(const char *text, gsize size, gsize *at)
{
    if (*at == size || !g_ascii_isdigit(text[*at]))
        return FALSE;
    if (++*at == size || text[*at] != '=')
        return TRUE;
    if (++*at == size || text[*at] != '\'')
        return FALSE;
    do
        ++*at;
    while (*at < size && execute_is_value_character(text[*at]));
    if (*at == size || text[*at] != '\'')
        return FALSE;
    ++*at;
    return TRUE;
}

gboolean execute_check_arguments(const char *arguments, gsize size, GError **error)
{
    gsize at = 0;

    if (size == 0)
        return TRUE;
    while (execute_skip_argument(arguments, size, &at)) {
        if (at == size)
            return TRUE;
        if (arguments[at] != ',')
            break;
        /* One of the specification's own examples has a space here. */
        do
            at++;
        while (at < size && arguments[at] == ' ');
    }
    return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                       "the arguments are malformed at byte %zu; expected a list like 0='x',1", at);
}

/* The well-formed `arguments` without the spaces between them. */
static char *execute_normalize(const char *arguments, gsize size)
{
    GString *text = g_string_sized_new(size);
    gboolean quoted = FALSE;

    for (gsize i = 0; i < size; i++) {
        quoted ^= arguments[i] == '\'';
        if (quoted || arguments[i] != ' ')
            g_string_append_c(text, arguments[i]);
    }
    return g_string_free(text, FALSE);
}

static void execute_done(const GError *error, gpointer data)
{
    const Execution *execution = data;

    execution->done(error, execution->data);
}

static void execute_release(gpointer data)
{
    Execution *execution = data;

    g_free(execution->arguments);
    g_free(execution);
}

gboolean execute_check_target(const Tree *tree, const Lwm2mdPath *path, GError **error)
{
    if (!tree_require(tree, path, error))
        return FALSE;
    if (path->depth != PATH_RESOURCE ||
        !(tree_find_resource(tree, path)->spec->flags & LWM2MD_EXECUTE) ||
        tree_find_object(tree, path->object)->ops.execute == NULL)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ALLOWED, "%s cannot be executed",
                           PATH_TEXT(path));
    return TRUE;
}

void execute_resource(Tree *tree, const Lwm2mdPath *path, const char *arguments, gsize size,
                      TaskFunc done, gpointer data)
{
    const Lwm2mdObject *object = tree_find_object(tree, path->object);
    g_autoptr(GError) error = NULL;
    Execution *execution;
    Lwm2mdTask *task;

    if (!execute_check_target(tree, path, &error) ||
        !execute_check_arguments(arguments, size, &error)) {
        done(error, data);
        return;
    }
    execution = g_new(Execution, 1);
    *execution = (Execution){*path, execute_normalize(arguments, size), done, data};
    task = task_new(execute_done, execution, execute_release);
    object->ops.execute(object->data, &execution->path, execution->arguments, task);
    task_await(task);
}
