#include "apn.h"

#define MAX_APN_LENGTH 64
#define MAX_TEXT_LENGTH 255
#define APN_CHARACTERS G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "._-"
#define NM_SECRET_NOT_REQUIRED 4

#define SETTING (LWM2MD_READ | LWM2MD_WRITE)

enum {
    NAME,
    APN,
    AUTO_SELECT,
    ENABLED,
    AUTHENTICATION,
    USER_NAME,
    SECRET,
    PDN_TYPE = 24
};

enum {
    AUTH_PAP,
    AUTH_CHAP,
    AUTH_PAP_OR_CHAP,
    AUTH_NONE
};

/* A PDN type is a sum of these. */
enum {
    PDN_IPV4 = 1,
    PDN_IPV6 = 2
};

Lwm2mdDefinition *apn_define(void)
{
    static const Lwm2mdResourceSpec specs[] = {
        {NAME, "Profile name", LWM2MD_TYPE_STRING, SETTING | LWM2MD_MANDATORY},
        {APN, "APN", LWM2MD_TYPE_STRING, SETTING},
        {AUTO_SELECT, "Auto select APN by device", LWM2MD_TYPE_BOOLEAN, SETTING},
        {ENABLED, "Enable status", LWM2MD_TYPE_BOOLEAN, SETTING},
        {AUTHENTICATION, "Authentication Type", LWM2MD_TYPE_INTEGER, SETTING | LWM2MD_MANDATORY,
         NULL, "0..3"},
        {USER_NAME, "User Name", LWM2MD_TYPE_STRING, SETTING | LWM2MD_PRIVATE},
        {SECRET, "Secret", LWM2MD_TYPE_STRING, LWM2MD_WRITE | LWM2MD_PRIVATE},
        {PDN_TYPE, "PDN Type", LWM2MD_TYPE_INTEGER, SETTING, NULL, "1..3"},
    };
    Lwm2mdDefinition *definition =
        lwm2md_definition_new(APN_OBJECT_ID, "LWM2M APN Connection Profile", LWM2MD_MULTIPLE);

    lwm2md_definition_add(definition, specs, G_N_ELEMENTS(specs));
    return definition;
}

static gboolean apn_connects_by_itself(GVariant *settings)
{
    return settings_get_boolean(settings, "connection", "autoconnect", TRUE);
}

gboolean apn_is_enabled(GVariant *settings, gboolean active)
{
    return active || apn_connects_by_itself(settings);
}

static gboolean apn_is_automatic(GVariant *settings)
{
    return settings_get_boolean(settings, "gsm", "auto-config", FALSE);
}

static gint64 apn_get_authentication(GVariant *settings)
{
    gboolean pap = !settings_get_boolean(settings, "ppp", "refuse-pap", FALSE);

    if (settings_get_boolean(settings, "ppp", "refuse-chap", FALSE))
        return pap ? AUTH_PAP : AUTH_NONE;
    return pap ? AUTH_PAP_OR_CHAP : AUTH_CHAP;
}

static gboolean apn_has_family(GVariant *settings, const char *group)
{
    const char *method = settings_get_string(settings, group, "method");

    return !g_str_equal(method, "disabled") && !g_str_equal(method, "ignore");
}

static gint64 apn_get_pdn_type(GVariant *settings)
{
    return (apn_has_family(settings, "ipv4") ? PDN_IPV4 : 0) |
           (apn_has_family(settings, "ipv6") ? PDN_IPV6 : 0);
}

/* For NULL, the resource has no value but may be written. */
static void apn_publish_text(Lwm2mdObject *object, guint16 instance, guint16 resource,
                             const char *text)
{
    if (text || lwm2md_object_get(object, instance, resource))
        lwm2md_object_set(object, instance, resource, text ? LWM2MD_STRING(text) : NULL);
    lwm2md_object_offer(object, instance, resource);
}

