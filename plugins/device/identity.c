#include "identity.h"

/* What firmware holds when its maker filled in nothing. */
static gboolean identity_is_placeholder(const char *text)
{
    static const char *const placeholders[] = {
        "0123456789",
        "123456789",
        "base board serial number",
        "base board version",
        "default string",
        "invalid",
        "n/a",
        "none",
        "not applicable",
        "not available",
        "not defined",
        "not specified",
        "o.e.m.",
        "oem",
        "system manufacturer",
        "system product name",
        "system serial number",
        "system version",
        "to be filled by o.e.m.",
        "type1productconfigid",
        "unknown",
        "x.x",
        NULL,
    };
    g_autofree char *lowered = g_ascii_strdown(text, -1);

    /* Blank and erased memories read as zeros and as 0xff. */
    return g_strv_contains(placeholders, lowered) || text[strspn(text, "0 .-\xff")] == '\0';
}

static char *identity_read(const char *directory, const char *name)
{
    g_autofree char *text = lwm2md_system_read("%s/%s", directory, name);

    return text != NULL && !identity_is_placeholder(text) ? g_steal_pointer(&text) : NULL;
}

/* Boards that are sold bare describe only the board. */
static char *identity_read_dmi(const char *of_product, const char *of_board)
{
    char *text = identity_read("/sys/class/dmi/id", of_product);

    return text != NULL ? text : identity_read("/sys/class/dmi/id", of_board);
}

static char *identity_read_tree(const char *property)
{
    char *text = identity_read("/sys/firmware/devicetree/base", property);

    return text != NULL ? text : identity_read("/proc/device-tree", property);
}

static char *identity_find_manufacturer(void)
{
    char *vendor = identity_read_dmi("sys_vendor", "board_vendor");
    g_autofree char *compatible = vendor == NULL ? identity_read_tree("compatible") : NULL;
    const char *comma = compatible != NULL ? strchr(compatible, ',') : NULL;

    /* The first entry is "vendor,board". */
    return comma != NULL ? g_strndup(compatible, (gsize)(comma - compatible)) : vendor;
}

static char *identity_find_model(void)
{
    char *model = identity_read_dmi("product_name", "board_name");

    return model != NULL ? model : identity_read_tree("model");
}

static char *identity_find_serial(void)
{
    char *serial = identity_read_dmi("product_serial", "board_serial");

    return serial != NULL ? serial : identity_read_tree("serial-number");
}

static char *identity_find_hardware_version(void)
{
    return identity_read_dmi("product_version", "board_version");
}

/* The file is a shell fragment: values may be quoted, and the last assignment counts. */
static char *identity_find_assignment(char **lines, const char *prefix)
{
    g_autofree char *value = NULL;

    for (; *lines != NULL; lines++) {
        if (!g_str_has_prefix(g_strstrip(*lines), prefix))
            continue;
        g_free(value);
        value = g_shell_unquote(*lines + strlen(prefix), NULL);
    }
    return value != NULL && *value != '\0' ? g_steal_pointer(&value) : NULL;
}

static char *identity_find_firmware_version(void)
{
    static const char *const prefixes[] = {"IMAGE_VERSION=", "VERSION_ID=", "BUILD_ID="};
    g_autofree char *release = lwm2md_system_read("/etc/os-release");
    g_auto(GStrv) lines = NULL;
    char *version = NULL;

    if (release == NULL)
        release = lwm2md_system_read("/usr/lib/os-release");
    lines = g_strsplit(release != NULL ? release : "", "\n", -1);
    for (gsize i = 0; version == NULL && i < G_N_ELEMENTS(prefixes); i++)
        version = identity_find_assignment(lines, prefixes[i]);
    return version;
}

static char *identity_find_software_version(void)
{
    return g_strdup(lwm2md_version());
}

static const struct {
    const char *key;
    guint16 resource;
    char *(*find)(void); /* NULL where only the configuration can tell */
} facts[] = {
    {"manufacturer", DEVICE_MANUFACTURER, identity_find_manufacturer},
    {"model", DEVICE_MODEL, identity_find_model},
    {"serial", DEVICE_SERIAL, identity_find_serial},
    {"type", DEVICE_TYPE, NULL},
    {"hardware-version", DEVICE_HARDWARE_VERSION, identity_find_hardware_version},
    {"firmware-version", DEVICE_FIRMWARE_VERSION, identity_find_firmware_version},
    {"software-version", DEVICE_SOFTWARE_VERSION, identity_find_software_version},
};

gboolean identity_check(const Lwm2mdConfig *config, GError **error)
{
    for (gsize i = 0; i < G_N_ELEMENTS(facts); i++) {
        if (!lwm2md_config_expect(lwm2md_config_get(config, facts[i].key), LWM2MD_CONFIG_SCALAR,
                                  error))
            return FALSE;
    }
    return TRUE;
}

void identity_publish(Lwm2mdObject *object, const Lwm2mdConfig *config)
{
    for (gsize i = 0; i < G_N_ELEMENTS(facts); i++) {
        g_autofree char *found = NULL;
        const char *text = NULL;

        lwm2md_config_to_string(lwm2md_config_get(config, facts[i].key), &text, NULL);
        if (text == NULL && facts[i].find != NULL)
            text = found = facts[i].find();
        if (text != NULL && *text != '\0')
            lwm2md_object_set(object, 0, facts[i].resource, LWM2MD_STRING(text));
    }
}
