#include "pull.h"

#include "fetch.h"

/* The delay doubles this many times. */
#define MAX_DOUBLINGS 6

typedef struct {
    Update *update;
    const Fetcher *fetcher;
    gpointer fetch;   /* NULL between attempts */
    char *tag;        /* of the bytes received; NULL if the server gave none */
    guint64 furthest; /* that any attempt has come */
    guint failures;   /* since then */
} Pull;

static void pull_attempt(gpointer data);

static void pull_hang_up(Pull *pull)
{
    if (pull->fetch != NULL)
        pull->fetcher->free(g_steal_pointer(&pull->fetch));
}

static void pull_free(gpointer data)
{
    Pull *pull = data;

    pull_hang_up(pull);
    g_free(pull->tag);
    g_free(pull);
}

/* Takes `error`. */
static void pull_retry(Pull *pull, GError *error)
{
    Update *update = pull->update;
    gboolean passing = error->code == RESULT_CONNECTION_LOST || error->code == RESULT_NO_MEMORY;
    double delay = update->options.retry_delay * (1 << MIN(pull->failures, MAX_DOUBLINGS));
    g_autofree char *activity = g_strconcat("waiting to try again: ", error->message, NULL);

    if (!passing || pull->failures >= update->options.retries) {
        update_finish_step(update, error);
        return;
    }
    if (pull->failures++ == 0)
        g_message("The download is interrupted, and will be tried again: %s", error->message);
    pull_hang_up(pull);
    update_show(update, activity, -1);
    update_set_timer(update, delay * g_random_double_range(1, 1.5), pull_attempt);
    g_error_free(error);
}

static void pull_on_written(gpointer data, const GError *error)
{
    Pull *pull = data;

    if (error != NULL)
        update_finish_step(pull->update, g_error_copy(error));
    else if (pull->fetch != NULL)
        pull->fetcher->throttle(pull->fetch, image_get_backlog(pull->update->image));
}

static void pull_on_committed(gpointer data, const GError *error)
{
    update_finish_step(((Pull *)data)->update, error != NULL ? g_error_copy(error) : NULL);
}

/* Saves a tag. If that fails the step is over, and this returns FALSE. */
static gboolean pull_record_tag(Update *update, const char *tag)
{
    GError *error;

    if (g_strcmp0(update->journal.notes[NOTE_TAG], tag) == 0)
        return TRUE;
    journal_note(&update->journal, NOTE_TAG, tag);
    error = update_save(update);
    if (error != NULL)
        update_finish_step(update, error);
    return error == NULL;
}

static void pull_on_begun(gpointer data, const GError *error)
{
    Pull *pull = data;

    if (error == NULL)
        pull_record_tag(pull->update, pull->tag);
}

/* No tag is on record while the file changes, so that none stands for another version's bytes. */
static gboolean pull_begin_image(Pull *pull, guint64 total, const char *tag)
{
    Update *update = pull->update;

    if (!pull_record_tag(update, NULL))
        return FALSE;
    g_free(pull->tag);
    pull->tag = *tag != '\0' ? g_strdup(tag) : NULL;
    update->journal.size = total;
    image_forget(update->image, pull);
    image_begin(update->image, total, pull_on_begun, pull);
    return TRUE;
}

static gboolean pull_continues(const Pull *pull, const Lwm2mdPart *part, const char *tag)
{
    guint64 total = pull->update->journal.size;

    return part->offset == image_get_size(pull->update->image) &&
           g_str_equal(tag, pull->tag != NULL ? pull->tag : "") &&
           (total == 0 || part->total == 0 || part->total == total);
}

static void pull_complete(Pull *pull)
{
    Update *update = pull->update;
    guint64 size = image_get_size(update->image);

    pull_hang_up(pull);
    if (size < update->journal.size)
        pull_retry(pull, result_error(RESULT_CONNECTION_LOST, "the file ended early"));
    else if (size == 0)
        update_finish_step(update, result_error(RESULT_UNSUPPORTED_TYPE, "the file is empty"));
    else
        image_commit(update->image, pull_on_committed, pull);
}