void apn_publish(Lwm2mdObject *object, guint16 instance, GVariant *settings, gboolean active)
{
    gboolean automatic = apn_is_automatic(settings);

    apn_publish_text(object, instance, NAME, settings_get_string(settings, "connection", "id"));
    apn_publish_text(object, instance, APN,
                     automatic ? NULL : settings_get_string(settings, "gsm", "apn"));
    apn_publish_text(object, instance, USER_NAME, settings_get_string(settings, "gsm", "username"));
    apn_publish_text(object, instance, SECRET, NULL);
    lwm2md_object_set(object, instance, AUTO_SELECT, LWM2MD_BOOLEAN(automatic));
    lwm2md_object_set(object, instance, ENABLED, LWM2MD_BOOLEAN(apn_is_enabled(settings, active)));
    lwm2md_object_set(object, instance, AUTHENTICATION,
                      LWM2MD_INTEGER(apn_get_authentication(settings)));
    lwm2md_object_set(object, instance, PDN_TYPE, LWM2MD_INTEGER(apn_get_pdn_type(settings)));
}

/* Given no secrets, NetworkManager keeps those it has, unless they are marked as not required. */
static void apn_set_password(GVariant **settings, const char *password)
{
    settings_set_string(settings, "gsm", "password", password);
    settings_set(settings, "gsm", "password-flags",
                 g_variant_new_uint32(*password ? 0 : NM_SECRET_NOT_REQUIRED));
}

void apn_add_secrets(GVariant **settings, GVariant *secrets)
{
    settings_merge(settings, secrets, "gsm");
    if (!*settings_get_string(*settings, "gsm", "password") &&
        settings_get_number(*settings, "gsm", "password-flags") == 0)
        apn_set_password(settings, "");
}

GVariant *apn_new_settings(void)
{
    g_autofree char *uuid = g_uuid_string_random();
    GVariant *settings = g_variant_ref_sink(
        g_variant_new_parsed("{'connection': {'type': <'gsm'>, 'uuid': <%s>, 'id': <%s>},"
                             " 'ipv4': {'method': <'auto'>}, 'ipv6': {'method': <'auto'>}}",
                             uuid, uuid));

    apn_set_password(&settings, "");
    return settings;
}

static const Lwm2mdValue *apn_find(const Lwm2mdEdit *edit, guint16 resource)
{
    return lwm2md_records_find(edit->values, LWM2MD_PATH(APN_OBJECT_ID, edit->instance, resource));
}

static gboolean apn_gives_text(const Lwm2mdEdit *edit, guint16 resource)
{
    const Lwm2mdValue *value = apn_find(edit, resource);

    return value && value->size > 0;
}

static gboolean apn_is_manual(const Lwm2mdEdit *edit)
{
    return apn_gives_text(edit, APN) || apn_gives_text(edit, USER_NAME) ||
           apn_gives_text(edit, SECRET);
}

static gboolean apn_validate_texts(const Lwm2mdEdit *edit, GError **error)
{
    for (gsize i = 0; i < lwm2md_records_count(edit->values); i++) {
        const Lwm2mdRecord *record = lwm2md_records_at(edit->values, i);

        if (record->value.type == LWM2MD_TYPE_STRING &&
            (record->value.size > MAX_TEXT_LENGTH ||
             !g_utf8_validate_len(record->value.data, record->value.size, NULL)))
            return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                               "resource %u takes text of up to %d bytes", record->path.resource,
                               MAX_TEXT_LENGTH);
    }
    return TRUE;
}

gboolean apn_validate(const Lwm2mdEdit *edit, GError **error)
{
    const Lwm2mdValue *apn = apn_find(edit, APN), *automatic = apn_find(edit, AUTO_SELECT);

    if (apn_find(edit, NAME) && !apn_gives_text(edit, NAME))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID, "a profile's name cannot be empty");
    if (apn && (apn->size > MAX_APN_LENGTH || strspn(apn->data, APN_CHARACTERS) != apn->size))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "an APN has up to %d letters, digits, dots, hyphens and underscores",
                           MAX_APN_LENGTH);
    if (automatic && automatic->boolean && apn_is_manual(edit))
        return lwm2md_fail(error, LWM2MD_ERROR_INVALID,
                           "a profile that selects its APN takes no APN, user name or secret");
    return apn_validate_texts(edit, error);
}

