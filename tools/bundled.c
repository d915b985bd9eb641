/* The definitions that the agent and its plugins are built with, from their own tables. */
#include "catalog.h"
#include "protocol/core-objects.h"

/* meson.build gives each plugin's resources_define() one of these names. */
Lwm2mdDefinition *device_define(void);
Lwm2mdDefinition *connectivity_define(void);

void catalog_add_bundled(Catalog *catalog)
{
    g_autoptr(Tree) tree = tree_new();

    core_objects_add(tree, NULL);
    for (int id = OBJECT_SECURITY; id <= OBJECT_ACCESS; id++) {
        const Lwm2mdDefinition *definition =
            lwm2md_object_get_definition(tree_find_object(tree, (guint16)id));

        catalog_take(catalog, lwm2md_definition_ref((Lwm2mdDefinition *)definition));
    }
    catalog_take(catalog, device_define());
    catalog_take(catalog, connectivity_define());
}