static void pull_store(Pull *pull, const Lwm2mdPart *part)
{
    Update *update = pull->update;

    if (part->total > 0)
        update->journal.size = part->total;
    image_append(update->image, part->bytes, part->size, pull_on_written, pull);
    if (image_get_size(update->image) > pull->furthest) {
        pull->furthest = image_get_size(update->image);
        pull->failures = 0;
    }
    update_show_count(update);
    if (part->last)
        pull_complete(pull);
    else
        pull->fetcher->throttle(pull->fetch, image_get_backlog(update->image));
}

static void pull_on_part(const Lwm2mdPart *part, const char *tag, const GError *error,
                         gpointer data)
{
    Pull *pull = data;

    if (error != NULL) {
        pull_retry(pull, g_error_copy(error));
        return;
    }
    if (part->offset == 0 && !pull_begin_image(pull, part->total, tag))
        return;
    if (pull_continues(pull, part, tag)) {
        pull_store(pull, part);
        return;
    }
    g_clear_pointer(&pull->tag, g_free);
    pull_retry(pull, result_error(RESULT_CONNECTION_LOST, "the file has changed on the server"));
}

static void pull_attempt(gpointer data)
{
    Update *update = data;
    Pull *pull = update->step;
    GError *error = NULL;
    FetchRequest request = {.plugin = update->plugin,
                            .options = &update->options,
                            .uri = update->journal.notes[NOTE_URI],
                            .offset = pull->tag != NULL ? image_get_size(update->image) : 0,
                            .tag = pull->tag,
                            .func = pull_on_part,
                            .data = pull};

    pull->fetch = pull->fetcher->start(&request, &error);
    if (pull->fetch == NULL)
        pull_retry(pull, error);
}

static GError *pull_choose_fetcher(Pull *pull, const char *text)
{
    static const char *const coap_schemes[] = {"coap", "coaps", "coap+tcp", "coaps+tcp", NULL};
    g_autoptr(GUri) uri = text != NULL ? g_uri_parse(text, G_URI_FLAGS_ENCODED, NULL) : NULL;
    const char *scheme = uri != NULL ? g_uri_get_scheme(uri) : NULL;

    if (uri == NULL)
        return result_error(RESULT_INVALID_URI, "the package's URI is malformed");
    if (g_str_equal(scheme, "http") || g_str_equal(scheme, "https"))
        pull->fetcher = &fetcher_http;
    else if (g_strv_contains(coap_schemes, scheme))
        pull->fetcher = &fetcher_coap;
    else
        return result_error(RESULT_UNSUPPORTED_PROTOCOL,
                            "the URI's scheme is none of http, https, coap, coaps, coap+tcp and "
                            "coaps+tcp");
    if (g_uri_get_host(uri) == NULL || *g_uri_get_host(uri) == '\0')
        return result_error(RESULT_INVALID_URI, "the package's URI names no host");
    /* Any other part of a URI may be a secret. */
    g_message("Downloading firmware from %s over %s", g_uri_get_host(uri), scheme);
    return NULL;
}

void pull_start(Update *update, StepFunc next)
{
    Pull *pull = g_new0(Pull, 1);
    GError *error = pull_choose_fetcher(pull, update->journal.notes[NOTE_URI]);

    pull->update = update;
    update_begin_step(update, pull, pull_free, next);
    if (error != NULL) {
        update_finish_step(update, error);
        return;
    }
    pull->tag = g_strdup(update->journal.notes[NOTE_TAG]);
    if (pull->tag != NULL)
        image_resume(update->image);
    /* From the loop: at start-up the accounts that CoAPS needs are not there yet. */
    update_set_timer(update, 0, pull_attempt);
}
