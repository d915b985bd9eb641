/* Chooses the base names and base times that make a pack short. */
#include "codec/formats.h"
#include "codec/senml.h"

/* A base name has from none to all of a path's ids. */
#define BASE_DEPTHS (PATH_ITEM + 1)

/* Beyond this, an offset is as long as a new base time. */
#define MAX_OFFSET ((gint64)G_MAXUINT16 * G_USEC_PER_SEC)

/* From this many values of one moment on, a base time is shorter than an offset for each. */
#define MIN_SHARED_TIME 3

/* Up to here, a double holds a time to the microsecond. */
#define MAX_FRACTIONAL_BASE ((gint64)G_MAXUINT32 * G_USEC_PER_SEC)

typedef struct {
    const Lwm2mdRecord *record;
    guint8 previous[BASE_DEPTHS]; /* for each depth of base, the best one for the step before */
    guint8 depth;                 /* the one chosen */
} Step;

/* The base name is "/" at depth 0, then "/3/" and so on, and at last the whole path. */
static gsize senml_base_size(const char *path, guint depth)
{
    const char *end = path + 1;

    for (; depth > 0 && *end != '\0'; end++)
        depth -= *end == '/';
    return (gsize)(end - path);
}

/* TRUE if `step` can go on with the base name, of `depth` ids, of the step before it. */
static gboolean senml_keeps_base(const Step *step, guint depth)
{
    const Lwm2mdPath *path = &step->record->path, *before = &step[-1].record->path;
    Lwm2mdPath base = path_prefix(path, depth);

    return path_contains(&base, before) && (path->depth == depth) == (before->depth == depth);
}

static guint8 senml_cheapest(const guint64 *costs)
{
    guint8 best = 0;

    for (guint depth = 1; depth < BASE_DEPTHS; depth++)
        best = costs[depth] < costs[best] ? depth : best;
    return best;
}

/* `costs` has, for each depth of the last base name, the fewest bytes that all names can take. */
static void senml_weigh_step(Step *step, gboolean is_first, guint overhead, guint64 *costs)
{
    const Lwm2mdPath *path = &step->record->path;
    PathText full = path_to_text(path);
    guint8 best = senml_cheapest(costs);
    guint64 best_cost = costs[best];

    for (guint depth = 0; depth < BASE_DEPTHS; depth++) {
        gsize base = senml_base_size(full.text, depth), rest = strlen(full.text) - base;
        guint64 anew = best_cost + overhead + base;
        gboolean keep = !is_first && costs[depth] <= anew && senml_keeps_base(step, depth);

        step->previous[depth] = keep ? depth : best;
        costs[depth] = (keep ? costs[depth] : anew) + (rest > 0 ? overhead + rest : 0);
        if (depth > path->depth)
            costs[depth] = G_MAXUINT64;
    }
}

static void senml_plan_names(Step *steps, gsize count, guint overhead)
{
    guint64 costs[BASE_DEPTHS] = {0};
    guint8 depth;

    for (gsize i = 0; i < count; i++)
        senml_weigh_step(&steps[i], i == 0, overhead, costs);
    depth = senml_cheapest(costs);
    for (gsize i = count; i-- > 0;) {
        steps[i].depth = depth;
        depth = steps[i].previous[depth];
    }
}

static void senml_set_names(const Step *step, gboolean is_first, SenmlEntry *entry)
{
    PathText full = path_to_text(&step->record->path);
    gsize base = senml_base_size(full.text, step->depth);

    if (is_first || step[-1].depth != step->depth || !senml_keeps_base(step, step->depth))
        memcpy(entry->base_name, full.text, base);
    g_strlcpy(entry->name, full.text + base, sizeof entry->name);
}

/* The base time for the first of `count` steps, where `base` is the one in force. */
static gint64 senml_choose_base_time(const Step *steps, gsize count, gint64 base)
{
    gint64 time = steps->record->time;
    gsize shared = 1;

    while (shared < MIN(count, MIN_SHARED_TIME) && steps[shared].record->time == time)
        shared++;
    if (shared == MIN_SHARED_TIME && time <= MAX_FRACTIONAL_BASE)
        return time;
    return ABS(time - base) <= MAX_OFFSET ? base : time - time % G_USEC_PER_SEC;
}

static SenmlField senml_field_for(Lwm2mdType type)
{
    switch (type) {
    case LWM2MD_TYPE_STRING:
    case LWM2MD_TYPE_CORELNK:
        return SENML_STRING;
    case LWM2MD_TYPE_BOOLEAN:
        return SENML_BOOLEAN;
    case LWM2MD_TYPE_OPAQUE:
        return SENML_DATA;
    case LWM2MD_TYPE_OBJLNK:
        return SENML_LINK;
    default:
        return SENML_NUMBER;
    }
}

static gboolean senml_check_record(const Lwm2mdRecord *record, GError **error)
{
    if (record->time != 0 && record->time < CODEC_EARLIEST_TIME)
        return lwm2md_fail(error, LWM2MD_ERROR_NOT_ACCEPTABLE,
                           "%s: SenML cannot carry a time before July 1978",
                           PATH_TEXT(&record->path));
    return codec_check_finite(&record->value, error);
}

static void senml_write_steps(const SenmlSyntax *syntax, const Step *steps, gsize count,
                              GString *out)
{
    gint64 base_time = 0;

    syntax->begin(count, out);
    for (gsize i = 0; i < count; i++) {
        const Lwm2mdRecord *record = steps[i].record;
        SenmlEntry entry = {.base_time = senml_choose_base_time(&steps[i], count - i, base_time),
                            .field = senml_field_for(record->value.type),
                            .value = &record->value};

        entry.has_base_time = entry.base_time != base_time;
        entry.time = record->time - entry.base_time;
        base_time = entry.base_time;
        senml_set_names(&steps[i], i == 0, &entry);
        syntax->write(&entry, i == 0, out);
    }
}

gboolean senml_write(const SenmlSyntax *syntax, const Lwm2mdRecords *records, GString *out,
                     GError **error)
{
    g_autofree Step *steps = g_new0(Step, lwm2md_records_count(records));
    gsize count = 0;

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (record->value.type == LWM2MD_TYPE_NONE)
            continue;
        if (!senml_check_record(record, error))
            return FALSE;
        steps[count++].record = record;
    }
    senml_plan_names(steps, count, syntax->name_overhead);
    senml_write_steps(syntax, steps, count, out);
    return TRUE;
}