/* This and the like below return whether anything has changed. */
static gboolean apn_edit_text(GVariant **settings, const char *key, const Lwm2mdValue *value)
{
    if (!value || g_str_equal(value->data, settings_get_string(*settings, "gsm", key)))
        return FALSE;
    if (g_str_equal(key, "password"))
        apn_set_password(settings, value->data);
    else
        settings_set_string(settings, "gsm", key, value->data);
    return TRUE;
}

static gboolean apn_edit_selection(GVariant **settings, const Lwm2mdEdit *edit)
{
    const Lwm2mdValue *value = apn_find(edit, AUTO_SELECT);
    gboolean was_automatic = apn_is_automatic(*settings);
    gboolean automatic = value ? value->boolean : was_automatic && !apn_is_manual(edit);

    if (automatic == was_automatic)
        return FALSE;
    settings_set(settings, "gsm", "auto-config", g_variant_new_boolean(automatic));
    if (automatic) {
        settings_set(settings, "gsm", "apn", NULL);
        settings_set(settings, "gsm", "username", NULL);
        apn_set_password(settings, "");
    }
    return TRUE;
}

static gboolean apn_edit_authentication(GVariant **settings, const Lwm2mdValue *value)
{
    static const char *const others[] = {"refuse-eap", "refuse-mschap", "refuse-mschapv2"};

    if (!value || value->integer == apn_get_authentication(*settings))
        return FALSE;

    gint64 type = value->integer;
    settings_set(settings, "ppp", "refuse-pap",
                 g_variant_new_boolean(type == AUTH_CHAP || type == AUTH_NONE));
    settings_set(settings, "ppp", "refuse-chap",
                 g_variant_new_boolean(type == AUTH_PAP || type == AUTH_NONE));
    for (gsize i = 0; i < G_N_ELEMENTS(others); i++)
        settings_set(settings, "ppp", others[i], g_variant_new_boolean(TRUE));
    return TRUE;
}

static gboolean apn_edit_family(GVariant **settings, const char *group, gboolean wanted)
{
    /* NetworkManager refuses these in a family that is disabled. */
    static const char *const keys[] = {"addresses", "address-data", "gateway",
                                       "dns",       "dns-data",     "dns-search"};

    if (wanted == apn_has_family(*settings, group))
        return FALSE;
    settings_set_string(settings, group, "method", wanted ? "auto" : "disabled");
    for (gsize i = 0; !wanted && i < G_N_ELEMENTS(keys); i++)
        settings_set(settings, group, keys[i], NULL);
    return TRUE;
}

static gboolean apn_edit_connection(GVariant **settings, const Lwm2mdEdit *edit)
{
    const Lwm2mdValue *pdn_type = apn_find(edit, PDN_TYPE);
    gboolean changed = apn_edit_selection(settings, edit);

    changed |= apn_edit_text(settings, "apn", apn_find(edit, APN));
    changed |= apn_edit_text(settings, "username", apn_find(edit, USER_NAME));
    changed |= apn_edit_text(settings, "password", apn_find(edit, SECRET));
    changed |= apn_edit_authentication(settings, apn_find(edit, AUTHENTICATION));
    if (pdn_type) {
        changed |= apn_edit_family(settings, "ipv4", (pdn_type->integer & PDN_IPV4) != 0);
        changed |= apn_edit_family(settings, "ipv6", (pdn_type->integer & PDN_IPV6) != 0);
    }
    return changed;
}

ApnEffects apn_edit(GVariant **settings, gboolean active, const Lwm2mdEdit *edit)
{
    const Lwm2mdValue *name = apn_find(edit, NAME), *enabled = apn_find(edit, ENABLED);
    ApnEffects effects = {.reconnect = apn_edit_connection(settings, edit)};

    if (name)
        settings_set_string(settings, "connection", "id", name->data);
    /* A server that writes a whole instance back does not mean to switch to that profile. */
    if (!enabled || (edit->kind == LWM2MD_EDIT_UPDATE && lwm2md_records_count(edit->values) > 1 &&
                     enabled->boolean == apn_is_enabled(*settings, active)))
        return effects;
    settings_set(settings, "connection", "autoconnect", g_variant_new_boolean(enabled->boolean));
    effects.connect = enabled->boolean;
    effects.disconnect = !enabled->boolean;
    return effects;
}
