"""The sample plugin's objects, as definitions for Leshan to encode and decode by."""
from xml.etree.ElementTree import Element, ElementTree, SubElement

# A resource is its type, with [] for a multiple one; an empty type is an executable resource.
OBJECTS = {
    (31000, "Single"): {
        0: "String", 1: "Integer", 2: "Unsigned Integer", 3: "Float", 4: "Boolean", 5: "Opaque",
        6: "Time", 7: "Objlnk", 8: "Corelnk", 10: "String[]", 11: "Integer[]", 12: "Integer[]",
        20: "String", 21: "String", 22: "String", 23: "Integer", 24: "String", 25: "Integer",
        300: "Integer",
    },
    (31001, "Multiple"): {0: "String", 1: "Integer", 2: "String[]", 3: "Opaque", 4: "Float"},
    (31002, "Multiple"): {0: "String", 1: "Objlnk", 2: "Objlnk[]"},
    (31003, "Multiple"): {**dict.fromkeys(range(5), "Integer"), 5: ""},
    (31004, "Single"): {
        **dict.fromkeys(range(7), ""), 10: "Integer", 11: "String", 12: "Integer", 13: "Integer",
    },
}


def _add(parent, tag, attributes, **children):
    element = SubElement(parent, tag, attributes)
    for name, text in children.items():
        SubElement(element, name).text = str(text)
    return element


def write_definitions(path):
    root = Element("LWM2M")
    for (object_id, instances), resources in OBJECTS.items():
        definition = _add(root, "Object", {"ObjectType": "MODefinition"}, Name=object_id,
                          ObjectID=object_id, ObjectURN=f"urn:oma:lwm2m:x:{object_id}",
                          MultipleInstances=instances, Mandatory="Optional")
        items = SubElement(definition, "Resources")
        for resource_id, kind in resources.items():
            _add(items, "Item", {"ID": str(resource_id)}, Name=resource_id,
                 Operations="RW" if kind else "E", Type=kind.removesuffix("[]"),
                 MultipleInstances="Multiple" if kind.endswith("[]") else "Single",
                 Mandatory="Optional")
    ElementTree(root).write(path)
    return path
