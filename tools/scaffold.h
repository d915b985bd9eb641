/* The text of a plugin project for one object. */
#pragma once

#include <lwm2md/definition.h>

/* The plugin's name, such as "temperature-3303": lower-case ASCII letters, digits and hyphens. */
char *scaffold_name(const Lwm2mdDefinition *definition);

/* The content of meson.build, and of NAME.c. */
char *scaffold_build_file(const Lwm2mdDefinition *definition);
char *scaffold_source(const Lwm2mdDefinition *definition);
