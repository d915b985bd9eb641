#include "bus/variant.h"

#include "model/path.h"

/* A bus drops the connection of whoever passes its limits: 64 levels and, by default, 32 MiB. */
#define VARIANT_MAX_DEPTH 32
#define VARIANT_MAX_MIB 24
/* The most that a length and padding add to one value in a message. */
#define VARIANT_OVERHEAD 12

typedef struct {
    guint depth;
    gsize size; /* an upper bound of the bytes written */
} Budget;

static GVariant *variant_read(DBusMessageIter *iter);
static gboolean variant_write(GVariant *value, DBusMessageIter *iter, Budget *budget,
                              GError **error);

static GVariant *variant_read_basic(DBusMessageIter *iter, int type)
{
    DBusBasicValue basic;

    dbus_message_iter_get_basic(iter, &basic);
    switch (type) {
    case DBUS_TYPE_BOOLEAN:
        return g_variant_new_boolean(basic.bool_val != 0);
    case DBUS_TYPE_BYTE:
        return g_variant_new_byte(basic.byt);
    case DBUS_TYPE_INT16:
        return g_variant_new_int16(basic.i16);
    case DBUS_TYPE_UINT16:
        return g_variant_new_uint16(basic.u16);
    case DBUS_TYPE_INT32:
        return g_variant_new_int32(basic.i32);
    case DBUS_TYPE_UINT32:
        return g_variant_new_uint32(basic.u32);
    case DBUS_TYPE_INT64:
        return g_variant_new_int64(basic.i64);
    case DBUS_TYPE_UINT64:
        return g_variant_new_uint64(basic.u64);
    case DBUS_TYPE_DOUBLE:
        return g_variant_new_double(basic.dbl);
    case DBUS_TYPE_OBJECT_PATH:
        return g_variant_new_object_path(basic.str);
    case DBUS_TYPE_SIGNATURE:
        return g_variant_new_signature(basic.str);
    default:
        return g_variant_new_string(basic.str);
    }
}

static GVariant *variant_read_members(DBusMessageIter *members, const GVariantType *type)
{
    GVariantBuilder builder;

    g_variant_builder_init(&builder, type);
    for (; dbus_message_iter_get_arg_type(members) != DBUS_TYPE_INVALID;
         dbus_message_iter_next(members))
        g_variant_builder_add_value(&builder, variant_read(members));
    return g_variant_builder_end(&builder);
}

static GVariant *variant_read_container(DBusMessageIter *iter)
{
    char *signature = dbus_message_iter_get_signature(iter);
    DBusMessageIter members;
    GVariant *value;

    require_memory(signature != NULL);
    dbus_message_iter_recurse(iter, &members);
    if (g_str_equal(signature, "ay")) {
        const guint8 *bytes = NULL;
        int count = 0;

        dbus_message_iter_get_fixed_array(&members, (void *)&bytes, &count);
        value = g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, bytes, count, 1);
    } else {
        value = variant_read_members(&members, G_VARIANT_TYPE(signature));
    }
    dbus_free(signature);
    return value;
}

static GVariant *variant_read(DBusMessageIter *iter)
{
    int type = dbus_message_iter_get_arg_type(iter);

    if (type == DBUS_TYPE_UNIX_FD)
        return g_variant_new_handle(-1);
    return dbus_type_is_basic(type) ? variant_read_basic(iter, type) : variant_read_container(iter);
}

GVariant *variant_from_message(DBusMessage *message)
{
    DBusMessageIter iter;

    dbus_message_iter_init(message, &iter);
    return g_variant_ref_sink(variant_read_members(&iter, G_VARIANT_TYPE_TUPLE));
}

/* libdbus aborts on a bad signature, and GVariant has types that D-Bus lacks. */
static gboolean variant_check_signature(const char *signature, GError **error)
{
    if (!dbus_signature_validate(signature, NULL))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "D-Bus has no type '%s'", signature);
    return TRUE;
}

static gboolean variant_spend(Budget *budget, gsize size, GError **error)
{
    budget->size += size + VARIANT_OVERHEAD;
    if (budget->size > (gsize)VARIANT_MAX_MIB << 20)
        return lwm2md_fail(error, LWM2MD_ERROR_TOO_LARGE, "a D-Bus message holds at most %d MiB",
                           VARIANT_MAX_MIB);
    return TRUE;
}

static gboolean variant_write_basic(GVariant *value, DBusMessageIter *iter, GError **error)
{
    int type = (int)g_variant_classify(value);
    DBusBasicValue basic = {0};

    if (type == DBUS_TYPE_UNIX_FD)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "file descriptors cannot be sent");
    if (type == DBUS_TYPE_BOOLEAN)
        basic.bool_val = g_variant_get_boolean(value);
    else if (dbus_type_is_fixed(type))
        g_variant_store(value, &basic); /* numbers are native in both */
    else
        basic.str = (char *)g_variant_get_string(value, NULL);
    if (type == DBUS_TYPE_SIGNATURE && !variant_check_signature(basic.str, error))
        return FALSE;
    require_memory(dbus_message_iter_append_basic(iter, type, &basic));
    return TRUE;
}

static gboolean variant_write_members(GVariant *value, DBusMessageIter *iter, Budget *budget,
                                      GError **error)
{
    gsize count = g_variant_n_children(value);

    if (g_variant_is_of_type(value, G_VARIANT_TYPE_BYTESTRING)) {
        const void *bytes = g_variant_get_fixed_array(value, &count, 1);

        if (!variant_spend(budget, count, error))
            return FALSE;
        require_memory(count == 0 || dbus_message_iter_append_fixed_array(
                                         iter, DBUS_TYPE_BYTE, (const void *)&bytes, (int)count));
        return TRUE;
    }
    for (gsize i = 0; i < count; i++) {
        g_autoptr(GVariant) member = g_variant_get_child_value(value, i);

        if (!variant_write(member, iter, budget, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean variant_write_container(GVariant *value, int type, const char *signature,
                                        DBusMessageIter *iter, Budget *budget, GError **error)
{
    DBusMessageIter members;

    if (++budget->depth > VARIANT_MAX_DEPTH)
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "values nest at most %d deep",
                           VARIANT_MAX_DEPTH);
    require_memory(dbus_message_iter_open_container(iter, type, signature, &members));
    if (!variant_write_members(value, &members, budget, error)) {
        dbus_message_iter_abandon_container(iter, &members);
        return FALSE;
    }
    require_memory(dbus_message_iter_close_container(iter, &members));
    budget->depth--;
    return TRUE;
}

static gboolean variant_write_boxed(GVariant *value, DBusMessageIter *iter, Budget *budget,
                                    GError **error)
{
    g_autoptr(GVariant) content = g_variant_get_variant(value);
    const char *signature = g_variant_get_type_string(content);

    return variant_check_signature(signature, error) &&
           variant_spend(budget, strlen(signature), error) &&
           variant_write_container(value, DBUS_TYPE_VARIANT, signature, iter, budget, error);
}

static gboolean variant_write(GVariant *value, DBusMessageIter *iter, Budget *budget,
                              GError **error)
{
    if (!variant_spend(budget, g_variant_is_container(value) ? 0 : g_variant_get_size(value),
                       error))
        return FALSE;
    switch (g_variant_classify(value)) {
    case G_VARIANT_CLASS_VARIANT:
        return variant_write_boxed(value, iter, budget, error);
    case G_VARIANT_CLASS_ARRAY:
        return variant_write_container(value, DBUS_TYPE_ARRAY, g_variant_get_type_string(value) + 1,
                                       iter, budget, error);
    case G_VARIANT_CLASS_TUPLE:
        return variant_write_container(value, DBUS_TYPE_STRUCT, NULL, iter, budget, error);
    case G_VARIANT_CLASS_DICT_ENTRY:
        return variant_write_container(value, DBUS_TYPE_DICT_ENTRY, NULL, iter, budget, error);
    default:
        return variant_write_basic(value, iter, error);
    }
}

gboolean variant_append_to_message(GVariant *tuple, DBusMessage *message, GError **error)
{
    const char *type = g_variant_get_type_string(tuple);
    DBusMessageIter iter;

    if (!g_variant_is_of_type(tuple, G_VARIANT_TYPE_TUPLE))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "arguments are a tuple, not '%s'", type);

    g_autofree char *signature = g_strndup(type + 1, strlen(type) - 2);

    dbus_message_iter_init_append(message, &iter);
    return variant_check_signature(signature, error) &&
           variant_write_members(tuple, &iter, &(Budget){0}, error);
}

GVariant *variant_from_value(const Lwm2mdValue *value)
{
    switch (value->type) {
    case LWM2MD_TYPE_STRING:
    case LWM2MD_TYPE_CORELNK:
        return g_variant_new_take_string(g_utf8_make_valid(value->data, (gssize)value->size));
    case LWM2MD_TYPE_INTEGER:
    case LWM2MD_TYPE_TIME:
        return g_variant_new_int64(value->integer);
    case LWM2MD_TYPE_UNSIGNED:
        return g_variant_new_uint64(value->uinteger);
    case LWM2MD_TYPE_FLOAT:
        return g_variant_new_double(value->real);
    case LWM2MD_TYPE_BOOLEAN:
        return g_variant_new_boolean(value->boolean);
    case LWM2MD_TYPE_OPAQUE:
        return g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, value->data, value->size, 1);
    case LWM2MD_TYPE_OBJLNK:
        return g_variant_new("(qq)", value->link.object, value->link.instance);
    case LWM2MD_TYPE_NONE:
        break;
    }
    return NULL;
}

static gboolean variant_write_record(const Lwm2mdRecord *record, DBusMessageIter *iter,
                                     Budget *budget, GError **error)
{
    GVariant *value = variant_from_value(&record->value);

    if (!value)
        return TRUE;

    g_autoptr(GVariant) entry =
        g_variant_ref_sink(g_variant_new("{sv}", PATH_TEXT(&record->path), value));

    return variant_write(entry, iter, budget, error);
}

/* Record by record: as one GVariant, a large tree takes ten times the memory of its message. */
gboolean variant_append_records(const Lwm2mdRecords *records, DBusMessage *message, GError **error)
{
    DBusMessageIter iter, entries;
    Budget budget = {0};

    dbus_message_iter_init_append(message, &iter);
    require_memory(dbus_message_iter_open_container(&iter, DBUS_TYPE_ARRAY, "{sv}", &entries));
    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        if (!variant_write_record(lwm2md_records_at(records, i), &entries, &budget, error)) {
            dbus_message_iter_abandon_container(&iter, &entries);
            return FALSE;
        }
    }
    require_memory(dbus_message_iter_close_container(&iter, &entries));
    return TRUE;
}

void variant_add(GVariantBuilder *fields, const char *key, GVariant *value)
{
    g_variant_builder_add(fields, "{sv}", key, value);
}

void variant_add_text(GVariantBuilder *fields, const char *key, const char *text)
{
    if (text)
        variant_add(fields, key, g_variant_new_take_string(g_utf8_make_valid(text, -1)));
}

GVariant *variant_from_records(const Lwm2mdRecords *records)
{
    GVariantBuilder values = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);

    for (gsize i = 0; i < lwm2md_records_count(records); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(records, i);

        if (record->value.type != LWM2MD_TYPE_NONE)
            variant_add(&values, PATH_TEXT(&record->path), variant_from_value(&record->value));
    }
    return g_variant_builder_end(&values);
}

const char *variant_get_text(GVariant *fields, const char *key)
{
    const char *text = "";

    g_variant_lookup(fields, key, "&s", &text);
    return text;
}
